"""The `spinleap` command."""

import argparse
import errno
import gc
import importlib
import os
import signal
import sys
import webbrowser
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

_USUAL_PORT = 5006
# Each is a module of `commands`, which is imported only when it is asked for.
_COMMANDS: dict[str, str] = {}


def _port(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 65535:
        raise argparse.ArgumentTypeError(f"must be a number from 1 to 65535, got {text!r}")
    return int(text)


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="spinleap", description="Serve the spinleap dashboard on this computer.")
    parser.add_argument("--port", type=_port, help=f"default: {_USUAL_PORT}, or the next free one")
    parser.add_argument("--no-browser", action="store_true", help="do not open the page")
    parser.add_argument("--version", action="version", version=f"spinleap {version('spinleap')}")
    parser.set_defaults(command=None)
    commands = parser.add_subparsers(title="other commands")
    for name, summary in _COMMANDS.items():
        own = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name in words:
            module = importlib.import_module(f"spinleap_app.commands.{name}")
            module.add_arguments(own)
            own.set_defaults(command=module.main)
    return parser


def _listen(ports: Sequence[int]) -> Any:
    # Imported here, so that --help answers at once.
    from panel.io.server import get_server

    from spinleap_app.live.warm_up import load_opening_scene
    from spinleap_app.visit import open_visit

    for port in ports:
        try:
            server = get_server(
                {"/": open_visit}, port=port, address="127.0.0.1", title="spinleap", compress_response=True,
                websocket_origin=[f"localhost:{port}", f"127.0.0.1:{port}"],
                check_unused_sessions_milliseconds=2000, unused_session_lifetime_milliseconds=10_000,
            )  # fmt: skip
            load_opening_scene()
            return server
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                sys.exit(f"spinleap: cannot listen on port {port}: {error.strerror}. Choose another with --port.")
    sys.exit(f"spinleap: port {ports[0]} is in use. Choose another with --port.")


def _serve(options: argparse.Namespace) -> None:
    gc.disable()  # the imports make a great many objects and no garbage
    server = _listen(range(_USUAL_PORT, _USUAL_PORT + 20) if options.port is None else [options.port])
    gc.freeze()
    gc.enable()
    address = f"http://localhost:{server.port}/"
    print(f"spinleap is at {address} (Ctrl-C stops it)", flush=True)
    if not options.no_browser:
        server.io_loop.run_in_executor(None, webbrowser.open, address)
    server.run_until_shutdown()


def main(arguments: Sequence[str] | None = None) -> None:
    words = sys.argv[1:] if arguments is None else arguments
    try:
        options = _parser(words).parse_args(words)
        code = (options.command or _serve)(options)
    except KeyboardInterrupt:
        code = 128 + signal.SIGINT
    if code and code > 128:  # stopped by a signal: do not wait for a thread that is still compiling
        sys.stdout.flush()
        os._exit(code)
    sys.exit(code)
