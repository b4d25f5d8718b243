"""The paper's four figures, measured on this server one after another."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from spinleap_app.figures.captions import FIGURES, PaperFigure, as_csv
from spinleap_app.live.tasks import Task
from spinleap_app.views.card import rendered
from spinleap_app.views.view import View, ViewHost


class _Drawn(NamedTuple):
    figure: dict[str, Any]
    finding: str
    table: bytes
    is_full: bool


# The set-ups are fixed, so a whole class waits for one measurement of each.
_best: dict[int, _Drawn] = {}
_measuring = [threading.Lock() for _ in FIGURES]


def _measure(paper_figure: PaperFigure, quick: bool, task: Task) -> _Drawn:
    result = paper_figure.measure(quick, lambda done: task.tick(done, "simulating"))

    def make() -> Any:
        from spinleap_app.figures.paper import figure

        return figure(result)

    task.tick(1, "drawing")
    is_full = not (quick and paper_figure.has_quick_version)
    return _Drawn(rendered(task, make), paper_figure.finding(result), as_csv(result.columns()), is_full)


class PaperView(View):
    def __init__(self, host: ViewHost, send: Callable[..., None]) -> None:
        super().__init__(host, send)
        self._shown: dict[int, _Drawn] = {}
        self._unasked = list(range(len(FIGURES)))
        self.card(
            title="Fast approximate simulation of finite long-range spin systems",
            text="The four figures of McVinish and Hodgkinson, simulated afresh. They are first drawn from a few "
            "runs; “More runs” takes a minute or two each. The command “spinleap paper” writes them all to files.",
        )  # fmt: skip
        self._figures = [self.card(title=figure.title, text=figure.set_up) for figure in FIGURES]
        for index, card in enumerate(self._figures):
            card.on_cancel = self._unasked.clear
            self._offer(index)

    def refresh(self) -> None:
        self._go_on()

    def _go_on(self) -> None:
        if self.visible and self._unasked and not any(card.busy for card in self._figures):
            self._draw(self._unasked[0], quick=True)

    def _offer(self, index: int) -> None:
        card, drawn = self._figures[index], self._shown.get(index)
        buttons: dict[str, Callable[[], None]] = {
            label: partial(lambda make: self.host.open_live(make()), make)
            for label, make in FIGURES[index].live.items()
        }
        if not drawn or not drawn.is_full:
            buttons["More runs" if drawn else "Draw"] = partial(self._draw, index, quick=not drawn)
        if drawn:
            buttons["Data (CSV)"] = partial(card.download, f"figure-{index + 1}.csv", drawn.table)
        card.update(buttons=buttons)

    def _draw(self, index: int, quick: bool) -> None:
        card = self._figures[index]
        if index in self._unasked:
            self._unasked.remove(index)

        def is_known() -> bool:
            return index in _best and (quick or _best[index].is_full)

        def work(task: Task) -> None:
            if not is_known():
                task.tick(0, "waiting for another visitor’s runs" * _measuring[index].locked())
                with task.holding(_measuring[index]):
                    if not is_known():
                        _best[index] = _measure(FIGURES[index], quick, task)
            self._shown[index] = drawn = _best[index]
            card.update(figure=drawn.figure, summary=f"{FIGURES[index].title}. {drawn.finding}", note=drawn.finding)
            self._offer(index)

        card.start(work, then=self._go_on)


VIEW = PaperView
