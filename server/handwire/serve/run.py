"""`handwire serve`, once its options are read."""

import signal

from handwire.serve.settings import Settings


def run_server(settings: Settings) -> None:
    """Serve until the server has been stopped and has drained. Raises `HandwireError` if it cannot start.

    Imports come late, so that a port in use is told at once and the supervisor never loads a solver.
    """
    from handwire.serve.access import tls_context
    from handwire.serve.http.mediapipe import check_folder
    from handwire.serve.logs import start_logging
    from handwire.serve.workers.event_loop import run_loop
    from handwire.serve.workers.listeners import allow_many_sockets, listen
    from handwire.serve.workers.process import prepare_process

    if settings.compile:
        for number in (signal.SIGINT, signal.SIGTERM):  # a build that was cut short has not succeeded
            signal.signal(number, signal.SIG_DFL)
        from handwire.serve.precompile import load_all_kernels

        load_all_kernels()
        return

    prepare_process()
    tls_context(settings)
    if settings.mediapipe:
        check_folder(settings.mediapipe)
    listeners = listen(settings)
    allow_many_sockets()
    start_logging(settings)

    async def alone() -> None:
        from handwire.serve.metrics.counters import ROW_BYTES, Counters
        from handwire.serve.workers.worker import make_worker

        worker = await make_worker(settings, listeners, Counters(bytearray(ROW_BYTES), 0))
        await worker.run()

    async def supervised() -> None:
        from handwire.serve.workers.supervisor import Supervisor

        await Supervisor(settings, listeners).run()

    run_loop(alone() if settings.workers == 1 else supervised())
