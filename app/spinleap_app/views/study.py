"""Many runs of the current set-up: replicates, and a sweep."""

from collections.abc import Callable
from dataclasses import replace

from spinleap.storage.scenario import Scenario
from spinleap_app.live.tasks import Task
from spinleap_app.views.study_replicates import Replicates
from spinleap_app.views.study_sweep import PhaseDiagram
from spinleap_app.views.view import View, ViewHost


class StudyView(View):
    def __init__(self, host: ViewHost, send: Callable[..., None]) -> None:
        super().__init__(host, send)
        self._study_seeds: dict[int | None, int | None] = {}  # by the seed of the replicate that was last played
        self.replicates = Replicates(
            self.card(title=Replicates.title, text="One run is an anecdote. Here are many of the same set-up."),
            self.card(title="Occupancy", hidden=True), self._current, self._play,
        )  # fmt: skip
        text = "Vary one or two parameters, and see where the behaviour changes."
        self.sweep = PhaseDiagram(self.card(title=PhaseDiagram.title, text=text), self._current)
        self._errands = self.card(title="Errands", hidden=True)  # for brief tasks, which must not displace a study

    def refresh(self) -> None:
        self._errands.start(self._catch_up)

    def _current(self, task: Task) -> Scenario:
        """Playing a replicate changes the seed and the coupling in the side bar, but not what is being studied."""
        with task.resting():
            scenario = self.host.scenario()
        return replace(scenario, seed=self._study_seeds.get(scenario.seed, scenario.seed), coupling="basic")

    def _catch_up(self, task: Task) -> None:
        scenario = self._current(task)

        def on_event_loop() -> None:
            if task.cancelled:
                return
            self.sweep.suit(scenario)
            self.sweep.compare_with(scenario)
            self.replicates.compare_with(scenario)
            self.replicates.follow(scenario)

        self.host.soon(on_event_loop)

    def _play(self, scenario: Scenario, seed: int) -> None:
        """Only under the basic coupling is the live exact run that of `simulate`, and so the replicate."""

        def work(task: Task) -> None:
            tables = scenario.tables
            tables.update(seed=seed, coupling="basic")
            tables.get("view", {}).pop("history", None)
            replicate = Scenario.from_tables(tables)
            self._study_seeds = {seed: scenario.seed}
            self.host.soon(lambda: self.host.open_live(replicate))

        self._errands.start(work)


VIEW = StudyView
