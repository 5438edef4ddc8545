"""`handwire serve`."""

from typing import Annotated, Any

import typer

from handwire.serve.workers.early_signals import handle_early_signals


def _option(
    text: str, default: object = None, *names: str, metavar: str | None = None, panel: str = ""
) -> Any:
    """Declare an option. `default` is only shown: an absent flag must leave its variable in force."""
    shown = False if default is None else str(default)
    return typer.Option(*names, help=text, show_default=shown, metavar=metavar, rich_help_panel=panel or None)


def serve(
    host: Annotated[str | None, _option("Address to listen on; 0.0.0.0 for all.", "127.0.0.1")] = None,
    port: Annotated[int | None, _option("TCP port, plain and framed; 0 picks one.", 65432)] = None,
    http_port: Annotated[int | None, _option("Port of the dashboard and the WebSocket.", 8000)] = None,
    model: Annotated[
        list[str] | None,
        _option("A shipped model or a bundle. Repeatable; the first is the default.", metavar="NAME|DIR"),
    ] = None,
    rig: Annotated[
        str | None, _option("The default rig, or a robot's URDF.", "weart-left", metavar="NAME|FILE")
    ] = None,
    solver: Annotated[str | None, _option("The default: auto, neural, optimizer or naive.", "auto")] = None,
    workers: Annotated[int | None, _option("Processes that share the ports.", 1)] = None,
    demo: Annotated[
        bool | None, _option("Stream three generated hands, one of which grasps a ball.", None, "--demo")
    ] = None,
    mediapipe: Annotated[
        str | None, _option("A copy of npm's @mediapipe/hands, for the webcam.", "a CDN", metavar="DIR")
    ] = None,
    token: Annotated[str | None, _option("A secret that clients must send.", panel="Safety")] = None,
    allow_plain: Annotated[
        bool | None, _option("Serve plain mode in spite of --token.", None, "--allow-plain", panel="Safety")
    ] = None,
    allow_origin: Annotated[
        list[str] | None,
        _option(
            "A web origin that may connect, and whose name may reach us, or *. Repeatable.",
            metavar="URL",
            panel="Safety",
        ),
    ] = None,
    tls_cert: Annotated[
        str | None, _option("PEM certificate: TLS on both ports.", metavar="FILE", panel="Safety")
    ] = None,
    tls_key: Annotated[str | None, _option("Its PEM key.", metavar="FILE", panel="Safety")] = None,
    max_connections: Annotated[int | None, _option("Open streams.", 4096, panel="Limits")] = None,
    max_hands: Annotated[int | None, _option("Open hands.", 1024, panel="Limits")] = None,
    max_soft_hands: Annotated[int | None, _option("Soft hands.", 2, panel="Limits")] = None,
    max_connections_per_address: Annotated[
        int | None, _option("Open streams from one address.", "no limit", panel="Limits")
    ] = None,
    max_hands_per_address: Annotated[
        int | None, _option("Open hands from one address.", "no limit", panel="Limits")
    ] = None,
    max_memory: Annotated[
        int | None,
        _option("Memory that clients may make the server hold.", 512, metavar="MB", panel="Limits"),
    ] = None,
    open_timeout: Annotated[
        float | None, _option("Seconds before the first OPEN.", 10, panel="Limits")
    ] = None,
    drain_seconds: Annotated[
        float | None, _option("Seconds that streams run on after SIGTERM.", 3, panel="Operation")
    ] = None,
    log_format: Annotated[str | None, _option("text or json.", "text", panel="Operation")] = None,
    log_level: Annotated[
        str | None, _option("debug, info, warning or error.", "info", panel="Operation")
    ] = None,
    preload: Annotated[
        bool | None, _option("Load the scene kernels before ready.", None, "--preload", panel="Operation")
    ] = None,
    precompile: Annotated[
        bool | None,
        _option("Compile the scene kernels in the background.", "precompile", panel="Operation"),
    ] = None,
    compile: Annotated[
        bool | None,
        _option("Compile and cache every kernel, then exit.", None, "--compile", panel="Operation"),
    ] = None,
) -> None:
    """Serve poses over TCP and WebSocket, with a dashboard.

    Every option is also a variable: --http-port is HANDWIRE_HTTP_PORT.
    """
    flags = dict(locals())
    handle_early_signals()
    from handwire.serve.run import run_server
    from handwire.serve.settings import read_settings

    run_server(read_settings(flags))
