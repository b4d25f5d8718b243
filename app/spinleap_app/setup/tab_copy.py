"""The copy of a set-up that its browser tab holds, for when the server no longer has the workspace."""

from dataclasses import replace
from urllib.parse import parse_qsl

from spinleap_app.messages import TabCopy
from spinleap_app.setup import scenarios
from spinleap_app.setup.existing_sites import on_existing_sites
from spinleap_app.setup.link import left_out, read_link
from spinleap_app.setup.state import PageState

_LONGEST = 3_000_000  # characters; a tab may store about five million


def copy_of(state: PageState) -> TabCopy:
    text, beyond_link = scenarios.with_view_table(state).to_toml(), left_out(state)
    lost = [f"the data set “{own.name}”" for own in state.shelf.data_sets if own is not state.data_set]
    if state.data_set and state.data_set.files:
        lost.append(f"the choices of how to read “{state.data_set.name}”")
    if state.lesson and not state.lesson.name:
        lost.append(f"the lesson “{state.lesson.title}”")
    return {
        "text": text if len(text) <= _LONGEST else "",
        "byHand": len(on_existing_sites(state.by_hand, state.base.model.sites, state.removed)),
        "beyondLink": beyond_link,
        "beyondText": lost,
    }


def recovered(link: str, text: bytes, by_hand: int) -> PageState:
    """From the scenario of a copy, whose last changes were made by hand, and the link that was in the address."""
    query = dict(parse_qsl(link.removeprefix("?")))
    state = scenarios.read_upload(query.get("file", "The scenario")[:250], text)
    planned = max(len(changes := state.base.changes) - max(by_hand, 0), 0)
    if not any(
        change.every or isinstance(own, tuple) for change in changes[planned:] for own in change.arguments.values()
    ):
        made = tuple(sorted(changes[planned:], key=lambda change: change.at))
        state = replace(state.with_base(changes=changes[:planned]), by_hand=made)
    lesson = read_link({"lesson": query["lesson"]}).state.lesson if "lesson" in query else None
    return replace(state, lesson=lesson)
