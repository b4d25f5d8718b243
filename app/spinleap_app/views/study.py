"""Many runs of the current set-up: replicates, and a sweep."""

from collections.abc import Callable
from dataclasses import replace

from spinleap_app.live.tasks import Task
from spinleap_app.setup.state import PageState
from spinleap_app.views.study_replicates import Replicates
from spinleap_app.views.study_sweep import PhaseDiagram
from spinleap_app.views.view import View, ViewHost


class StudyView(View):
    def __init__(self, host: ViewHost, send: Callable[..., None]) -> None:
        super().__init__(host, send)
        self._study_seeds: dict[int | None, int | None] = {}  # by the seed of the replicate that was last played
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

    def _current(self, task: Task) -> PageState:
        """Playing a replicate changes the seed and the coupling in the side bar, but not what is being studied."""
        with task.resting():
            state = self.host.state()
        return _on_seed(state, self._study_seeds.get(state.base.seed, state.base.seed))

    def _catch_up(self, task: Task) -> None:
        scenario = self._current(task).scenario

        def on_event_loop() -> None:
            if task.cancelled:
                return
            self.sweep.suit(scenario)
            self.sweep.compare_with(scenario)
            self.replicates.compare_with(scenario)
            self.replicates.follow(scenario)

        self.host.soon(on_event_loop)

    def _play(self, state: PageState, seed: int) -> None:
        self._study_seeds = {seed: state.base.seed}
        self.host.open_live(_on_seed(state, seed))


def _on_seed(state: PageState, seed: int | None) -> PageState:
    """Only under the basic coupling is the live exact run that of `simulate`, and so a replicate."""
    return replace(state, base=state.base.replace(seed=seed, coupling="basic"), lesson=None)


VIEW = StudyView
