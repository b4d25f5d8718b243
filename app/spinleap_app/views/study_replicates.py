"""Replicates of the set-up: a fan chart, a survival curve, and a map of occupancy for each method."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from spinleap import Ensemble, Exact, Lattice, Scenario, Study
from spinleap.data import counted
from spinleap.plots.wording import method_name, runs
from spinleap.storage import map_bytes
from spinleap.studies import Estimate, replicate_seeds
from spinleap_app.live.ground import is_map, map_format
from spinleap_app.live.tasks import Task
from spinleap_app.setup.control import Control, round_up
from spinleap_app.setup.state import PageState
from spinleap_app.views.card import Card
from spinleap_app.views.side_bar import MADE_UP
from spinleap_app.views.study_card import Outcome, StudyCard, methods_of

MOST_REPLICATES = 5000
_MOST_COUNTS = 8_000_000  # one for each method, record and site: four bytes each
_MOST_RECORDS = 101
_FIRST_WORK = 1e8  # proposals in a study that nobody has sized: some ten seconds
_PIXELS = 128
_FEWEST_FOR_A_HEADLINE = 5  # runs, unless no more are coming
_EXACT, _UNCHANGED = "Exact", "Exact without the changes"
_REPLICATES = Control("replicates", "Runs of each", "whole", limits=(2, MOST_REPLICATES))
_CHOSEN = Control("replicate", "Replicate to play", "whole", limits=(0, MOST_REPLICATES - 1))
_MOMENT = Control("moment", "At time", "slider", limits=(0, math.inf))


class Replicates(StudyCard):
    title, run_label, tables = "Replicates", "Run replicates", ("time", "replicate", "site")

    def __init__(
        self, card: Card, maps: Card, current: Callable[[Task], PageState], play: Callable[[int, bool], None]
    ) -> None:
        """`play` hears a replicate's seed, and whether it is of the side bar's set-up."""
        super().__init__(card, current)
        self._maps, self._play, self._sized = maps, play, False
        self._follows = True
        self._followed: Scenario | None = None
        card.update(controls=[(_REPLICATES, 20), (_CHOSEN, 0)])
        card.on_change, card.on_pick = self._changed, self._pick
        maps.on_change = lambda _: maps.start(self._show_maps)

    def _changed(self, key: str) -> None:
        if key == _REPLICATES.key:
            self._sized = True
            self.run()

    def follow(self, scenario: Scenario) -> None:
        """Run unasked on a new set-up, until the visitor takes charge: from then on, their results are kept."""
        if self._follows and scenario != self._followed:
            self._followed = self._wanted = scenario
            super().run()
        else:
            self.recall(scenario)

    def run(self) -> None:
        self._follows = False
        super().run()

    def _cancelled(self) -> None:
        self._follows = False
        super()._cancelled()

    def _more_buttons(self) -> dict[str, Callable[[], None]]:
        return {"Play replicate": lambda: self._pick(self.card.values[_CHOSEN.key])}

    def _pick(self, replicate: float) -> None:
        study = self.shown.studies.get(_EXACT)
        if not study or not study.finished:
            raise ValueError("No exact run has finished yet.")
        if replicate not in range(study.finished):
            raise ValueError(f"Choose one of the finished replicates, 0 to {study.finished - 1:,}.")
        self.card.update(controls=[(_REPLICATES, self.card.values[_REPLICATES.key]), (_CHOSEN, int(replicate))])
        self._play(int(replicate_seeds(study.seed, np.array(int(replicate)))), self._is_of(self._wanted))

    def _plan(self, scenario: Scenario) -> dict[str, Study]:
        model, until = scenario.model, scenario.until
        arms = {method_name(method): (method, scenario.changes) for method in methods_of(scenario)}
        if scenario.changes:
            arms = {_EXACT: arms[_EXACT], _UNCHANGED: (Exact(), ()), **arms}
        if not self._sized:
            work = model.sites.size * model.pace * until
            count = max(count for count in (10, 20, 50, 100, 200) if count == 10 or count * work <= _FIRST_WORK)
            self.card.update(controls=[(_REPLICATES, count), (_CHOSEN, 0)])
        records = min(_MOST_COUNTS // (len(arms) * model.sites.size), _MOST_RECORDS)
        every, replicates = round_up(until / max(records - 1, 2)), self.card.values[_REPLICATES.key]
        self._suit_maps(scenario)
        keys = {"start": scenario.start, "until": until, "every": every, "seed": scenario.seed}
        return {
            name: Study(model, method, replicates=replicates, changes=changes, **keys)  # type: ignore[arg-type]
            for name, (method, changes) in arms.items()
        }

    def _take_up(self, outcome: Outcome) -> None:
        self.card.update(controls=[(_REPLICATES, outcome.settings[_REPLICATES.key]), (_CHOSEN, 0)])
        self._suit_maps(outcome.state.scenario)

    def _suit_maps(self, scenario: Scenario) -> None:
        until, sites, shown = scenario.until, scenario.model.sites, self.shown.state.scenario
        if not self.shown.studies or (shown.until, shown.model.sites) != (until, sites):
            is_line = isinstance(sites, Lattice) and len(sites.shape) == 1
            moment = replace(_MOMENT, span=(0, until), limits=(0, until))
            buttons = {f"Map ({map_format(sites)[0]})": self._download_map} if is_map(sites) else {}
            self._maps.update(controls=[] if is_line else [(moment, until / 2)], buttons=buttons)

    def _clear(self) -> None:
        super()._clear()
        self._maps.update(hidden=True)

    def _warnings(self) -> list[str]:
        return [MADE_UP] * self.shown.state.guesses.made_up

    def _repeats(self, outcome: Outcome) -> bool:
        is_as_many = outcome.settings[_REPLICATES.key] == self.shown.settings[_REPLICATES.key]
        return is_as_many and self._is_of(outcome.state.scenario)

    def _record_mapped(self, result: Ensemble) -> int:
        moment = self._maps.values.get(_MOMENT.key)
        return -1 if moment is None else int(np.argmin(abs(result.times - moment)))

    def _more_files(self) -> dict[str, bytes]:
        """The maps on the screen, for a GIS: a band or a column for each method."""
        results: dict[str, Ensemble] = self.results()
        first = next(iter(results.values()))
        if not is_map(sites := first.model.sites):
            return {}
        record = self._record_mapped(first)
        shares = {name: one.on_counts[record] / len(one) for name, one in results.items()}
        suffix = map_format(sites)[1]
        return {f"occupancy-t{first.times[record]:.4g}{suffix}": map_bytes(sites, shares, suffix)}

    def _download_map(self) -> None:
        def write(task: Task) -> None:
            for name, data in self._more_files().items() if self.shown.finished else ():
                self._maps.download(f"spinleap-{name}", data)

        self._maps.start(write)

    def _moment(self, time: float) -> tuple[str, str]:
        """A preposition and a name for a time, which is the survey's own if it has one."""
        dates = self.shown.state.observed
        for seen, _, date in dates if len(dates) > 1 else ():
            if math.isclose(seen, time):
                return ("in", date) if re.fullmatch(r"\d{4}", date) else ("at", f"date {date}")
        return "at", f"time {time:g}" + (f" after {dates[0][2]}" if len(dates) > 1 else "")

    def _table(self, results: dict[str, Ensemble]) -> list[list[str]]:
        first = next(iter(results.values()))
        model, until, can_die = first.model, first.times[-1], 0 in first.model.absorbing_counts
        at, when = self._moment(until)
        share, risk = f"Mean share {model.words.on} {at} {when}", f"Risk of extinction by {when}"
        rows = [["Method", "Runs", share, *[risk] * can_die]]
        for name, result in results.items():
            estimates = [result.final_mean(), *[result.extinction_risk()] * can_die]
            cells = [_percent(one) if len(result) > 1 else f"{one[0]:.1%}" for one in estimates]
            rows.append([name, f"{len(result):,}" + f" of {result.replicates:,}" * (not result.complete), *cells])
        return rows

    def _tell(self) -> None:
        results: dict[str, Ensemble] = self.results()
        if (exact := results.get(_EXACT)) is None:
            return self.card.update(headline="", table=[], figure=None)
        rows, model, headline = self._table(results), exact.model, ""
        can_die = len(rows[0]) > 3
        if exact.complete or len(exact) >= _FEWEST_FOR_A_HEADLINE:
            compared = [result for name, result in results.items() if name in (_EXACT, _UNCHANGED)]
            column = 3 if can_die and any(result.survival[-1] < 1 for result in compared) else 2
            headline = f"{rows[0][column]}: {rows[1][column]}"
            if _UNCHANGED in results and len(results[_UNCHANGED]) >= min(len(exact), _FEWEST_FOR_A_HEADLINE):
                headline += f", against {rows[2][column]} without the changes"
            headline += "" if exact.complete else f", from {runs(len(exact))} so far"
        changes = f" It has {counted(len(exact.changes), 'change')}; the dashed line has the same seeds and none."
        note = (
            f"In brackets are 95% confidence intervals.{' A run that is alive at the end is censored.' * can_die} "
            "The methods are not coupled here. The time span is in the side bar, under Start."
        )
        self.card.update(
            headline=headline,
            text=f"{model.words.title} on {model.sites.size:,} sites, seed {exact.seed}.{changes * bool(exact.changes)}"
            " Each thin line is one exact run: click it to play it.",
            table=rows,
            note=self._with_cautions(note),
        )

    def _show(self, task: Task) -> None:
        results: dict[str, Ensemble] = self.results()
        rows, ensembles, observed = self._table(results), list(results.values()), self.shown.state.observed
        can_die = len(rows[0]) > 3

        def make() -> Any:
            from spinleap.plots import studies

            chart = studies.fan_chart(ensembles, observed)
            return chart + studies.survival_curve(ensembles, observed) if can_die else chart

        spoken = (f"{heading}: {cell}." for row in rows[1:] for heading, cell in zip(rows[0], row, strict=True))
        what = f"Fan chart{' with the observations' * bool(observed)}{' and survival curve' * can_die}"
        self.card.draw(task, make, f"{what}. {' '.join(spoken)}")
        self._show_maps(task)

    def _show_maps(self, task: Task) -> None:
        if not (results := self.results()):
            return
        first = next(iter(results.values()))
        times, on, moment = first.times, first.model.words.on, self._maps.values.get(_MOMENT.key)
        record = self._record_mapped(first)

        def make() -> Any:
            import holoviews as hv

            from spinleap.plots.studies import occupancy_map

            named = {
                f"{name.replace(_UNCHANGED, 'No changes')}: {runs(len(one))}": one for name, one in results.items()
            }
            return hv.Layout([occupancy_map(one, record, title, _PIXELS) for title, one in named.items()])

        when = " ".join(self._moment(times[record]))
        text = f"The share of runs in which each site is {on}" + f" {when}" * (moment is not None)
        means = ", ".join(f"{one.mean[record]:.1%} by {name}" for name, one in results.items())
        self._maps.update(hidden=False, text=f"{text}.")
        self._maps.draw(task, make, f"Maps. {text}. Its mean {when} is {means}.")
        if self._maps.values.get(_MOMENT.key) != moment:  # it was moved meanwhile
            self._show_maps(task)


def _percent(estimate: Estimate) -> str:
    return "{:.1%} ({:.1%} to {:.1%})".format(*estimate)
