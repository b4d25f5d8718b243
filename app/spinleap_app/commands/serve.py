"""Serving the dashboard, which is what `spinleap` does with no subcommand."""

import argparse
import errno
import gc
import os
import re
import sys
import webbrowser
from collections.abc import Sequence
from typing import Any

from spinleap_app import classroom

_USUAL_PORT = 5006
_EVERY_ADDRESS = "0.0.0.0"
_UNUSED_SESSION_MILLISECONDS = 10_000
_SECONDS_TO_LOAD = 3600  # a page whose scripts take longer to arrive is refused its connection


def _port(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 65535:
        raise argparse.ArgumentTypeError(f"must be a number from 1 to 65535, got {text!r}")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=_port, help=f"default: {_USUAL_PORT}, or the next free one")
    parser.add_argument("--no-browser", action="store_true", help="do not open the page")
    audience = parser.add_mutually_exclusive_group()
    audience.add_argument(
        "--classroom",
        nargs="?",
        const=True,
        type=classroom.host_name,
        metavar="ADDRESS",
        help="let anyone on the local network join, at this computer's own address or at ADDRESS",
    )
    audience.add_argument(
        "--public-host",
        type=_public_host,
        metavar="HOST",
        action="append",
        help="serve behind a proxy, to visitors who type HOST, with any port; may be given again",
    )
    parser.add_argument("--bind", metavar="ADDRESS", help="listen on this address only")


def _public_host(text: str) -> str:
    if not re.fullmatch(r"[\w.*-]+(:\d+)?", text):
        raise argparse.ArgumentTypeError(f"must be such as example.org or example.org:8080, got {text!r}")
    return text.lower()


def _listen(options: argparse.Namespace, room_hosts: Sequence[str]) -> Any:
    """On this computer only, unless there is a classroom or a public host. A class joins by the first room host."""
    # Imported here, so that --help answers at once.
    from spinleap.core import resources

    resources.ensure_home()
    from panel.io.server import get_server

    from spinleap_app.live.warm_up import load_opening_scene
    from spinleap_app.serving import visitors_page

    def page_at(public_address: str | None) -> Any:
        return lambda: visitors_page(public_address)

    ports = range(_USUAL_PORT, _USUAL_PORT + 20) if options.port is None else [options.port]
    address = options.bind or (_EVERY_ADDRESS if room_hosts or options.public_host else "127.0.0.1")
    for port in ports:
        page = page_at(f"http://{room_hosts[0]}:{port}/" if room_hosts else None)
        own_origins = [f"{host}:{port}" for host in ("localhost", "127.0.0.1", *room_hosts)]
        try:
            server = get_server(
                {"/": page, "/app": page},
                port=port,
                address=address,
                websocket_origin=options.public_host or own_origins,
                use_xheaders=bool(options.public_host),
                title="spinleap",
                liveness=True,
                compress_response=True,
                check_unused_sessions_milliseconds=2000,
                unused_session_lifetime_milliseconds=_UNUSED_SESSION_MILLISECONDS,
                session_token_expiration=_SECONDS_TO_LOAD,
            )
            load_opening_scene()
            return server
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                sys.exit(
                    f"spinleap: cannot listen on {address}, port {port}: {error.strerror}. Check --port and --bind."
                )
    sys.exit(f"spinleap: port {ports[0]} is in use. Choose another with --port.")


def main(options: argparse.Namespace) -> int:
    # Read when NumPy is imported. Its own threads spin while they wait, which stalls a class that shows the mean field.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    hosts = classroom.hosts(None if options.classroom is True else options.classroom) if options.classroom else []
    gc.disable()  # the imports make a great many objects and no garbage
    server = _listen(options, hosts)
    gc.freeze()
    gc.enable()
    address = f"http://{options.public_host[0]}/" if options.public_host else f"http://localhost:{server.port}/"
    if hosts:
        classroom.announce(f"http://{hosts[0]}:{server.port}/")
    print(f"spinleap is at {address} (Ctrl-C stops it)", flush=True)
    if not options.no_browser:
        server.io_loop.run_in_executor(None, webbrowser.open, address + "#join" * bool(hosts))
    server.run_until_shutdown()
    return 0
