"""`spinleap run`: its arguments, its messages and its exit codes."""

import argparse
import signal
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from spinleap_app.commands.signals import Signals, Stopped

DONE, FAILED, REFUSED = 0, 1, 2
MOST_WORKERS = 1024
EXIT_CODES = (
    "Exit codes: 0, finished and written; 1, the work or a write failed; 2, a mistake in the arguments or the "
    "scenario; 130, stopped by Ctrl-C (143 by SIGTERM)."
)


def whole(least: int, most: int | None = None) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.isdecimal() or int(text) < least or (most is not None and int(text) > most):
            upwards = "up" if most is None else f"to {most}"
            raise argparse.ArgumentTypeError(f"must be a whole number from {least} {upwards}, got {text!r}")
        return int(text)

    return read


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog, parser.allow_abbrev = EXIT_CODES, False
    add, where = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("scenario", type=Path, help="a TOML file, or a saved run to repeat")
    add("--out", metavar="FILE", action="append", default=[], help="a .nc or .csv file to write; may be given again")
    add("--by", metavar="ROWS", help="the rows of a .csv: time, site, replicate or event, or two with a comma")
    add("--baseline", metavar="FILE", help="a .nc or .csv for the same seeds without the scenario's changes")
    add("--no-baseline", action="store_true", help="do not repeat the same seeds without the changes")
    add("--replicates", metavar="N", type=whole(1), help="run this many times, whatever the scenario says")
    add("--seed", metavar="N", type=whole(0), help="use this seed, whatever the scenario says")
    where("--workers", metavar="N", type=whole(1, MOST_WORKERS), help="how many cores to use; default: all")
    where("--scheduler", metavar="ADDRESS", help="run the replicates on a Dask cluster, such as tcp://host:8786")
    add("--resume", action="store_true", help="go on from the replicates that are already finished")
    add("--overwrite", action="store_true", help="replace files that exist")
    add("--quiet", action="store_true", help="show no progress bar and no summary")


def say(message: object) -> None:
    print(f"spinleap: {message}", file=sys.stderr)


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error) if isinstance(error, ValueError | OSError) else f"The work failed: {error!r}"


def main(arguments: argparse.Namespace) -> int:
    def make_job() -> Any:
        from spinleap_app.commands.run_baseline import job_of  # here, so that --help answers at once

        return job_of(arguments, say)

    return supervise(make_job)


def supervise(make_job: Callable[[], Any]) -> int:
    """Make a job and run it, say what goes wrong, and give the exit code."""
    job = None
    with Signals() as signals, warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        try:
            job = make_job()
            job.run(signals.heed)
            return DONE
        except (Stopped, Exception) as error:
            # A signal that comes during an import or a compilation may surface as another error.
            if isinstance(error, Stopped) or signals.heard:
                say(f"Stopped by {signal.Signals(signals.heard).name}.")
                code = 128 + signals.heard
            else:
                say(_cause(error))
                refused = isinstance(error, ValueError) or (job is None and isinstance(error, OSError))
                code = REFUSED if refused else FAILED
        try:
            if job is not None:
                job.keep_what_is_done()
        except Stopped:
            say("Stopped again, before the latest results were written.")
        return code
