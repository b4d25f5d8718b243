"""The work of `spinleap fit`. Making a `FitJob` checks all that can be checked before it begins."""

import argparse
import math
import os
import sys
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from tqdm import tqdm

from spinleap.core import checks
from spinleap.fitting import BAR_FORMAT, Fit
from spinleap.storage.fit_table import FIT_METHOD_KINDS, fitting_of
from spinleap_app.commands.run_files import Outputs, rescue
from spinleap_app.commands.run_job import cluster, read_inputs


class FitJob:
    def __init__(self, options: argparse.Namespace, say: Callable[[object], None]) -> None:
        self._options, self._say = options, say
        if options.workers:
            os.environ["SPINLEAP_THREADS"] = str(options.workers)
        scenario, inputs = read_inputs(options.scenario.expanduser())
        asked = {} if options.seed is None else {"seed": options.seed}
        if options.method is not None:
            asked["method"] = FIT_METHOD_KINDS[checks.choice("--method", options.method, FIT_METHOD_KINDS)]
        self._fitting = fitting_of(scenario, **asked)
        self._outputs = Outputs(options, replace(scenario, replicates=None, sweep={}), inputs)
        self._outputs.require_free({})
        self._unwritten: Fit | None = None

    def run(self, heed: Callable[[], None]) -> None:
        """`heed` raises if the work should stop."""
        self._unwritten = fitted = self._fit(heed)
        self._outputs.finish(fitted)
        self._unwritten = None
        if self._options.quiet:
            for caution in fitted.cautions:
                self._say(f"warning: {caution}")
        else:
            print(fitted, end="\n\n", flush=True)
        if self._options.check:
            print(fitted.check(breathe=heed), end="\n\n")
        if not self._options.quiet:
            written = ", ".join(map(str, self._outputs.paths))
            print(f"Wrote {written}" if written else "Give --out to save it.")

    def _fit(self, heed: Callable[[], None]) -> Fit:
        fitting, pause = self._fitting, 0.1 if sys.stderr.isatty() else 30  # a log needs few lines
        look = {"bar_format": BAR_FORMAT, "desc": fitting.status, "leave": False, "disable": self._options.quiet}
        with (
            cluster(self._options.scheduler, self._say) as executor,
            tqdm(total=1, mininterval=pause, maxinterval=math.inf, miniters=0, **look) as bar,
            closing(fitting.run(executor)) as shares,
        ):
            for share in shares:
                heed()
                bar.set_description_str(fitting.status, refresh=False)
                bar.update(max(share - bar.n, 0))
        return fitting.result()

    def keep_what_is_done(self) -> None:
        """After a signal or a failure. A fit that was cut short carries a caution that says so."""
        fitting = self._fitting
        fitted = fitting.result() if fitting.has_result and not fitting.finished else self._unwritten
        if fitted is not None:
            try:
                self._say(f"The fit{'' if fitting.finished else ' so far'} is kept in {rescue(fitted)}.")
            except (OSError, ValueError) as error:
                self._say(f"The fit could not be kept among the temporary files either: {error}")
