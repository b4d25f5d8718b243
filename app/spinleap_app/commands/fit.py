"""`spinleap fit`: its arguments. Its messages and exit codes are those of `spinleap run`."""

import argparse
from pathlib import Path
from typing import Any

from spinleap_app.commands.run import EXIT_CODES, MOST_WORKERS, say, supervise, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog, parser.allow_abbrev = EXIT_CODES, False
    add, where = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("scenario", type=Path, help="a TOML file with a survey and a [fit] table")
    add("--out", metavar="FILE", action="append", default=[], help="a .nc for the fit, or a .csv for its estimates")
    add("--method", help="exact, euler, midpoint or independent-sites, whatever the scenario says")
    add("--seed", metavar="N", type=whole(0), help="use this seed, whatever the scenario says")
    add("--check", action="store_true", help="also simulate the survey from the fit, and say where the two differ")
    where("--workers", metavar="N", type=whole(1, MOST_WORKERS), help="how many cores to use; default: all")
    where("--scheduler", metavar="ADDRESS", help="run the chains on a Dask cluster, such as tcp://host:8786")
    add("--overwrite", action="store_true", help="replace files that exist")
    add("--quiet", action="store_true", help="show no progress bar and no summary")
    parser.set_defaults(by=None)  # a fit's table has a row for each parameter


def main(arguments: argparse.Namespace) -> int:
    def make_job() -> Any:
        from spinleap_app.commands.fit_job import FitJob  # here, so that --help answers at once

        return FitJob(arguments, say)

    return supervise(make_job)
