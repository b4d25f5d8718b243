"""One card of a secondary view: words, controls, buttons, a figure, and at most one task."""

import threading
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from spinleap_app.live.tasks import Task
from spinleap_app.messages import CARD_REQUESTS, ToCard, is_declared
from spinleap_app.setup.control import Control
from spinleap_app.wording import for_visitors

if TYPE_CHECKING:
    from spinleap_app.views.view import ViewHost

_DRAWING = threading.Lock()  # HoloViews keeps its options in tables that all threads share


class Card:
    """`update`, `draw` and `download` may be called from a task. The rest, and all callbacks, run on the event loop."""

    def __init__(self, host: "ViewHost", send: Callable[..., None]) -> None:
        self._host, self._send = host, send
        self._buttons: Mapping[str, Callable[[], None]] = {}
        self._controls: dict[str, Control] = {}
        self._task: Task | None = None
        self._restart: Callable[[], None] | None = None  # the latest task
        self._suspended: Callable[[], None] | None = None
        self._shown: dict[str, Any] = {}  # every part, for a page that comes back
        self._showing = threading.Lock()
        self._working = threading.Lock()  # a new task waits until the one that it replaces has unwound
        self.values: dict[str, Any] = {}
        """What each control holds."""
        self.on_change: Callable[[str], None] = lambda key: None
        self.on_pick: Callable[[float], None] = lambda value: None
        """Hears a click on a mark that is `pickable`. The number is unchecked."""
        self.on_cancel: Callable[[], None] = lambda: None

    def update(
        self,
        *,
        buttons: Mapping[str, Callable[[], None]] | None = None,
        controls: Sequence[tuple[Control, Any]] | None = None,
        **changed: Unpack[ToCard],
    ) -> None:
        """Change some parts of the card. `buttons` are given by label, and `controls` with their values."""
        parts: dict[str, Any] = dict(changed)
        if "problem" in changed:
            parts["problem"] = for_visitors(changed["problem"])
        if "notes" in changed:
            parts["notes"] = list(map(for_visitors, changed["notes"]))
        if buttons is not None:
            self._buttons, parts["buttons"] = buttons, list(buttons)
        if controls is not None:
            self._controls = {control.key: control for control, _ in controls}
            self.values = {control.key: value for control, value in controls}
            parts["controls"] = [control.described(value) for control, value in controls]
        with self._showing:
            self._shown |= parts
            self._send(**parts)

    def show_again(self) -> None:
        with self._showing:
            self._send(**self._shown)
        if restart := self._suspended:
            self._suspended = None
            restart()

    def suspend(self) -> None:
        """Stop any task until `show_again` starts its work anew. Long work goes on from where it had got to."""
        if self._task:
            self._suspended = self._restart
            self.cancel()

    def draw(self, task: Task, make: Callable[[], Any], summary: str) -> None:
        """Show the HoloViews figure that `make` returns. `summary` says what it shows, for those who cannot see it."""
        self.update(figure=rendered(task, make), summary=summary)

    def download(self, name: str, data: bytes) -> None:
        self._send(download={"name": name, "data": data})

    @property
    def busy(self) -> bool:
        return self._task is not None

    def start(self, work: Callable[[Task], None], then: Callable[[], None] = lambda: None) -> None:
        """Run `work` in place of any task under way, with a progress bar and a Cancel button.

        A ValueError from it is shown on the card. `then` is called once it has ended, unless it was cancelled.
        """

        def alone(task: Task) -> None:
            with task.holding(self._working):
                work(task)

        def tell(**parts: Any) -> None:
            def if_current() -> None:
                if self._task is task:
                    self._task = task if parts["progress"] else None
                    self.update(**parts)
                    if not self._task:
                        then()

            self._host.soon(if_current)

        if self._task:
            self._task.cancel()
        self._restart = partial(self.start, work, then)
        task = self._task = Task(
            self._host.quota,
            alone,
            report=lambda done, doing: tell(progress=(done, doing)),
            finish=lambda problem: tell(progress=None, problem=problem),
        )
        self.update(progress=(0, ""), problem="")
        task.thread.start()

    def cancel(self) -> None:
        if self._task:
            self._task.cancel()
            self._task = None
            self.update(progress=None)

    def receive(self, message: Any) -> None:
        """A message from the browser, which is trusted no further than a link."""
        try:
            match message if is_declared(message, CARD_REQUESTS) else None:
                case ["press", label] if label in self._buttons:
                    self._buttons[label]()
                case ["cancel"] if self.busy:
                    self.cancel()
                    self.on_cancel()
                case ["pick", value]:
                    self.on_pick(value)
                case ["set", key, value] if key in self._controls:
                    self.values[key] = self._controls[key].read(value, self._controls[key].label)
                    self._show_controls(problem="")
                    self.on_change(key)
        except (TypeError, ValueError) as error:
            self._show_controls(problem=str(error))

    def _show_controls(self, problem: str) -> None:
        self.update(controls=[(control, self.values[key]) for key, control in self._controls.items()], problem=problem)


def rendered(task: Task, make: Callable[[], Any]) -> dict[str, Any]:
    """A figure as a card takes it. HoloViews is first imported here, off the event loop."""
    with task.holding(_DRAWING):
        from spinleap_app.figures.embedding import for_page

        return for_page(make(), task.tick)
