"""Serving the dashboard, which is what `spinleap` does with no subcommand."""

import argparse
import errno
import gc
import sys
import webbrowser
from collections.abc import Sequence
from typing import Any

from spinleap_app import classroom

_USUAL_PORT = 5006


def _port(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 65535:
        raise argparse.ArgumentTypeError(f"must be a number from 1 to 65535, got {text!r}")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=_port, help=f"default: {_USUAL_PORT}, or the next free one")
    parser.add_argument("--no-browser", action="store_true", help="do not open the page")
    parser.add_argument(
        "--classroom", nargs="?", const=True, type=classroom.host_name, metavar="ADDRESS",
        help="let anyone on the local network join, at this computer's own address or at ADDRESS",
    )  # fmt: skip


def _listen(ports: Sequence[int], public_hosts: Sequence[str]) -> Any:
    """With no public hosts, on this computer only. A class joins by the first of them."""
    # Imported here, so that --help answers at once.
    from panel.io.server import get_server

    from spinleap_app.live.warm_up import load_opening_scene
    from spinleap_app.visit import open_visit

    def page_at(public_address: str | None) -> Any:
        return lambda: open_visit(public_address)

    for port in ports:
        try:
            server = get_server(
                {"/": page_at(f"http://{public_hosts[0]}:{port}/" if public_hosts else None)},
                port=port, address="0.0.0.0" if public_hosts else "127.0.0.1",
                websocket_origin=[f"{host}:{port}" for host in ("localhost", "127.0.0.1", *public_hosts)],
                title="spinleap", compress_response=True,
                check_unused_sessions_milliseconds=2000, unused_session_lifetime_milliseconds=10_000,
            )  # fmt: skip
            load_opening_scene()
            return server
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                sys.exit(f"spinleap: cannot listen on port {port}: {error.strerror}. Choose another with --port.")
    sys.exit(f"spinleap: port {ports[0]} is in use. Choose another with --port.")


def main(options: argparse.Namespace) -> int:
    hosts = classroom.hosts(None if options.classroom is True else options.classroom) if options.classroom else []
    gc.disable()  # the imports make a great many objects and no garbage
    server = _listen(range(_USUAL_PORT, _USUAL_PORT + 20) if options.port is None else [options.port], hosts)
    gc.freeze()
    gc.enable()
    address = f"http://localhost:{server.port}/"
    if hosts:
        classroom.announce(f"http://{hosts[0]}:{server.port}/")
    print(f"spinleap is at {address} (Ctrl-C stops it)", flush=True)
    if not options.no_browser:
        server.io_loop.run_in_executor(None, webbrowser.open, address + "#join" * bool(hosts))
    server.run_until_shutdown()
    return 0
