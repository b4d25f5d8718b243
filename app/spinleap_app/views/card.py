"""One card of a secondary view: words, controls, buttons, a figure, and at most one job."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from spinleap_app.live.jobs import Job
from spinleap_app.setup.control import Control

if TYPE_CHECKING:
    from spinleap_app.views.sheet import SheetHost

_DRAWING = threading.Lock()  # HoloViews keeps its options in tables that all threads share


class Card:
    """`update`, `draw` and `download` may be called from a job. The rest, and all callbacks, run on the event loop."""

    def __init__(self, host: "SheetHost", send: Callable[..., None]) -> None:
        self._host, self._send = host, send
        self._buttons: Mapping[str, Callable[[], None]] = {}
        self._controls: dict[str, Control] = {}
        self._job: Job | None = None
        self._working = threading.Lock()  # a new job waits until the one that it replaces has unwound
        self.values: dict[str, Any] = {}
        """What each control holds."""
        self.on_change: Callable[[str], None] = lambda key: None
        self.on_pick: Callable[[float], None] = lambda value: None
        """Hears a click on a mark that is `pickable`. The number is unchecked."""
        self.on_cancel: Callable[[], None] = lambda: None

    def update(
        self, *, buttons: Mapping[str, Callable[[], None]] | None = None,
        controls: Sequence[tuple[Control, Any]] | None = None, **parts: Any,
    ) -> None:  # fmt: skip
        """Change some parts of the card. All words are shown as plain text.

        From top to bottom they are `title`, `headline`, `text`, `controls` with their values, `buttons` by label,
        `problem`, the figure, `table` (rows of strings under a row of headings) and `note`. `primary` is the label
        of the button that stands out, `hidden` hides the card, and `figure=None` takes its figure away.
        """
        if buttons is not None:
            self._buttons, parts["buttons"] = buttons, list(buttons)
        if controls is not None:
            self._controls = {control.key: control for control, _ in controls}
            self.values = {control.key: value for control, value in controls}
            parts["controls"] = [
                {**asdict(control), "options": list(control.options.items()), "limits": None, "value": value}
                for control, value in controls
            ]
        self._send(**parts)

    def draw(self, job: Job, make: Callable[[], Any], summary: str) -> None:
        """Show the HoloViews figure that `make` returns. `summary` says what it shows, for those who cannot see it."""
        self.update(figure=rendered(job, make), summary=summary)

    def download(self, name: str, data: bytes) -> None:
        self._send(download={"name": name, "data": data})

    @property
    def busy(self) -> bool:
        return self._job is not None

    def start(self, work: Callable[[Job], None], then: Callable[[], None] = lambda: None) -> None:
        """Run `work` in place of any job under way, with a progress bar and a Cancel button.

        A ValueError from it is shown on the card. `then` is called once it has ended, unless it was cancelled.
        """

        def alone(job: Job) -> None:
            with job.holding(self._working):
                work(job)

        def tell(**parts: Any) -> None:
            def if_current() -> None:
                if self._job is job:
                    self._job = job if parts["progress"] else None
                    self.update(**parts)
                    if not self._job:
                        then()

            self._host.soon(if_current)

        if self._job:
            self._job.cancel()
        job = self._job = Job(
            self._host.share, alone,
            report=lambda done, doing: tell(progress=[done, doing]),
            finish=lambda problem: tell(progress=None, problem=problem),
        )  # fmt: skip
        self.update(progress=[0, ""], problem="")
        job.thread.start()

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()
            self._job = None
            self.update(progress=None)

    def receive(self, message: Any) -> None:
        """A message from the browser, which is trusted no further than a link."""
        try:
            match message:
                case ["press", str(label)] if label in self._buttons:
                    self._buttons[label]()
                case ["cancel"] if self.busy:
                    self.cancel()
                    self.on_cancel()
                case ["pick", int(value) | float(value)]:
                    self.on_pick(value)
                case ["set", str(key), value] if key in self._controls:
                    self.values[key] = self._controls[key].read(value)
                    self._show_controls(problem="")
                    self.on_change(key)
        except (TypeError, ValueError) as error:
            self._show_controls(problem=str(error))

    def _show_controls(self, problem: str) -> None:
        self.update(controls=[(control, self.values[key]) for key, control in self._controls.items()], problem=problem)


def rendered(job: Job, make: Callable[[], Any]) -> dict[str, Any]:
    """A figure as a card takes it. HoloViews is first imported here, off the event loop."""
    with job.holding(_DRAWING):
        from spinleap_app.figures.embedding import for_page

        return for_page(make(), job.tick)
