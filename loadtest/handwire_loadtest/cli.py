"""`handwire-loadtest`."""

import math
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from typer import Option

from handwire.cli.main import run
from handwire_loadtest.plan import MOST_HANDS, Input, Load, LoadError, Target, Transport, parse_url

if TYPE_CHECKING:
    from handwire_loadtest.result import Result, Second

NOT_HELD = 3  # the exit status; 1 and 2 are mistakes


def _option(panel: str, text: str, *names: str, **settings: Any) -> object:
    return Option(*names, help=text, rich_help_panel=panel, **settings)


def loadtest(
    url: Annotated[
        str | None, typer.Argument(help="tcp://, tls://, ws:// or wss://. Default: --host and its ports.")
    ] = None,
    hands: Annotated[int, _option("Load", "Hands at once; where a search starts.")] = 50,
    rate: Annotated[float, _option("Load", "Frames a second for each hand.")] = 90.0,
    seconds: Annotated[float, _option("Load", "Length of the run, or of each trial in a search.")] = 10.0,
    transport: Annotated[Transport | None, _option("Load", "Default: the URL's, else framed.")] = None,
    kind: Annotated[Input | None, _option("Load", "Default: the recording's, else glove.", "--input")] = None,
    recording: Annotated[Path | None, _option("Load", "A CSV to play. Default: generated motion.")] = None,
    solver: Annotated[str | None, _option("Load", "auto, neural, optimizer or naive.")] = None,
    model: Annotated[
        str | None, _option("Load", "A model that the server has; with --serve, also a folder.")
    ] = None,
    rig: Annotated[str | None, _option("Load", "A rig that the server has loaded, or a rig file.")] = None,
    hands_per_connection: Annotated[int, _option("Load", "Hands that share a socket and a write.")] = 1,
    link: Annotated[
        str | None,
        _option(
            "Load",
            "Imitate a network: good, busy, stalling, dead, or milliseconds, "
            "as in delay=20,jitter=5,stall=100-300,every=2000.",
        ),
    ] = None,
    budget_ms: Annotated[float, _option("Verdict", "The p99 latency to stay under.")] = 5.0,
    find_ceiling: Annotated[bool, _option("Verdict", "Find the most hands held.", "--find-ceiling")] = False,
    max_hands: Annotated[int, _option("Verdict", "Where a search ends.", min=1, max=MOST_HANDS)] = 5000,
    json: Annotated[Path | None, _option("Verdict", "Write the figures to this file.")] = None,
    plot: Annotated[Path | None, _option("Verdict", "Draw them to this .png, .svg or .pdf.")] = None,
    serve: Annotated[bool, _option("Server", "Start a server of its own for the test.", "--serve")] = False,
    workers: Annotated[int | None, _option("Server", "The workers of that server.", min=1, max=60)] = None,
    allow_remote: Annotated[
        bool, _option("Server", "Load a server of yours on another machine.", "--allow-remote")
    ] = False,
    host: Annotated[str, _option("Server", "The server's address.")] = "127.0.0.1",
    port: Annotated[int, _option("Server", "The TCP port.", min=1, max=65535)] = 65432,
    http_port: Annotated[int, _option("Server", "The WebSocket's port.", min=1, max=65535)] = 8000,
    token: Annotated[str | None, _option("Server", "The server's token.", envvar="HANDWIRE_TOKEN")] = None,
    certificate: Annotated[Path | None, _option("Server", "Use TLS, trusting this PEM file.")] = None,
) -> None:
    """Stream hands at a fixed rate to a Handwire server, and measure their latency.

    Exits with 0 if the server held the load within the budget, and with 3 if it did not.
    """
    # Imported here, so that --help does not wait for numba.
    from handwire.solvers.neural.bundle_files import MANIFEST_FILE
    from handwire_loadtest import plots, report
    from handwire_loadtest.ceiling import Ceiling
    from handwire_loadtest.machine import save_json
    from handwire_loadtest.motion import input_of
    from handwire_loadtest.own_server import UNLIMITED, own_server

    if serve and url:
        raise LoadError("--serve starts a server of its own, so it takes no URL")
    if workers and not serve:
        raise LoadError("--workers needs --serve; a running server has the workers that it was started with")
    if url:
        address = parse_url(url)
        if transport and address.websocket != (transport is Transport.WEBSOCKET):
            raise LoadError(f"--transport {transport} does not go with {url}")
        transport = Transport.WEBSOCKET if address.websocket else transport
        target = Target(
            address.port, address.port, address.host, token, certificate, address.tls, allow_remote
        )
    else:
        target = Target(port, http_port, host, token, certificate, allow_remote=allow_remote)
    options = [*UNLIMITED, "--workers", str(workers or 1)]
    if model and Path(model, MANIFEST_FILE).is_file() and (serve or model != Path(model).name):
        if not serve:
            raise LoadError(
                f"{model} is a folder; add --serve, or give the name by which the server knows it"
            )
        options, model = [*options, "--model", str(Path(model).resolve())], None
    kind = kind or (input_of(recording) if recording else Input.GLOVE)
    load = Load(
        hands,
        rate,
        seconds,
        transport or Transport.FRAMED,
        kind,
        solver,
        model,
        rig,
        recording,
        hands_per_connection,
        budget_ms,
        report=True,
        link=link,
    )
    if plot:
        plots.check_plot(plot)
    for path in filter(None, (json, plot)):
        if path.is_dir() or (recording and path.resolve() == recording.resolve()):
            raise LoadError(f"{path} is {'a folder' if path.is_dir() else 'the recording'}; name a new file")
        path.parent.mkdir(parents=True, exist_ok=True)

    with ExitStack() as stack:
        if serve:
            with Console(stderr=True).status("Starting a server"):
                target = stack.enter_context(own_server(*options)).target
        if find_ceiling:
            ceiling = Ceiling(start=hands, most=max_hands)
            while ceiling.step(lambda count: _run_with_progress(target, replace(load, hands=count))):
                pass
            report.print_ceiling(ceiling, load)
            name, figures, held = "ceiling", ceiling.to_json(), ceiling.hands > 0
        else:
            result = _run_with_progress(target, load)
            report.print_result(result)
            name, figures, held = "load", result.to_json(), result.holds
    if json:
        save_json(json, name, figures)
    if plot and find_ceiling:
        plots.plot_trials(plot, ceiling.trials)
    elif plot:
        plots.plot_result(plot, result)
    raise typer.Exit(0 if held else NOT_HELD)


def _run_with_progress(target: Target, load: Load) -> "Result":
    from handwire_loadtest.generator import run_load

    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    # Drawn once a second and without a thread: drawing takes the generator's time.
    bar = Progress(
        *columns, console=console, auto_refresh=False, transient=True, disable=not console.is_terminal
    )
    with bar:
        task = bar.add_task(f"{load.hands:,} hands", total=math.ceil(load.seconds))

        def show(second: "Second") -> None:
            latency = "no poses" if second.p99_us is None else f"p99 {second.p99_us / 1e3:.2f} ms"
            bar.update(task, advance=1, description=f"{load.hands:,} hands, {latency}", refresh=True)

        return run_load(target, load, show)


def main() -> None:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(loadtest)
    run(app, "handwire-loadtest")
