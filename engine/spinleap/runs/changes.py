"""What is done to a run as it goes: new rates, and sites that are set, removed or restored."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Integers
from spinleap.models import Model
from spinleap.sites.selection import Selection, unmistakable

MOST_CHANGES = 1_000_000
ACTIONS = ("on", "off", "remove", "restore")
_SITES_OF_KEPT_MODELS = 2**22
Chosen = Integers | tuple[str, ...] | None


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Change:
    """New values for a model's parameters, or sites set on or off, at one time or again and again.

    A record at the time of a change shows the state after it. Changes at one time are made in the order given.

    Args:
        at: The model time of the change.
        every: If given, it is made again at intervals of this length.
        on, off: Sites to turn on or off: a mask or a map of one, flat indices or labels. They are free to flip again.
        remove, restore: Sites to take out or put back. A removed site is off until it is restored.
        **parameters: New values for parameters of the model or of its kernel.

    Example:
        >>> seasons = [Change(0, every=1, infection=3), Change(0.5, every=1, infection=1)]
        >>> simulate(model, start=0.1, until=20, changes=[*seasons, Change(8, off=["Heath", "Bog"])])
    """

    at: float
    every: float | None
    on: Chosen
    """Flat indices or labels, as are `off`, `remove` and `restore`."""
    off: Chosen
    remove: Chosen
    restore: Chosen
    parameters: Mapping[str, Any]
    _selections: Mapping[str, Selection] = field(init=False)

    def __init__(
        self,
        at: float,
        *,
        every: float | None = None,
        on: Any = None,
        off: Any = None,
        remove: Any = None,
        restore: Any = None,
        **parameters: Any,
    ) -> None:
        given = zip(ACTIONS, (on, off, remove, restore), strict=True)
        selections = {name: Selection.of(name, sites) for name, sites in given if sites is not None}
        if not selections and not parameters:
            raise ValueError(
                "A Change needs something to change, as in Change(5, infection=0.5) or Change(5, off=[0])."
            )
        vars(self).update(
            {name: selections[name].members if name in selections else None for name in ACTIONS},
            at=checks.number("at", at, minimum=0, advice="It is the model time of the change.") + 0.0,
            every=None if every is None else checks.positive("every", every, "Leave it out for a single change."),
            parameters=MappingProxyType(parameters),
            _selections=selections,
        )

    @property
    def arguments(self) -> dict[str, Any]:
        """The keyword arguments that make it again."""
        own = {name: getattr(self, name) for name in ("at", "every", *ACTIONS)}
        return {name: value for name, value in own.items() if value is not None} | dict(self.parameters)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Change):
            return NotImplemented
        ours, theirs = self.arguments, other.arguments
        return ours.keys() == theirs.keys() and all(np.array_equal(ours[name], theirs[name]) for name in ours)

    def __hash__(self) -> int:
        return hash((self.at, self.every, frozenset(self.arguments)))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"parameters": dict(self.parameters)}

    def __repr__(self) -> str:
        _, *others = self.arguments.items()
        shown = (f"{name}={checks.shown(np.asarray(value).tolist())}" for name, value in others)
        return f"Change({self.at:.12g}, {', '.join(shown)})"


class Occurrence(NamedTuple):
    time: float
    number: int  # of the change, in its list


class Schedule:
    """Changes that are known to fit a model, and the order in which they fall. Many runs can share one."""

    def __init__(self, model: Model, changes: Iterable[Change] | Change | None = (), until: float = 0.0) -> None:
        """Refuses more than a million occurrences up to `until`."""
        if changes is not None and (not isinstance(changes, Iterable | Change) or isinstance(changes, Mapping | str)):
            raise TypeError(f"changes must be a list such as [Change(5, infection=0.5)], got {checks.shown(changes)}.")
        listed = [changes] if isinstance(changes, Change) else list(itertools.islice(changes or (), MOST_CHANGES + 1))
        for change in listed:
            if not isinstance(change, Change):
                raise TypeError(f"Each of changes must be a Change, got {checks.shown(change)}.")
        if len(listed) + sum(max(until - c.at, 0) // c.every for c in listed if c.every) > MOST_CHANGES:
            raise ValueError(
                f"These changes would be made more than {MOST_CHANGES:,} times, which is the limit. "
                "Give fewer, or a larger every."
            )
        self.model, self.changes, self._sites = model, tuple(listed), [{} for _ in listed]  # type: ignore[var-annotated]
        self._models: dict[tuple[int, Model], Model] = {}
        self._in_order = sorted(Occurrence(change.at, number) for number, change in enumerate(listed))
        for _, number in self._in_order:
            try:
                model = self._checked(number, model)
            except (TypeError, ValueError) as error:
                raise type(error)(f"In the change at time {listed[number].at:g}: {error}") from None
        self.changes = tuple(map(self._without_masks, range(len(listed))))

    def _checked(self, number: int, model: Model) -> Model:
        selections = self.changes[number]._selections
        self._sites[number] = sites = {name: own.flat_indices(model.sites, name) for name, own in selections.items()}
        for first, second in ("on", "off"), ("on", "remove"), ("remove", "restore"):
            if first in sites and second in sites and len(both := np.intersect1d(sites[first], sites[second])):
                raise ValueError(f"site {both[0]} is in both {first} and {second}. Keep it in one, or use two changes.")
        return self.model_after(number, model) if self.changes[number].parameters else model  # only these can be wrong

    def _without_masks(self, number: int) -> Change:
        """The same change, in the form that a scenario can hold."""
        change = self.changes[number]
        names = [name for name, own in change._selections.items() if own.mask is not None]
        masks: dict[str, Any] = {name: unmistakable(self.model.sites, self._sites[number][name]) for name in names}
        return Change(**change.arguments | masks) if masks else change

    def occurrences(self) -> Iterator[Occurrence]:
        """In order, and without end if a change repeats."""
        single = [first for first in self._in_order if self.changes[first.number].every is None]
        repeated = [self._repeats(number) for number, change in enumerate(self.changes) if change.every]
        return heapq.merge(single, *repeated) if repeated else iter(single)

    def _repeats(self, number: int) -> Iterator[Occurrence]:
        at, every = self.changes[number].at, self.changes[number].every or math.inf
        yield Occurrence(at, number)
        # Rounded, so that the third repeat of 0.1 ties with a change at 0.3, and they are made in the order given.
        yield from (Occurrence(float(f"{at + count * every:.15g}"), number) for count in itertools.count(1))

    def sites(self, number: int, action: str) -> Integers:
        """The flat indices of the sites that a change turns on, turns off, removes or restores."""
        return self._sites[number].get(action, np.empty(0, np.int64))  # type: ignore[no-any-return]

    def model_after(self, number: int, model: Model) -> Model:
        """The models are kept, as far as memory allows, so that replicates and repeats need not make them again."""
        change = self.changes[number]
        if not change.parameters and change.remove is change.restore is None:
            return model
        if kept := self._models.get((number, model)):
            return kept
        after = model.with_parameters(**change.parameters) if change.parameters else model
        if change.remove is not None or change.restore is not None:
            removed = np.zeros(model.sites.size, np.bool_) if model.removed is None else model.removed.copy()
            for action in "remove", "restore":
                if len(sites := self.sites(number, action)):
                    removed[model.sites.site_numbers(sites)] = action == "remove"
            after = after.without_sites(removed)
        if len(self._models) < min(_SITES_OF_KEPT_MODELS // model.sites.size, 1000):
            self._models[number, model] = after
        return after

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Schedule, (self.model, self.changes)
