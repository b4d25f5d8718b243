"""What each step size costs and how much it errs in the current set-up, and which method to use."""

import time
from collections.abc import Callable
from typing import Any

from spinleap import Euler, Exact, Midpoint, error_bound
from spinleap.experiments.accuracy import Advice, StepLadder, Trial, advise
from spinleap.methods import Method
from spinleap.plots.wording import duration, kind_name, method_name, number, percent, runs
from spinleap_app.live.tasks import Task
from spinleap_app.session import Finding
from spinleap_app.setup.control import Control
from spinleap_app.setup.methods import write_methods
from spinleap_app.views.view import View, ViewHost

_MEASURES = {"error": "Share of wrong sites", "bias": "Bias in density"}
_MEASURE = Control("measure", "Error to measure", "choice", options=_MEASURES)
_ACCEPTED = Control("accepted", "Error to accept (%)", "slider", span=(0.1, 10), limits=(0.001, 100))
_UNASKED_ROUNDS, _UNASKED_SECONDS = 5, 45  # as many runs as fit in that time
_DRAW_SECONDS = 2
_WHERE_STEPS_PAY = "Approximations tend to pay only for nonlinear rates with a long reach, and for cold magnets."


class AccuracyView(View):
    def __init__(self, host: ViewHost, send: Callable[..., None]) -> None:
        super().__init__(host, send)
        self._ladder: StepLadder | None = None
        self._rounds_wanted, self._stopped = 1, False
        self._bounds: dict[Method, str] = {}
        self._charts = self.card(title="Accuracy and cost")
        self._advice = self.card(title="Recommendation", hidden=True)
        self._table = self.card(title="Every step", hidden=True)
        self._charts.update(controls=[(_MEASURE, "error"), (_ACCEPTED, 1)], buttons={"More runs": self._more})
        self._charts.on_change = lambda _: self.refresh()
        self._charts.on_cancel = self._cancelled

    def refresh(self) -> None:
        self._charts.start(self._work)

    def _cancelled(self) -> None:
        self._stopped = True
        self.refresh()

    def _more(self) -> None:
        self._rounds_wanted, self._stopped = 2 * self._ladder.rounds if self._ladder else 1, False
        self.refresh()

    def _current_ladder(self, task: Task) -> StepLadder:
        with task.resting():
            ladder = StepLadder(self.host.state().scenario)
        if self._ladder and self._ladder.asks_the_same_as(ladder):
            return self._ladder
        self._stopped &= self._ladder is None
        self._ladder, self._rounds_wanted, self._bounds = ladder, 1, {}
        scenario = ladder.scenario
        text = (
            f"{scenario.model.words.title} on {scenario.model.sites.size:,} sites, up to time {scenario.until:g}. "
            f"Errors are measured beside the exact run, under the {scenario.coupling} coupling. "
            "Times are of each method alone."
        )
        self._charts.update(text=text, figure=None, note="")
        for card in self._advice, self._table:
            card.update(hidden=True)
        return ladder

    def _work(self, task: Task) -> None:
        ladder = self._current_ladder(task)
        began, drawn_at, steps = time.thread_time(), 0.0, len(ladder.steps)
        is_first = not ladder.finished
        while not self._stopped and ladder.finished < (total := max(self._rounds_wanted, 1) * steps):
            if ladder.finished and time.monotonic() > drawn_at + _DRAW_SECONDS:
                self._show(task, ladder)
                drawn_at = time.monotonic()
            doing = f"step {ladder.next_step:g}, run {ladder.rounds + 1}"
            ladder.extend(lambda done: task.tick((ladder.finished + done) / total, doing))  # noqa: B023 - used at once
            if is_first and ladder.finished == steps:
                affordable = int(_UNASKED_SECONDS / max(time.thread_time() - began, 0.01))
                self._rounds_wanted = min(affordable, _UNASKED_ROUNDS)
        if ladder.finished:
            self._show(task, ladder)

    def _show(self, task: Task, ladder: StepLadder) -> None:
        measure, tolerance = self._charts.values[_MEASURE.key], self._charts.values[_ACCEPTED.key] / 100
        trials, exact_seconds, name = ladder.trials(measure), ladder.exact_seconds, _MEASURES[measure]

        def make() -> Any:
            from spinleap_app.figures.accuracy import figure

            return figure(trials, exact_seconds, tolerance, name.lower())

        self._charts.draw(task, make, f"{name} against step, and against time taken. The table below has the values.")
        unclear = " Hollow marks cannot be told from chance, and are not fitted." * any(not t.clear for t in trials)
        self._charts.update(
            note=f"Each error is the peak over all time, from {runs(max(ladder.rounds, 1))}.{unclear} In theory the "
            "slope of the bias is 1 for Euler and 2 for midpoint, while that of wrong sites can be as low as ½."
        )
        if ladder.rounds:
            advice = advise(trials, exact_seconds, tolerance)
            watched = advice.quickest or min(trials, key=lambda trial: trial.error)
            finding = Finding({"method": write_methods([watched.method])})
            self._advice.update(
                hidden=False,
                headline=f"Use {method_name(advice.method)}.",
                text=_reason(advice, exact_seconds, tolerance),
                buttons={f"Watch {method_name(watched.method)}": lambda: self.host.open_live(finding)},
            )
        self._table.update(
            hidden=False,
            table=[
                ["Method", "Step", name, "Time", "Speed over Exact", "The paper’s bound"],
                ["Exact", "none", "0%", duration(exact_seconds), "1×", "0%"],
                *(self._row(trial, ladder) for trial in trials),
            ],
            note="The bounds are Theorems 2.1 and 2.2, on the share of wrong sites under the clocks coupling. They "
            "grow exponentially with time, and one above 100% is vacuous: it says nothing.",
        )

    def _row(self, trial: Trial, ladder: StepLadder) -> list[str]:
        method, scenario = trial.method, ladder.scenario
        if method not in self._bounds and isinstance(method, Euler | Midpoint):
            bound = error_bound(scenario.model, method, until=scenario.until)
            self._bounds[method] = "vacuous" if bound > 1 else percent(bound)
        return [
            kind_name(type(method)), f"{method.step:g}", percent(trial.error), duration(trial.seconds),
            f"{number(ladder.exact_seconds / trial.seconds)}×", self._bounds.get(method, "none"),
        ]  # fmt: skip


def _reason(advice: Advice, exact_seconds: float, tolerance: float) -> str:
    exact, limit, quickest = duration(exact_seconds), percent(tolerance), advice.quickest
    if quickest is None:
        return f"It takes {exact} and makes no error. None of these steps keeps the error within {limit}."
    if advice.method == Exact():
        return (
            f"It takes {exact} and makes no error. Nothing within {limit} is clearly quicker: the best is "
            f"{method_name(quickest.method)}, at {duration(quickest.seconds)}. {_WHERE_STEPS_PAY}"
        )
    return (
        f"Its error is {percent(quickest.error)}, within the {limit} that you accept. It takes "
        f"{duration(quickest.seconds)}, and Exact takes {exact}, which is {number(exact_seconds / quickest.seconds)} "
        "times as long."
    )


VIEW = AccuracyView
