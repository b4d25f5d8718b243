"""The controls, drawn from their descriptions."""

import contextlib
from collections.abc import Sequence
from typing import Any, ClassVar

from spinleap import SpinSystem
from spinleap.models import RateTextError, mathml
from spinleap.theory import rate_curves
from spinleap_app import assets
from spinleap_app.messages import ToSideBar
from spinleap_app.setup.control import Control
from spinleap_app.setup.controls import shown_controls
from spinleap_app.setup.inbox import Unread
from spinleap_app.setup.own_rates import reserved_names_in
from spinleap_app.setup.state import PageState
from spinleap_app.views.component import Component
from spinleap_app.wording import for_visitors

MADE_UP = "These rates are made up, to give something to watch. They are not fitted to your data."
_HOW_TO_TYPE = "v is the weighted sum of the sites that are on. Other names become sliders."
_CURVES = Control("curves", "The rates against the potential v", "curves")


class SideBar(Component):
    """Each message is a whole form."""

    _esm = assets.text("js/side_bar.js")
    _importmap = assets.import_map(*assets.imports_of("side_bar"))  # type: ignore[assignment]
    _stylesheets: ClassVar = [assets.text("css/parts.css"), assets.text("css/side_bar.css")]


def form(state: PageState, unread: Unread | None = None, mistakes: Sequence[RateTextError] = ()) -> ToSideBar:
    model = state.latest_model
    controls = [control.described(value) for control, value in shown_controls(state)]
    rates = [[model.words.on, model.formulas[0]], [model.words.off, model.formulas[1]]]
    story = model.words.story
    if isinstance(model, SpinSystem):
        controls, rates, story = _with_own_rates(controls, model, mistakes), [], _HOW_TO_TYPE
    report: dict[str, Any] | None = None
    if data_set := state.data_set or next(reversed(state.shelf.data_sets), None):
        notes = data_set.files.reading.notes if data_set.files else []
        report = {"summary": data_set.summary, "notes": list(map(for_visitors, notes))}
    elif unread:
        report = {"summary": unread.files.reading.summary, "notes": []}
    caveat = MADE_UP if state.guesses.made_up else ""
    return {"controls": controls, "rates": rates, "story": story, "caveat": caveat, "upload": report}


def _with_own_rates(controls: list[dict[str, Any]], model: SpinSystem, mistakes: Sequence[RateTextError]) -> list[Any]:
    """Each rate is typeset, or shown as it was typed with the mistake in it; and both are plotted."""
    _, *formulas = controls[:3]
    for formula in formulas:
        formula["math"], formula["hint"] = mathml(formula["value"]), reserved_names_in(formula["value"])
        for mistake in (own for own in mistakes if own.rate == formula["key"]):
            formula["value"] = mistake.text
            formula["mistake"] = {"start": mistake.start, "end": mistake.end, "reason": for_visitors(mistake.reason)}
    with contextlib.suppress(ValueError):  # rates that cannot run are refused when the scene is built
        potential, up, down, equilibria = rate_curves(model)
        curves = {"potential": potential.tolist(), "up": up.tolist(), "down": down.tolist()}
        controls.insert(3, _CURVES.described(curves | {"equilibria": [found._asdict() for found in equilibria]}))
    return controls
