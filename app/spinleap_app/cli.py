"""The `spinleap` command."""

import argparse
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version

from spinleap_app.commands import serve

# Each is a module of `commands`, which is imported only when it is asked for.
_COMMANDS = {
    "run": "run a scenario, alone or as a study, and save its result",
    "fit": "fit a scenario's rates to its survey, and save the fit",
    "paper": "redraw the four figures of McVinish and Hodgkinson, with their data",
}


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="spinleap", description="Serve the spinleap dashboard.")
    serve.add_arguments(parser)
    parser.add_argument("--version", action="version", version=f"spinleap {version('spinleap')}")
    parser.set_defaults(command=serve.main)
    commands = parser.add_subparsers(title="other commands")
    for name, summary in _COMMANDS.items():
        own = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name in words:
            module = importlib.import_module(f"spinleap_app.commands.{name}")
            module.add_arguments(own)
            own.set_defaults(command=module.main)
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    words = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):  # a log in a narrow encoding must not fail on a name such as Łódź
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = _parser(words).parse_args(words)
        code = options.command(options)
    except KeyboardInterrupt:
        code = 128 + signal.SIGINT
    if code and code > 128:  # stopped by a signal: do not wait for a thread that is still compiling
        sys.stdout.flush()
        os._exit(code)
    sys.exit(code)
