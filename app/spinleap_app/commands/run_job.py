"""The work of `spinleap run`. Making a `RunJob` checks all that can be checked before it begins."""

import argparse
import logging
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

import spinleap as sl
from spinleap.storage import is_saved_run, path_of
from spinleap_app.commands.run_files import Outputs, rescue

_SECONDS_BETWEEN_SAVES = 1.0
_SHARE_FOR_SAVING = 0.05  # of the time, at most
_SECONDS_TO_CONNECT = 10
_MOST_ROWS_SHOWN = 25


def read_inputs(path: Path) -> tuple[sl.Scenario, list[Path]]:
    """The scenario, and the files that it came from."""
    if path.is_file() and is_saved_run(path):
        saved = sl.load(path)
        if isinstance(saved, sl.MeanField | sl.EulerError):
            raise ValueError(f"{path} holds a {type(saved).__name__}, and no run to repeat. Give a scenario.")
        saved.warn_if_of_another_release()
        return saved.scenario, [path]
    scenario = sl.read_scenario(path)
    name = scenario.tables["sites"].get("file")
    return scenario, [path] if name is None else [path, path_of(path.parent, name)]


@contextmanager
def cluster(address: str | None, say: Callable[[object], None]) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise ValueError("--scheduler needs Dask. Install it with: pip install 'spinleap[cluster]'") from None
    try:
        distributed.comm.get_address_host_port(address)
    except (ValueError, TypeError):
        raise ValueError(f"--scheduler must be an address such as tcp://host:8786, got {address!r}.") from None
    for name in "distributed.client", "tornado.application":  # they log tracebacks when the scheduler is lost
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except OSError as error:
        raise OSError(f"No Dask scheduler answers at {address} ({error}). Check that it is running.") from None
    with client:
        if not client.nthreads():
            say(f"The scheduler at {address} has no workers yet. Waiting for some.")
        yield client


def _summary(result: Any) -> str:
    text = repr(result)[1:-1]
    if not isinstance(result, sl.Sweep):
        return text
    rows = result.data[["late_density", "extinction_risk"]].to_dataframe().reset_index()
    table = rows.to_string(index=False, float_format="{:.4g}".format, max_rows=_MOST_ROWS_SHOWN)
    return "\n".join([*(line for line in text.split("\n") if not line.startswith("  data:")), table])


def scenario_asked_for(options: argparse.Namespace) -> tuple[sl.Scenario, list[Path]]:
    scenario, inputs = read_inputs(options.scenario.expanduser())
    asked = {name: value for name in ("replicates", "seed") if (value := getattr(options, name)) is not None}
    return replace(scenario, **asked), inputs


class RunJob:
    def __init__(
        self, options: argparse.Namespace, say: Callable[[object], None], scenario: sl.Scenario, inputs: list[Path]
    ) -> None:
        self._options, self._say, self._scenario = options, say, scenario
        if options.workers:
            os.environ["SPINLEAP_THREADS"] = str(options.workers)
        if not scenario.is_study and (options.resume or options.scheduler is not None):
            raise ValueError(
                f"{'--resume' if options.resume else '--scheduler'} is for a study, and this is a single run. "
                "Give --replicates, or a [sweep] in the scenario."
            )
        self._outputs = Outputs(options, scenario, inputs)
        earlier = self._outputs.earlier() if options.resume else {}
        self._outputs.require_free(earlier)
        self._study = self._resumed(earlier) if scenario.is_study else None
        self._result: Any = None
        self.seed = self._study.seed if self._study else scenario.seed
        self._kept, self._saving_fails = self._study.finished if self._study else 0, False

    def _resumed(self, earlier: dict[Path, Any]) -> Any:
        scenario, first = self._scenario, next(iter(earlier.values()), None)
        if scenario.seed is None:
            scenario = replace(scenario, seed=getattr(first, "seed", None))
        study: Any = scenario.study()
        for path, result in reversed(earlier.items()):
            try:
                if not isinstance(result, sl.Sweep if scenario.sweep else sl.Ensemble):
                    raise ValueError(f"It holds a result of another kind: {type(result).__name__}.")
                study.resume(result)
            except ValueError as error:
                raise ValueError(
                    f"{path} cannot be resumed. {error} To start afresh, give another --out, or --overwrite "
                    "in place of --resume."
                ) from None
        if len(scenario.methods) > 1:
            self._say(f"A study runs one method. This one runs the first of [[methods]], {scenario.method}.")
        if self._options.resume and not self._options.quiet:
            self._say(f"Going on from {study.finished:,} of {study.replicates:,} runs.")
        return study

    def run(self, heed: Callable[[], None]) -> Any:
        """`heed` raises if the work should stop."""
        self._result = self._run_once(heed) if self._study is None else self._run_study(self._study, heed)
        heed()
        self._outputs.finish(self._result)
        result, self._result, self._study = self._result, None, None
        if not self._options.quiet:
            written = ", ".join(map(str, self._outputs.paths))
            print(
                _summary(result), f"Wrote {written}" if written else f"Give {self._outputs.flag} to save it.", sep="\n"
            )
        return result

    def _bar(self, **options: Any) -> Any:
        pause = 0.1 if sys.stderr.isatty() else 30  # a log needs few lines
        return tqdm(disable=self._options.quiet, mininterval=pause, maxinterval=math.inf, miniters=0, **options)

    def _run_once(self, heed: Callable[[], None]) -> Any:
        form = "{l_bar}{bar}| time {n:.4g} of {total:.4g} [{elapsed}<{remaining}]" if self._scenario.until else None
        with self._bar(total=self._scenario.until, bar_format=form) as bar:

            def show(reached: float) -> None:
                heed()
                bar.n = reached
                bar.update(0)

            result = self._scenario.run(progress=show)
            show(self._scenario.until)
        return result

    def _run_study(self, study: sl.Study | sl.SweepStudy, heed: Callable[[], None]) -> Any:
        due = time.monotonic() + _SECONDS_BETWEEN_SAVES
        with (
            cluster(self._options.scheduler, self._say) as executor,
            self._bar(total=study.replicates, initial=study.finished, unit=" runs") as bar,
            closing(study.run(executor)) as counts,  # type: ignore[type-var]
        ):
            for finished in counts:
                heed()
                bar.update(finished - bar.n)
                if self._kept < finished < study.replicates and time.monotonic() >= due:
                    due = time.monotonic() + max(_SECONDS_BETWEEN_SAVES, self._save(study) / _SHARE_FOR_SAVING)
        return study.result()

    def _save(self, study: sl.Study | sl.SweepStudy) -> float:
        """Write the partial file, and give the seconds that it took. The work goes on even if it cannot be written."""
        import h5netcdf  # noqa: F401 - the imports are no part of the cost
        import xarray  # noqa: F401

        began = time.monotonic()
        try:
            self._outputs.keep(study.result())
            self._kept = study.finished
        except OSError as error:
            if not self._saving_fails:
                self._say(f"warning: finished runs cannot be kept in {error.filename}: {error.strerror}.")
            self._saving_fails = True
        return time.monotonic() - began

    def keep_what_is_done(self) -> None:
        """After a signal or a failure."""
        study, result = self._study, self._result
        if study is not None and study.finished:
            if study.finished > self._kept:
                self._save(study)
            if study.finished == self._kept:
                self._say(f"{self._kept:,} of {study.replicates:,} runs are kept. Add --resume to go on from them.")
                return
            result = study.result()
        if result is not None:
            try:
                self._say(f"The result is kept in {rescue(result)}.")
            except (OSError, ValueError) as error:
                self._say(f"The result could not be kept among the temporary files either: {error}")
