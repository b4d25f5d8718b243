"""Replicates of the set-up: a fan chart, a survival curve, and a map of occupancy for each method."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from spinleap import Ensemble, Exact, Lattice, Study
from spinleap.methods import Method
from spinleap.plots.wording import method_name
from spinleap.storage.scenario import Scenario
from spinleap.studies.ensemble_result import Estimate, replicate_seeds
from spinleap_app.live.tasks import Task
from spinleap_app.setup.control import Control, round_up
from spinleap_app.views.card import Card
from spinleap_app.views.study_card import StudyCard, methods_of

MOST_REPLICATES = 5000
_MOST_COUNTS = 8_000_000  # one for each method, record and site: four bytes each
_MOST_RECORDS = 101
_FIRST_WORK = 1e8  # proposals in a study that nobody has sized: some ten seconds
_PIXELS = 128
_REPLICATES = Control("replicates", "Runs of each", "whole", limits=(2, MOST_REPLICATES))
_CHOSEN = Control("replicate", "Replicate to play", "whole", limits=(0, MOST_REPLICATES - 1))
_MOMENT = Control("moment", "At time", "slider", limits=(0, math.inf))


class Replicates(StudyCard):
    title, run_label, tables = "Replicates", "Run replicates", ("time", "replicate", "site")

    def __init__(
        self, card: Card, maps: Card, current: Callable[[Task], Scenario], play: Callable[[Scenario, int], None]
    ) -> None:
        super().__init__(card, current)
        self._maps, self._play, self._sized = maps, play, False
        self._follows = True
        self._followed: Scenario | None = None
        card.update(controls=[(_REPLICATES, 20), (_CHOSEN, 0)])
        card.on_change, card.on_pick = self._changed, self._pick
        maps.on_change = lambda _: maps.start(lambda task: self._show_maps(task, self.results()))

    def _changed(self, key: str) -> None:
        if key == _REPLICATES.key:
            self._sized = True
            self.run()

    def follow(self, scenario: Scenario) -> None:
        """Run unasked on a new set-up, until the visitor takes charge: from then on, their results are kept."""
        if self._follows and scenario != self._followed:
            self._followed = scenario
            super().run()

    def run(self) -> None:
        self._follows = False
        super().run()

    def _cancelled(self) -> None:
        self._follows = False
        super()._cancelled()

    def _more_buttons(self) -> dict[str, Callable[[], None]]:
        return {"Play replicate": lambda: self._pick(self.card.values[_CHOSEN.key])}

    def _pick(self, replicate: float) -> None:
        study = self._studies.get(Exact())
        if not self.scenario or not study or not study.finished:
            raise ValueError("No exact run has finished yet.")
        if replicate not in range(study.finished):
            raise ValueError(f"Choose one of the finished replicates, 0 to {study.finished - 1:,}.")
        self.card.update(controls=[(_REPLICATES, self.card.values[_REPLICATES.key]), (_CHOSEN, int(replicate))])
        self._play(self.scenario, int(replicate_seeds(study.seed, np.array(int(replicate)))))

    def _plan(self, scenario: Scenario) -> dict[Method, Study]:
        model, until, methods = scenario.model, scenario.until, methods_of(scenario)
        if not self._sized:
            work = model.sites.size * model.pace * until
            count = max(count for count in (10, 20, 50, 100, 200) if count == 10 or count * work <= _FIRST_WORK)
            self.card.update(controls=[(_REPLICATES, count), (_CHOSEN, 0)])
        records = min(_MOST_COUNTS // (len(methods) * model.sites.size), _MOST_RECORDS)
        every, replicates = round_up(until / max(records - 1, 2)), self.card.values[_REPLICATES.key]
        if not self.scenario or (self.scenario.until, self.scenario.model.sites) != (until, model.sites):
            is_line = isinstance(model.sites, Lattice) and len(model.sites.shape) == 1
            moment = replace(_MOMENT, span=(0, until), limits=(0, until))
            self._maps.update(controls=[] if is_line else [(moment, until / 2)])
        return {
            method: Study(
                model, method, start=scenario.start, until=until, every=every, replicates=replicates, seed=scenario.seed
            )
            for method in methods
        }

    def _show(self, task: Task) -> None:
        results: list[Ensemble] = self.results()
        first = results[0]
        model, until, can_die = first.model, first.times[-1], 0 in first.model.absorbing_counts
        share, risk = f"share {model.words.on} at time {until:g}", f"Risk of extinction by time {until:g}"
        rows = [["Method", "Runs", f"Mean {share}", *[risk] * can_die]]
        for result in results:
            estimates = [result.final_mean(), *[result.extinction_risk()] * can_die]
            rows.append([method_name(result.method), f"{len(result):,}", *map(_percent, estimates)])
        column = 3 if can_die and first.survival[-1] < 1 else 2
        note = (
            f"In brackets are 95% confidence intervals.{' A run that is alive at the end is censored.' * can_die} "
            "The methods are not coupled here. The time span is in the side bar, under Start."
        )
        self.card.update(
            headline=f"{rows[0][column]}: {rows[1][column]}", table=rows,
            text=f"{model.words.title} on {model.sites.size:,} sites, seed {first.seed}. Each thin line is one exact "
            "run: click it to play it.",
            note=self._with_cautions(note),
        )  # fmt: skip

        def make() -> Any:
            from spinleap.plots import studies

            chart = studies.fan_chart(results)
            return chart + studies.survival_curve(results) if can_die else chart

        spoken = (f"{heading}: {cell}." for row in rows[1:] for heading, cell in zip(rows[0], row, strict=True))
        self.card.draw(task, make, f"Fan chart{' and survival curve' * can_die}. {' '.join(spoken)}")
        self._show_maps(task, results)

    def _show_maps(self, task: Task, results: list[Ensemble]) -> None:
        if not results:
            return
        times, on = results[0].times, results[0].model.words.on
        moment = self._maps.values.get(_MOMENT.key)
        record = -1 if moment is None else int(np.argmin(abs(times - moment)))

        def make() -> Any:
            import holoviews as hv

            from spinleap.plots.studies import occupancy_map

            return hv.Layout([occupancy_map(one, record, method_name(one.method), _PIXELS) for one in results])

        text = f"The share of runs in which each site is {on}" + f" at time {times[record]:g}" * (moment is not None)
        means = ", ".join(f"{one.mean[record]:.1%} by {method_name(one.method)}" for one in results)
        self._maps.update(hidden=False, text=f"{text}.")
        self._maps.draw(task, make, f"Maps. {text}. Its mean at time {times[record]:g} is {means}.")
        if self._maps.values.get(_MOMENT.key) != moment:  # it was moved meanwhile
            self._show_maps(task, results)


def _percent(estimate: Estimate) -> str:
    return "{:.1%} ({:.1%} to {:.1%})".format(*estimate)
