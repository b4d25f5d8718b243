"""Fitting the side bar's model to the survey: the approximate estimates first, and then the exact ones beside them."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from spinleap import Fit
from spinleap.data import counted
from spinleap.fitting import Check
from spinleap_app.live.tasks import Task
from spinleap_app.messages import ToCard
from spinleap_app.session import Finding
from spinleap_app.setup.control import Control
from spinleap_app.setup.state import PageState
from spinleap_app.views import fit_report
from spinleap_app.views.fit_forecast import ForecastCard, Forecasts
from spinleap_app.views.fit_request import FitRequest, free_controls, within_time
from spinleap_app.views.kept import Kept
from spinleap_app.views.view import View, ViewHost

_FILES = Control("files", "Choose or drop a survey", "files")
_WELCOME = (
    "A fit finds the rates that explain a survey: which sites were on, at two or more dates. Load yours, "
    "or try one that was made up with known rates."
)
_FIT, _EXAMPLE, _USE = "Fit", "Fit a made-up survey", "Use these rates"
_LEAST_REST, _REST_FOR_EACH_SECOND_DRAWN = 1.5, 3
_CHECK_RUNS = 200


@dataclass(eq=False)
class _Result:
    """A fit as far as it has got, and all that has come of it."""

    request: FitRequest
    fits: list[Fit] = field(default_factory=list)
    numbers: ToCard = field(default_factory=ToCard)
    check: Check | None = None
    forecasts: Forecasts = field(default_factory=Forecasts)
    was_set_aside: bool = False  # while it was running, so it goes on when it is shown again

    @property
    def is_usable(self) -> bool:
        """Chains that were stopped early give estimates so far. Those that could not converge give none."""
        best = self.fits[-1] if self.fits else None
        return bool(best and not best.unsettled and (best.converged or not self.request.fitting.finished))


class FitView(View):
    def __init__(self, host: ViewHost, send: Callable[..., None]) -> None:
        super().__init__(host, send)
        self._main = self.card(title="Fit")
        self._figures = self.card(title="Estimates", hidden=True)
        self._check = self.card(title="Check", hidden=True)
        self._forecast = ForecastCard(self.card(title="Forecast", hidden=True))
        self._errands = self.card(title="Errands", hidden=True)  # for brief tasks, which must not displace a fit
        self._state: PageState | None = None
        self._kept = Kept[_Result]()
        self._shown: _Result | None = None
        self._chosen: dict[str, dict[str, Any]] = {}  # what the visitor has set on the card, for each model
        self._fit_when_ready = False
        self._main.on_change, self._main.on_cancel = self._choose, self._ended

    def results(self) -> list[str]:
        return [counted(count, "fit")] if (count := sum(bool(result.fits) for result in self._kept)) else []

    def refresh(self) -> None:
        def catch_up(task: Task) -> None:
            with task.resting():
                state = self.host.state_as_shown()
            self.host.soon(lambda: None if task.cancelled else self._follow(state))

        self._errands.start(catch_up)

    def _follow(self, state: PageState) -> None:
        survey, self._state, chosen = state.base.survey, state, self._chosen.get(state.model_kind, {})
        controls = [(control, chosen.get(control.key, value)) for control, value in free_controls(state)]
        self._main.update(
            controls=controls or [(_FILES, "")], text=fit_report.introduction(state) if survey else _WELCOME
        )
        self._show_the_nearest()
        step = state.lesson and state.lesson.step
        if survey and (self._fit_when_ready or (step and step.view == "fit" and not step.choices and not self._shown)):
            self._fit_when_ready = False
            self._fit()

    def _choose(self, key: str) -> None:
        assert self._state
        self._chosen.setdefault(self._state.model_kind, {})[key] = self._main.values[key]
        self._show_the_nearest()

    def _is_current(self, result: _Result) -> bool:
        return bool(self._state and result.request.matches(self._state, self._main.values))

    def _show_the_nearest(self) -> None:
        """The fit of this set-up, or else the latest of this survey. One that is running on this survey goes on."""
        survey = self._state.base.survey if self._state else None
        if not (self._shown and self._main.busy and self._shown.request.is_of(survey)):
            nearest = self._kept.latest(self._is_current) or self._kept.latest(lambda own: own.request.is_of(survey))
            if nearest is not self._shown:
                self._bring_up(nearest)
                if nearest and nearest.was_set_aside:
                    self._run(nearest)
                else:
                    self._ended()
        self._offer()

    def _bring_up(self, result: _Result | None) -> None:
        if self._shown:
            self._shown.was_set_aside = self._main.busy
        self._shown = result
        for card in self._main, self._check:
            card.cancel()
        self._forecast.clear()
        for card in self._figures, self._check:
            card.update(hidden=True, figure=None, headline="", notes=[])
        self._main.update(headline="", table=[], notes=[], note="", problem="")
        if result:
            self._kept.put_first(result, in_place_of=lambda other: not other.fits and not other.was_set_aside)
            self._main.update(**result.numbers)

    def _offer(self) -> None:
        """The buttons and the title, which depend on whether the results are those of the present set-up."""
        if not self._state or not self._state.base.survey:
            return self._main.update(title="Fit", buttons={_EXAMPLE: self._open_example}, primary=_EXAMPLE)
        result, buttons = self._shown, {_FIT: self._fit}
        is_current, has_fits = bool(result and self._is_current(result)), bool(result and result.fits)
        if result and result.is_usable and result.request.state.model_kind == self._state.model_kind:
            buttons[_USE] = partial(self._use, result)
        if result and has_fits and not self._main.busy:
            buttons["Download"] = partial(self._errands.start, partial(self._download, result))
        title = "Fit" + ", of an earlier set-up" * (has_fits and not is_current)
        finished = is_current and _USE in buttons and not self._main.busy
        self._main.update(title=title, buttons=buttons, primary=_USE if finished else _FIT)

    def _open_example(self) -> None:
        self._fit_when_ready = True
        self.host.receive(["open", "model=sis&sites=orchard&kernel=exponential"])

    def _fit(self) -> None:
        """A fit that was cut short goes on from where it stopped."""
        assert self._state
        result = self._kept.latest(self._is_current) or _Result(FitRequest.of(self._state, self._main.values))
        if result is not self._shown:
            self._bring_up(result)
        self._run(result)
        self._offer()

    def _run(self, result: _Result) -> None:
        result.was_set_aside = False
        self._check.cancel()
        self._main.start(partial(self._work, result), then=self._ended)

    def _work(self, result: _Result, task: Task) -> None:
        task.tick(0, "finding approximate estimates")
        self._kept.make_room()
        request, next_drawing = result.request, 0.0
        fitting = request.fitting
        for share in fitting.run_here(within_time(task, f"“{_FIT}” goes on from there.")):
            task.tick(share, fit_report.doing(fitting))
            if fits := [*fitting.approximate.values(), *([fitting.result()] if fitting.has_result else [])]:
                self.host.soon(partial(self._show, result, fits, fit_report.numbers(fits, request.truth, fitting)))
            if fitting.has_result and not fitting.finished and (began := time.monotonic()) > next_drawing:
                self._draw(task, request, fits)
                now = time.monotonic()
                next_drawing = now + max(_LEAST_REST, _REST_FOR_EACH_SECOND_DRAWN * (now - began))

    def _show(self, result: _Result, fits: list[Fit], numbers: ToCard) -> None:
        """The chains may have taken one more turn by the time that they hear of a cancel."""
        if (is_running := result is self._shown and self._main.busy) or result.request.fitting.finished:
            result.fits, result.numbers, result.check, result.forecasts.runs = fits, numbers, None, {}
        if is_running:
            self._main.update(**numbers)
            self._offer()

    def _draw(self, task: Task, request: FitRequest, fits: list[Fit]) -> None:
        self._figures.draw(task, lambda: fit_report.figure(fits, request.truth), fit_report.spoken(fits))
        self._figures.update(hidden=False)

    def _ended(self) -> None:
        """Whether it finished, failed or was cancelled, the best fit so far is checked."""
        self._offer()
        if (result := self._shown) and result.fits:
            if not result.request.fitting.finished:
                self._main.update(notes=[f"The exact fit was stopped before it had converged. “{_FIT}” goes on."])
            self._check.update(hidden=False, text=fit_report.check_text(result.fits[-1], _CHECK_RUNS))
            self._check.start(partial(self._work_on_check, result, result.fits))

    def _work_on_check(self, result: _Result, fits: list[Fit], task: Task) -> None:
        self._draw(task, result.request, fits)
        task.tick(0.5, "simulating the survey")
        check = result.check = result.check or fits[-1].check(_CHECK_RUNS, breathe=within_time(task))
        self._check.update(**(verdict := fit_report.verdict(check)))
        self._check.draw(task, lambda: fit_report.check_figure(check), str(check))
        is_doubtful = bool(verdict["notes"] or fits[-1].cautions or not result.request.fitting.finished)
        self.host.soon(lambda: None if task.cancelled else self._forecast.show(fits[-1], result.forecasts, is_doubtful))

    def _use(self, result: _Result) -> None:
        assert self._state
        is_alike = result.request.has_the_model_of(self._state)
        caveat = "" if is_alike else "These rates were fitted with another kernel, or with other fixed parameters."
        self.host.open_live(Finding(FitRequest.rates_of(result.fits[-1]), caveat, is_fitted=True))

    def _download(self, result: _Result, task: Task) -> None:
        self._main.download("spinleap-fit.zip", result.request.archive(result.fits))


VIEW = FitView
