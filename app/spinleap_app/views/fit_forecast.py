"""What a fit foresees after the survey's last date, as things are and under a plan."""

from dataclasses import dataclass, field
from typing import Any

from spinleap import Ensemble, Fit
from spinleap.plots.wording import number, parameter_name
from spinleap_app.live.tasks import Task
from spinleap_app.setup.control import Control, round_up
from spinleap_app.views.card import Card
from spinleap_app.views.fit_request import numeric_parameters, within_time

_RUNS, _RECORDS, _MOST_KEPT = 300, 25, 12
_FORECAST = "Forecast"
_UNCHANGED = "As things are"
_NOTE = (
    "After a share is the range of 9 runs in 10, and after a risk its 95% interval from this many runs. "
    "Both rows use the same draws and seeds."
)
_FACTOR = Control("factor", "Multiplied by", "slider", span=(0, 3), limits=(0, 100))


@dataclass(eq=False)
class Forecasts:
    """Those of one fit."""

    settings: dict[str, Any] = field(default_factory=dict)  # of the card, when they were last run
    runs: dict[tuple[float, tuple[tuple[str, float], ...]], Ensemble] = field(default_factory=dict)  # by time and plan


class ForecastCard:
    def __init__(self, card: Card) -> None:
        self._card = card
        self._fit: Fit | None = None
        self._forecasts, self._is_drawn = Forecasts(), False
        card.on_change, card.on_cancel = lambda key: self._run(), self._stopped

    def clear(self) -> None:
        self._fit = None
        self._card.cancel()
        self._card.update(hidden=True, figure=None, headline="", table=[])

    def show(self, fit: Fit, forecasts: Forecasts, is_doubtful: bool) -> None:
        """The first plan halves the model's first rate, and looks as far ahead as the survey looks back."""
        self.clear()
        self._fit, self._forecasts, model, span = fit, forecasts, fit.model, round_up(float(fit.times[-1]))
        names = {name: parameter_name(model, name) for name in numeric_parameters(model)}
        controls = [
            (
                Control("ahead", "Time ahead", "slider", span=(span / 10, 5 * span), limits=(span / 1e3, 100 * span)),
                span,
            ),
            (Control("plan", "The plan changes", "choice", options=names), next(iter(names))),
            (_FACTOR, 0.5),
        ]
        self._card.update(
            hidden=False,
            controls=[(control, forecasts.settings.get(control.key, value)) for control, value in controls],
            text=f"{_RUNS} exact runs from {fit.survey.dates[-1]}, each with its own draw of the fitted rates.",
            notes=["This forecast is no better than its fit, which has a warning above."] * is_doubtful,
            note=_NOTE,
        )
        self._run()

    def _run(self) -> None:
        if fit := self._fit:
            forecasts = self._forecasts
            forecasts.settings = dict(self._card.values)
            self._card.update(buttons={}, headline="", table=[])  # the figure stays meanwhile, so that nothing jumps
            self._is_drawn = False
            self._card.start(lambda task: self._work(task, fit, forecasts), then=self._ended)

    def _ended(self) -> None:
        if not self._is_drawn:
            self._stopped()

    def _stopped(self) -> None:
        """The figure is of earlier settings than the card now shows."""
        headline = "This forecast was stopped before it had finished"
        self._card.update(headline=headline, table=[], figure=None, buttons={_FORECAST: self._run}, primary=_FORECAST)

    def _work(self, task: Task, fit: Fit, forecasts: Forecasts) -> None:
        until, name, factor = (forecasts.settings[key] for key in ("ahead", "plan", "factor"))
        plan = f"{parameter_name(fit.model, name)} × {number(factor, 3)}"
        plans, results, take_turns = {_UNCHANGED: (), plan: ((name, factor),)}, {}, within_time(task)
        kept = forecasts.runs
        for done, (title, factors) in enumerate(plans.items()):
            if (result := kept.pop((until, factors), None)) is None:
                when: dict[str, Any] = {"until": until, "every": until / _RECORDS}
                study = fit.forecast_study(**when, replicates=_RUNS, factors=dict(factors), seed=fit.seed)
                for finished in study.run_here(take_turns):
                    task.tick((done + finished / _RUNS) / 2, f"{title}: {finished} of {_RUNS} runs")
                result = study.result()
            results[title] = kept[until, factors] = result
        for oldest in list(kept)[:-_MOST_KEPT]:
            del kept[oldest]
        self._show(task, results, until)
        self._is_drawn = not task.cancelled

    def _show(self, task: Task, results: dict[str, Ensemble], until: float) -> None:
        model = results[_UNCHANGED].model
        can_die = 0 in model.absorbing_counts
        rows = [["Plan", f"Share {model.words.on} at the end", *["Risk of extinction"] * can_die]]
        for title, result in results.items():
            estimates = [
                (result.mean[-1], *(end[-1] for end in result.spread())),
                *[result.extinction_risk()] * can_die,
            ]
            rows.append([title, *("{:.1%} ({:.1%} to {:.1%})".format(*estimate) for estimate in estimates)])
        column = 2 if can_die and any(result.survival[-1] < 1 for result in results.values()) else 1
        what = "Risk of extinction by" if column == 2 else f"Share {model.words.on} at"
        without, with_plan = (row[column].partition(" ")[0] for row in rows[1:])
        headline = f"{what} time {until:g}: {without} as things are, and {with_plan} under the plan"
        self._card.update(headline=headline, table=rows)

        def make() -> Any:
            import holoviews as hv

            from spinleap.plots.fits import forecast_panels

            return hv.Layout(forecast_panels(results))

        self._card.draw(task, make, f"Forecasts. {headline}.")
