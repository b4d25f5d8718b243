"""A set-up as the query of an address."""

from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import urlencode

from spinleap_app.setup import presets
from spinleap_app.setup.controls import PLAY, SPEED, all_controls
from spinleap_app.setup.setup import Setup

_FIRST = ("model", "sites", "spread", "kernel", "start", "half_saturation")  # these decide what the others mean
_NOT_OURS = ("theme", "bokeh-", "utm_", "fbclid", "gclid")
_MOST_PARAMETERS = 60


class Opening(NamedTuple):
    setup: Setup
    playing: bool
    problems: list[str]


def read_link(query: Mapping[str, str]) -> Opening:
    """Each bad parameter is reported, and keeps its default."""
    setup, playing, problems = Setup(), True, []
    of_other_models = {name for model in presets.MODELS.values() for name in model.parameters()}
    keys = [key for key in _FIRST if key in query] + [key for key in query if key not in _FIRST]
    for key in keys[:_MOST_PARAMETERS]:
        ours = {control.key for control, _ in all_controls(setup)}
        try:
            if key == PLAY.key:
                playing = PLAY.read(query[key])
            elif not key.startswith(_NOT_OURS) and (key in ours or key not in of_other_models):
                setup = setup.edited(key, query[key])
        except (TypeError, ValueError) as error:
            problems.append(f"The link’s “{key[:40]}” was not used. {error}")
    return Opening(setup, playing, problems)


def write_link(setup: Setup) -> str:
    """Every value, so that the link outlives changes to the defaults. A file cannot travel in a link."""
    values = setup.values
    controls = [control for control, shown in all_controls(setup) if shown] + [SPEED]
    if values["sites"] == "file":
        controls = [control for control in controls if control.key in ("model", "method", "step", "seed")]
    pairs = {
        control.key: control.written(values[control.key]) for control in controls if control.key not in setup.unsuited
    }
    return urlencode(pairs, safe=",")
