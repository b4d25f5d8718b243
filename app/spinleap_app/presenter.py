"""What the page is told of the set-up: its address, its lesson, the side bar, and whatever it asks to see."""

from typing import TYPE_CHECKING, Any

from spinleap.models import Model, RateTextError
from spinleap_app import sharing
from spinleap_app.live.scene import Scene
from spinleap_app.messages import ToStage
from spinleap_app.setup import by_hand, lessons, scenarios, tab_copy
from spinleap_app.setup.history import History
from spinleap_app.setup.inbox import Unread
from spinleap_app.setup.lesson import Lesson
from spinleap_app.setup.link import write_link
from spinleap_app.setup.python_script import script_of
from spinleap_app.setup.state import PageState
from spinleap_app.setup.tuning import tuned
from spinleap_app.views.side_bar import form

if TYPE_CHECKING:
    from spinleap_app.session import Page


class Presenter:
    """It belongs to a session, and runs in its thread."""

    def __init__(self, page: "Page") -> None:
        self._page = page
        self.lesson: Lesson | None = None  # that the page shows
        self._in_force: Model | None = None  # whose rates the sliders show
        self._copied: PageState | None = None  # that the tab has a copy of
        # A formula with a mistake is in no set-up. It stays in its box for as long as the good one behind it does.
        self._mistakes: dict[str, tuple[str, RateTextError]] = {}

    def keep_mistake(self, state: PageState, mistake: RateTextError) -> None:
        self._mistakes[mistake.rate] = str(getattr(state.base.model, mistake.rate, "")), mistake

    def forget_mistake(self, key: str) -> None:
        self._mistakes.pop(key, None)

    def forget_page(self) -> None:
        self.lesson = self._in_force = self._copied = None

    def answer(self, request: Any, state: PageState, scene: Scene | None) -> None:
        """The requests that change nothing."""
        tell = self._page.tell
        match request:
            case ["probe", site, run]:
                tell(probe=scene.probe(site, run) if scene else {"site": site, "run": run})
            case ["gallery"]:
                tell(gallery=lessons.gallery())
            case ["share", site]:
                tell(share=sharing.offer(tuned(state), site, self._page.public_address))
            case ["copy", number]:
                tell(copy=(number, None if state is self._copied else tab_copy.copy_of(tuned(state))))
                self._copied = state
            case ["download", "scenario"]:
                tell(download={"name": "scenario.toml", "text": scenarios.with_view_table(tuned(state)).to_toml()})
            case ["download", "map"] if scene:
                tell(download=scene.as_map())
            case ["download", "script"] if scene:
                text = script_of(state.scenario, scene.time or state.scenario.until)
                tell(download={"name": "repeat_run.py", "text": text})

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
