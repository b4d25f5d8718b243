"""Many runs of the current set-up: replicates, and a sweep."""

import contextlib
from collections.abc import Callable

from spinleap_app.live.tasks import Task
from spinleap_app.session import Finding
from spinleap_app.setup.state import PageState
from spinleap_app.views.study_replicates import Replicates
from spinleap_app.views.study_sweep import PhaseDiagram
from spinleap_app.views.view import View, ViewHost

_COUPLING = "basic"  # the only one under which the live exact run is that of `simulate`, and so a replicate


class StudyView(View):
    def __init__(self, host: ViewHost, send: Callable[..., None]) -> None:
        super().__init__(host, send)
        self._study_seeds: dict[int | None, int | None] = {}  # by the seeds of the replicates that were played
        self.replicates = Replicates(
            self.card(title=Replicates.title, text="One run is an anecdote. Here are many of the same set-up."),
            self.card(title="Occupancy", hidden=True),
            self._current,
            self._play,
        )
        text = "Vary one or two parameters, and see where the behaviour changes."
        self.sweep = PhaseDiagram(self.card(title=PhaseDiagram.title, text=text), self._current)
        self._errands = self.card(title="Errands", hidden=True)  # for brief tasks, which must not displace a study

    def refresh(self) -> None:
        self._errands.start(self._catch_up)

    def results(self) -> list[str]:
        kinds = {"study of replicates": self.replicates, "sweep": self.sweep}
        return [f"the {name}" for name, card in kinds.items() if any(outcome.finished for outcome in card.kept)]

    def _current(self, task: Task) -> PageState:
        """Playing a replicate changes the seed and the coupling in the side bar, but not what is being studied."""
        with task.resting():
            state = self.host.state()
        return state.with_base(seed=self._study_seeds.get(state.base.seed, state.base.seed), coupling=_COUPLING)

    def _catch_up(self, task: Task) -> None:
        scenario = self._current(task).scenario
        with contextlib.suppress(ValueError):  # the side bar tells of rates that cannot run
            scenario.model.absorbing_counts  # noqa: B018 - it is slow the first time, and the event loop will want it

            def on_event_loop() -> None:
                if not task.cancelled:
                    self.sweep.suit(scenario)
                    self.sweep.recall(scenario)
                    self.replicates.follow(scenario)

            self.host.soon(on_event_loop)

    def _play(self, seed: int, is_current: bool) -> None:
        self._study_seeds[seed] = self.replicates.shown.state.base.seed
        caveat = "This is that replicate’s seed, but the set-up has changed since the study, so the run differs."
        self.host.open_live(Finding({"seed": seed, "coupling": _COUPLING}, "" if is_current else caveat))


VIEW = StudyView
