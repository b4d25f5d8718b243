"""Fitting the side bar's model to the survey: the approximate estimates first, and then the exact ones beside them."""

import time
from collections.abc import Callable
from typing import Any

from spinleap import Fit, Fitting
from spinleap_app.live.tasks import Task
from spinleap_app.setup.control import Control
from spinleap_app.setup.state import PageState
from spinleap_app.views import fit_report
from spinleap_app.views.fit_forecast import ForecastCard
from spinleap_app.views.fit_request import FitRequest, free_controls, within_time
from spinleap_app.views.view import View, ViewHost

_FILES = Control("files", "Choose or drop a survey", "files")
_WELCOME = (
    "A fit finds the rates that explain a survey: which sites were on, at two or more dates. Load yours, "
    "or try one that was made up with known rates."
)
_FIT, _EXAMPLE, _USE = "Fit", "Fit a made-up survey", "Use these rates"
_LEAST_REST, _REST_FOR_EACH_SECOND_DRAWN = 1.5, 3
_CHECK_RUNS = 200


class FitView(View):
    def __init__(self, host: ViewHost, send: Callable[..., None]) -> None:
        super().__init__(host, send)
        self._main = self.card(title="Fit")
        self._figures = self.card(title="Estimates", hidden=True)
        self._check = self.card(title="Check", hidden=True)
        self._forecast = ForecastCard(self.card(title="Forecast", hidden=True))
        self._errands = self.card(title="Errands", hidden=True)  # for brief tasks, which must not displace a fit
        self._state: PageState | None = None
        self._request: FitRequest | None = None
        self._fitting: Fitting | None = None
        self._fits: list[Fit] = []
        self._chosen: dict[str, Any] = {}  # what the visitor has set on the card, which outlasts the defaults
        self._fit_when_ready = False
        self._main.on_change, self._main.on_cancel = self._choose, self._cancelled

    def refresh(self) -> None:
        def catch_up(task: Task) -> None:
            with task.resting():
                state = self.host.state()
            self.host.soon(lambda: None if task.cancelled else self._follow(state))

        self._errands.start(catch_up)

    def _follow(self, state: PageState) -> None:
        survey, before, self._state = state.base.survey, self._state, state
        if self._request and not self._request.is_of(survey):
            self._main.cancel()
            self._clear()
        if before and before.model_kind != state.model_kind:
            self._chosen.clear()
        controls = [(control, self._chosen.get(control.key, value)) for control, value in free_controls(state)]
        self._main.update(
            controls=controls or [(_FILES, "")], text=fit_report.introduction(state) if survey else _WELCOME
        )
        self._offer()
        step = state.lesson and state.lesson.step
        if survey and (
            self._fit_when_ready or (step and step.view == "fit" and not step.choices and not self._request)
        ):
            self._fit_when_ready = False
            self._fit()

    def _choose(self, key: str) -> None:
        self._chosen[key] = self._main.values[key]
        self._offer()

    def _offer(self) -> None:
        """The buttons and the title, which depend on whether the results are those of the present set-up."""
        if not self._state or not self._state.base.survey:
            return self._main.update(title="Fit", buttons={_EXAMPLE: self._open_example}, primary=_EXAMPLE)
        is_current = self._request is not None and self._request.matches(self._state, self._main.values)
        buttons, usable = {_FIT: self._fit}, bool(self._fits) and not self._fits[-1].unsettled
        if usable:
            buttons[_USE] = self._use
        if self._fits and not self._main.busy:
            buttons["Download"] = lambda: self._errands.start(self._download)
        title = "Fit" + ", of an earlier set-up" * (bool(self._fits) and not is_current)
        finished = is_current and usable and not self._main.busy
        self._main.update(title=title, buttons=buttons, primary=_USE if finished else _FIT)

    def _open_example(self) -> None:
        self._fit_when_ready = True
        self.host.receive(["open", "model=sis&sites=orchard&kernel=exponential"])

    def _clear(self) -> None:
        self._request, self._fitting, self._fits = None, None, []
        self._main.update(headline="", table=[], notes=[], note="", problem="")
        self._check.cancel()
        self._forecast.clear()
        for card in self._figures, self._check:
            card.update(hidden=True, figure=None, headline="", notes=[])

    def _fit(self) -> None:
        """A fit that was cut short goes on from where it stopped."""
        assert self._state
        if not (self._request and self._request.matches(self._state, self._main.values)):
            request = FitRequest.of(self._state, self._main.values)
            self._clear()
            self._request = request
        self._main.start(self._work, then=self._ended)
        self._offer()

    def _work(self, task: Task) -> None:
        assert self._request
        task.tick(0, "finding approximate estimates")
        fitting = self._fitting = self._fitting or self._request.fitting()
        next_drawing = 0.0
        for share in fitting.run_here(within_time(task, f"“{_FIT}” goes on from there.")):
            task.tick(share, fit_report.doing(fitting))
            is_news = self._tell(fitting)
            if is_news and fitting.has_result and time.monotonic() > next_drawing:
                began = time.monotonic()
                self._draw(task)
                now = time.monotonic()
                next_drawing = now + max(_LEAST_REST, _REST_FOR_EACH_SECOND_DRAWN * (now - began))

    def _tell(self, fitting: Fitting) -> bool:
        """Show the numbers so far, and say whether they are new."""
        assert self._request
        fits = [*fitting.approximate.values(), *([fitting.result()] if fitting.has_result else [])]
        if not fitting.has_result and len(fits) == len(self._fits):
            return False
        self._fits = fits
        self._main.update(**fit_report.numbers(fits, self._request.truth, fitting))
        self.host.soon(self._offer)
        return True

    def _draw(self, task: Task) -> None:
        if self._request and (fits := self._fits):
            truth = self._request.truth
            self._figures.draw(task, lambda: fit_report.figure(fits, truth), fit_report.spoken(fits))
            self._figures.update(hidden=False)

    def _cancelled(self) -> None:
        if self._request and self._fitting and self._fits:
            self._main.update(**fit_report.numbers(self._fits, self._request.truth, self._fitting, stopped=True))
        self._ended()

    def _ended(self) -> None:
        self._offer()
        if self._fits:
            self._check.start(self._work_on_check, then=lambda: self._forecast.show(self._fits[-1]))

    def _work_on_check(self, task: Task) -> None:
        self._draw(task)
        fitted = self._fits[-1]
        self._check.update(hidden=False, text=fit_report.check_text(fitted, _CHECK_RUNS))
        task.tick(0.5, "simulating the survey")
        check = fitted.check(_CHECK_RUNS, breathe=within_time(task))
        self._check.update(**fit_report.verdict(check))
        self._check.draw(task, lambda: fit_report.check_figure(check), str(check))

    def _use(self) -> None:
        assert self._request
        self.host.open_live(self._request.with_rates(self._fits[-1]))

    def _download(self, task: Task) -> None:
        assert self._request
        self._main.download("spinleap-fit.zip", self._request.archive(self._fits))


VIEW = FitView
