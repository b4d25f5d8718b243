"""Rates that a visitor types. The names in them become sliders."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from spinleap import SpinSystem
from spinleap.models import RateTextError, names_in
from spinleap_app.setup.control import Control
from spinleap_app.setup.existing_sites import without
from spinleap_app.setup.state import PageState

RATES = ("up", "down")
_LINKS_OWN = (
    "lesson",
    "removed",
    "before",
    "changes",
    "play",
    "theme",
    "view",
    "mode",
    "file",
    "paper",
    "accurate",
    "curves",
)
_RESERVED = {"r": "the value that v would have with every site on", "area": "each site’s area", "pi": "the number π"}


def with_rates(state: PageState, settings: Mapping[str, Any], taken: Collection[str]) -> PageState:
    """With the `up`, `down` and constants that are among the settings. Others keep their last value, or are 1.

    They are set together, since a rate may be valid only with its own constants. None can have a `taken` name.
    """
    model = state.base.model
    assert isinstance(model, SpinSystem)
    texts = {rate: str(settings.get(rate, getattr(model, rate))).strip() for rate in RATES}
    constants = {}
    for rate, text in texts.items():
        for name in names_in(text, rate):
            if name in taken or name in _LINKS_OWN:
                start = next(word.start() for word in re.finditer(r"[^\W\d]\w*", text) if word[0] == name)
                reason = f"“{name}” is the name of another setting. Choose another name."
                raise RateTextError(rate, text, start, start + len(name), reason)
            if name in settings:
                constants[name] = Control(name, name, "slider").read(settings[name])
            elif name in model.constants or name not in getattr(model.sites, "columns", {}):
                constants[name] = model.constants.get(name, state.shelf.values.get(name, 1.0))
    gone = {name: value for name, value in model.constants.items() if name not in constants}
    state = state.with_base(
        model=replace(model, up=texts["up"], down=texts["down"], constants=constants),
        changes=without(state.base.changes, gone),
    )
    return replace(state, shelf=state.shelf.with_values(_numbers(gone))).anchored(_numbers(constants))


def _numbers(constants: Mapping[str, Any]) -> dict[str, float]:
    return {name: value for name, value in constants.items() if isinstance(value, float)}


def reserved_names_in(text: str) -> str:
    """A sentence on each name that looks like a constant, but has no slider."""
    words = re.findall(r"[^\W\d]\w*", text)
    return " ".join(
        f"{name} is {meaning}, so it has no slider." for name, meaning in _RESERVED.items() if name in words
    )


@contextmanager
def blamed_on_the_text(key: str, text: object) -> Iterator[None]:
    """A typed rate that is well formed but cannot run, such as a negative one, stays in its box to be mended."""
    try:
        yield
    except ValueError as error:
        if key not in RATES or isinstance(error, RateTextError):
            raise
        raise RateTextError(key, str(text), 0, len(str(text)), str(error)) from None
