"""What a visitor has put aside, and may come back to. Each set-up hands it on to the next."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from spinleap_app import limits
from spinleap_app.setup.data_set import DataSet

if TYPE_CHECKING:
    from spinleap_app.setup.state import PageState

_MOST_VALUES = 200


class Pairing(NamedTuple):
    """A model on some sites. Each pairing keeps the set-up that it last had."""

    model: str
    built_in: str
    sites: str  # their value in the list of Sites


@dataclass(frozen=True, eq=False)
class Shelf:
    data_sets: tuple[DataSet, ...] = ()
    setups: Mapping[Pairing, "PageState"] = field(default_factory=dict)  # in the order in which they were left
    values: Mapping[str, Any] = field(default_factory=dict)  # of settings that went out of sight, such as a constant

    def data_set(self, key: str) -> DataSet | None:
        return next((own for own in self.data_sets if own.key == key), None)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        others = [pair for pair in self.values.items() if pair[0] not in values]
        return replace(self, values=dict([*others, *values.items()][-_MOST_VALUES:]))

    def with_setup(self, state: "PageState") -> Self:
        others = {pairing: setup for pairing, setup in self.setups.items() if pairing != state.pairing}
        return replace(self, setups=others | {state.pairing: replace(state.at_rest(), shelf=Shelf(), lesson=None)})

    def last_setup_on(self, sites: str) -> "PageState | None":
        return next((self.setups[pairing] for pairing in reversed(list(self.setups)) if pairing.sites == sites), None)

    def listed(self, new: DataSet) -> DataSet:
        """The data set that has the same data, or else this one under a key and a name that no other has."""
        if known := next((own for own in self.data_sets if own.has_the_data_of(new)), None):
            return known
        if len(self.data_sets) >= limits.MAX_DATA_SETS:
            raise ValueError(f"The page holds {limits.MAX_DATA_SETS} data sets. Remove one under Own data first.")
        keys = (f"file-{number}" if number > 1 else "file" for number in itertools.count(1))
        names = (f"{new.name} ({number})" if number > 1 else new.name for number in itertools.count(1))
        name = next(name for name in names if all(own.name != name for own in self.data_sets))
        return replace(new, key=next(key for key in keys if not self.data_set(key)), name=name)

    def with_data_set(self, new: DataSet) -> Self:
        """In place of the one with its key, if there is one."""
        replaced = tuple(new if own.key == new.key else own for own in self.data_sets)
        return replace(self, data_sets=replaced if new in replaced else (*replaced, new))

    def without_data_set(self, key: str) -> Self:
        setups = {pairing: setup for pairing, setup in self.setups.items() if pairing.sites != key}
        return replace(self, data_sets=tuple(own for own in self.data_sets if own.key != key), setups=setups)
