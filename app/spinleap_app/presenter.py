"""Keeping the page in step with the set-up: its address, its lesson, Undo and Redo, and the side bar."""

from typing import TYPE_CHECKING

from spinleap.models import Model, RateTextError
from spinleap_app.messages import ToStage
from spinleap_app.setup import by_hand, lessons
from spinleap_app.setup.history import History
from spinleap_app.setup.inbox import Unread
from spinleap_app.setup.lesson import Lesson
from spinleap_app.setup.link import write_link
from spinleap_app.setup.state import PageState
from spinleap_app.views.side_bar import form

if TYPE_CHECKING:
    from spinleap_app.session import Page


class Presenter:
    """It belongs to a session, and runs in its thread."""

    def __init__(self, page: "Page") -> None:
        self._page = page
        self.lesson: Lesson | None = None  # that the page shows
        self._in_force: Model | None = None  # whose rates the sliders show
        # A formula with a mistake is in no set-up. It stays in its box for as long as the good one behind it does.
        self._mistakes: dict[str, tuple[str, RateTextError]] = {}

    def keep_mistake(self, state: PageState, mistake: RateTextError) -> None:
        self._mistakes[mistake.rate] = str(getattr(state.base.model, mistake.rate, "")), mistake

    def forget_mistake(self, key: str) -> None:
        self._mistakes.pop(key, None)

    def forget_page(self) -> None:
        self.lesson = None

    def show(self, history: History, in_force: Model | None, unread: Unread | None, with_link: bool) -> None:
        """`in_force` is the run's model at the time on the screen."""
        state = history.present.state
        message: ToStage = {
            "transport": {"speed": state.viewing.speed},
            "history": {"undo": bool(history.past), "redo": bool(history.future)},
            "setup": {
                "name": history.present.name,
                "link": write_link(state) if with_link else None,
                "step": f"{state.lesson.title} {state.lesson.position}" if state.lesson else "",
            },
        }
        if state.lesson is not self.lesson:
            message["lesson"], self.lesson = lessons.described(state.lesson) if state.lesson else None, state.lesson
        self._page.tell(**message)
        self._show_form(state, in_force, unread)
        self._page.refresh_views()

    def follow_rates(self, state: PageState, in_force: Model, unread: Unread | None) -> None:
        """The sliders move when the run passes a change of rate, in either direction."""
        if in_force is not self._in_force and any(change.parameters for change in state.scenario.changes):
            self._show_form(state, in_force, unread)

    def _show_form(self, state: PageState, in_force: Model | None, unread: Unread | None) -> None:
        model, self._in_force = state.base.model, in_force
        mistakes = [own for good, own in self._mistakes.values() if str(getattr(model, own.rate, "")) == good]
        self._page.show_form(form(by_hand.with_rates_in_force(state, in_force), unread, mistakes))
