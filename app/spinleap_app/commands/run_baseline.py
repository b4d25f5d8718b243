"""`spinleap run` on an intervention: the scenario, and then the same seeds without its changes."""

import argparse
import secrets
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import spinleap as sl
from spinleap_app.commands.run_job import RunJob, scenario_asked_for


def job_of(options: argparse.Namespace, say: Callable[[object], None]) -> "RunJob | BesideBaseline":
    scenario, inputs = scenario_asked_for(options)
    if options.baseline is not None:
        if options.no_baseline or not scenario.changes:
            cause = "--no-baseline is given too" if options.no_baseline else "this scenario has no [[changes]]"
            raise ValueError(f"--baseline is for the same seeds without the changes, but {cause}. Leave it out.")
        if Path(options.baseline).expanduser().resolve() in [Path(out).expanduser().resolve() for out in options.out]:
            raise ValueError(f"--baseline and --out both name {options.baseline}. Give another name.")
    elif options.no_baseline or options.quiet or not scenario.changes:
        return RunJob(options, say, scenario, inputs)
    return BesideBaseline(options, say, scenario, inputs)


class BesideBaseline:
    def __init__(
        self, options: argparse.Namespace, say: Callable[[object], None], scenario: sl.Scenario, inputs: list[Path]
    ) -> None:
        if scenario.seed is None and not scenario.is_study:  # a study draws one, or takes that of what it resumes
            scenario = replace(scenario, seed=secrets.randbits(48))
        changed = RunJob(options, say, scenario, inputs)
        own: dict[str, object] = {"out": [options.baseline] if options.baseline else [], "flag": "--baseline"}
        own["scenario"] = Path(f"{Path(options.out[0] if options.out else options.scenario).stem}.baseline.toml")
        own["by"] = options.by if (options.baseline or "").lower().endswith(".csv") else None
        unchanged = replace(scenario.replace(changes=[]), seed=changed.seed, replicates=scenario.replicates)
        self._jobs = changed, RunJob(argparse.Namespace(**vars(options) | own), say, unchanged, inputs)
        self._quiet = options.quiet

    def run(self, heed: Callable[[], None]) -> None:
        changed = self._jobs[0].run(heed)
        if not self._quiet:
            print("\nThe same seeds without the changes:", flush=True)
        unchanged = self._jobs[1].run(heed)
        if not self._quiet and isinstance(changed, sl.Ensemble):
            print(f"\nThe changes move the last mean density by {changed.final_difference(unchanged)}.")

    def keep_what_is_done(self) -> None:
        for job in self._jobs:
            job.keep_what_is_done()
