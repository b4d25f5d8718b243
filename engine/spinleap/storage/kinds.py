"""The tables of a scenario: `kind` names a class, and the other keys are its arguments."""

import difflib
import inspect
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any, TypeVar

from spinleap.core import checks
from spinleap.data.edge_list import LINK_ROLES
from spinleap.kernels import KERNELS
from spinleap.methods import METHODS
from spinleap.models import MODELS, Model, SpinSystem
from spinleap.runs.changes import ACTIONS

Tables = dict[str, Any]
T = TypeVar("T")

RUN_KEYS = ("format", "seed", "start", "until", "every", "coupling", "keep_states", "keep_events", "replicates")


def kind_of(cls: type) -> str:
    """A class's name in lower case, with hyphens."""
    return re.sub("(?<=[a-z])(?=[A-Z])", "-", cls.__name__).lower()


MODEL_KINDS: dict[str, type[Model]] = {kind_of(model): model for model in (*MODELS, SpinSystem)}
KERNEL_KINDS = {kind_of(kernel): kernel for kernel in KERNELS}
METHOD_KINDS = {kind_of(method): method for method in METHODS}

# "IsingKac", "ising_kac" and "Ising–Kac" all mean "ising-kac".
_SPELLINGS = {kind.replace("-", ""): kind for kind in (*MODEL_KINDS, *KERNEL_KINDS, *METHOD_KINDS, "small-world")}
# What these keys and tables hold may be text that only looks like a number, such as a site's label.
_COLUMN_KEYS = ("x", "y", "z", "label", "date", "onset", *LINK_ROLES)
_TEXT_KEYS = ("labels", "dates", "file", "sheet", "layer", "survey", "up", "down", *ACTIONS, *_COLUMN_KEYS)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def as_meant(value: Any, key: str = "") -> Any:
    """Tables as their typist meant them: a kind in any letter case, and a number or a flag in quotation marks."""
    if key in ("lesson", "view", "georeference"):
        return value
    if isinstance(value, Mapping):
        has_file = "file" in value or isinstance(value.get("survey"), str)
        headings = ("area", "presence") if has_file else ()  # without a file, these keys hold numbers
        return {name: item if name in headings else as_meant(item, name) for name, item in value.items()}
    if key in _TEXT_KEYS or (key == "start" and isinstance(value, list)):
        return value
    if isinstance(value, list):
        return [item if type(item) in (int, float) else as_meant(item, key) for item in value]
    if not isinstance(value, str):
        return value
    word = value.strip().lower()
    if _NUMBER.fullmatch(word):
        return int(word) if word.lstrip("+-").isdecimal() else float(word)
    if word in ("true", "false"):
        return word == "true"
    if key in ("kind", "coupling") or (key == "start" and word in ("centre", "half", "observed")):
        return _SPELLINGS.get(re.sub(r"[\W_]", "", word), word)
    return value


@contextmanager
def within(place: str = "") -> Iterator[None]:
    """Say which table a mistake is in. In a file, a value of the wrong kind is one more bad value."""
    try:
        yield
    except (TypeError, ValueError) as error:
        message = str(error).replace("True or False", "true or false")
        raise ValueError(f"{place} {message}".strip()) from None


def checked_table(table: object) -> Mapping[str, Any]:
    if not isinstance(table, Mapping):
        raise ValueError(f"must be a table, with its keys on the lines under that heading, got {checks.shown(table)}.")
    return table


def check_keys(table: Mapping[str, Any], known: Collection[str], required: Iterable[str] = ()) -> None:
    for key in table:
        if key in known:
            continue
        if key in RUN_KEYS:
            remedy = "Move it to the top of the file, above the first heading."
        elif nearest := difflib.get_close_matches(str(key)[:60].lower(), known, n=1):
            remedy = f"Did you mean {nearest[0]!r}?"
        else:
            remedy = f"The keys are {', '.join(known)}."
        raise ValueError(f"{checks.shown(key)} is not a known key. {remedy}")
    if missing := [key for key in required if key not in table]:
        raise ValueError(f"{' and '.join(missing)} must be given.")


def kind_in(table: Mapping[str, Any], kinds: Collection[str]) -> str:
    if "kind" not in table:
        misspelt = difflib.get_close_matches("kind", [str(key)[:60].lower() for key in table], n=1)
        slip = f", and {misspelt[0]!r} is not a known key" if misspelt else ""
        raise ValueError(f"kind must be given{slip}. It is one of {', '.join(map(repr, kinds))}.")
    return checks.choice("kind", table["kind"], kinds)


def built(table: object, kinds: Mapping[str, Callable[..., T]], **others: object) -> T:
    """The value that a table describes. `others` are the arguments that have tables of their own."""
    table = checked_table(table)
    cls = kinds[kind_in(table, kinds)]
    own = [p for p in inspect.signature(cls).parameters.values() if p.name not in others]
    check_keys(table, ["kind", *(p.name for p in own)], [p.name for p in own if p.default is p.empty])
    return cls(**others, **{key: table[key] for key in table if key != "kind"})


def table_of(value: Any, kinds: Mapping[str, type]) -> Tables:
    """The table that describes a value. Defaults are spelt out, so that it outlasts a change in them."""
    if type(value) not in kinds.values() or not getattr(value, "is_data", True):
        raise ValueError(
            f"A scenario cannot describe a {type(value).__name__}, which is Python code. "
            f"It can describe {', '.join(cls.__name__ for cls in kinds.values())}, with rates as text or numbers."
        )
    arguments = {field.name: getattr(value, field.name) for field in fields(value) if field.init}
    return {"kind": kind_of(type(value))} | {
        name: given for name, given in arguments.items() if given is not None and name not in ("sites", "kernel")
    }
