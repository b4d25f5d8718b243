"""Fitting the side bar's model to the survey: the approximate estimates first, and then the exact ones beside them."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from spinleap import Fit
from spinleap_app.live.tasks import Task
from spinleap_app.messages import ToCard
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
        self._fits: list[Fit] = []
        self._chosen: dict[str, Any] = {}  # what the visitor has set on the card, which outlasts the defaults
        self._fit_when_ready = False
        self._main.on_change, self._main.on_cancel = self._choose, self._ended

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
        self._request, self._fits = None, []
        self._main.update(headline="", table=[], notes=[], note="", problem="")
        self._check.cancel()
        self._forecast.clear()
        for card in self._figures, self._check:
            card.update(hidden=True, figure=None, headline="", notes=[])

    def _fit(self) -> None:
        """A fit that was cut short goes on from where it stopped."""
        assert self._state
        request = self._request
        if not (request and request.matches(self._state, self._main.values)):
            request = FitRequest.of(self._state, self._main.values)
            self._clear()
        self._request = request
        self._check.cancel()
        self._main.start(partial(self._work, request), then=self._ended)
        self._offer()

    def _work(self, request: FitRequest, task: Task) -> None:
        task.tick(0, "finding approximate estimates")
        fitting, next_drawing = request.fitting, 0.0
        for share in fitting.run_here(within_time(task, f"“{_FIT}” goes on from there.")):
            task.tick(share, fit_report.doing(fitting))
            if fits := [*fitting.approximate.values(), *([fitting.result()] if fitting.has_result else [])]:
                self.host.soon(partial(self._show, request, fits, fit_report.numbers(fits, request.truth, fitting)))
            if fitting.has_result and not fitting.finished and (began := time.monotonic()) > next_drawing:
                self._draw(task, request, fits)
                now = time.monotonic()
                next_drawing = now + max(_LEAST_REST, _REST_FOR_EACH_SECOND_DRAWN * (now - began))

    def _show(self, request: FitRequest, fits: list[Fit], numbers: ToCard) -> None:
        if request is self._request and self._main.busy:
            self._fits = fits
            self._main.update(**numbers)
            self._offer()

    def _draw(self, task: Task, request: FitRequest, fits: list[Fit]) -> None:
        self._figures.draw(task, lambda: fit_report.figure(fits, request.truth), fit_report.spoken(fits))
        self._figures.update(hidden=False)

    def _ended(self) -> None:
        """Whether it finished, failed or was cancelled, the best fit so far is checked."""
        self._offer()
        if (request := self._request) and (fits := self._fits):
            if not request.fitting.finished:
                self._main.update(notes=[f"The exact fit was stopped before it had converged. “{_FIT}” goes on."])
            self._check.update(hidden=False, text=fit_report.check_text(fits[-1], _CHECK_RUNS))
            self._check.start(partial(self._work_on_check, request, fits))

    def _work_on_check(self, request: FitRequest, fits: list[Fit], task: Task) -> None:
        self._draw(task, request, fits)
        task.tick(0.5, "simulating the survey")
        check = fits[-1].check(_CHECK_RUNS, breathe=within_time(task))
        self._check.update(**(verdict := fit_report.verdict(check)))
        self._check.draw(task, lambda: fit_report.check_figure(check), str(check))
        is_doubtful = bool(verdict["notes"] or fits[-1].cautions or not request.fitting.finished)
        self.host.soon(lambda: None if task.cancelled else self._forecast.show(fits[-1], is_doubtful))

    def _use(self) -> None:
        assert self._request
        self.host.open_live(self._request.with_rates(self._fits[-1]))

    def _download(self, task: Task) -> None:
        assert self._request
        self._main.download("spinleap-fit.zip", self._request.archive(self._fits))


VIEW = FitView
