"""Whether a model can give a survey at all."""

import numpy as np

from spinleap.core.arrays import Integers, State
from spinleap.fitting.likelihood import Sums
from spinleap.fitting.records import Records
from spinleap.models import Model
from spinleap.models.law import DOWN, UP, rate_ranges


def flip_ranks(sums: Sums, records: Records) -> Integers:
    """By gap and site, how many other flips must come one after another before the site can leave its state.

    It follows which states each site could be in, and raises at the first record that is not among them.
    """
    model, size = sums.model, sums.model.sites.size
    may_be, ranks = records.evidence[:, 0] > 0, np.zeros((len(records.gaps), size), np.int64)
    traps, signed = _traps(model, records), model.kernel is None and model.weights.signed
    for gap in range(len(records.gaps)):
        for rank in range(2 * size + 1):
            low, high = sums.potentials(np.stack([~may_be[DOWN], may_be[UP]]) * 1.0)
            if signed:
                low, high = np.zeros(size), model.weights.row_sums
            rates = rate_ranges(model.law, model.law.traits, high, low)[1]
            if not (opened := (rates > 0) & ~may_be & ~traps[:, gap + 1]).any():
                break
            may_be |= opened
            ranks[gap, opened.any(axis=0)] = rank
        may_be &= records.evidence[:, gap + 1] > 0
        if len(stuck := np.flatnonzero(~may_be.any(axis=0))):
            raise impossible(model, records, int(stuck[0]), gap + 1, len(stuck))
    return ranks


def _traps(model: Model, records: Records) -> State:
    """By state, date and site: whether the site could never leave that state, though its next record says it did."""
    rates, ruled_out = rate_ranges(model.law, model.law.traits, model.weights.row_sums)[1], records.evidence == 0
    for date in reversed(range(len(records.gaps))):
        ruled_out[:, date] |= ruled_out[:, date + 1] & ~records.certain[date]
    return np.asarray(ruled_out & (rates[::-1, None] == 0))


def impossible(model: Model, records: Records, site: int, date: int, count: int = 1) -> ValueError:
    """The error for a site that cannot get to its record at a date. `count` sites cannot, in all."""
    turns_on, high = bool(records.filled[date, site]), model.weights.row_sums[[site]]
    rates = rate_ranges(model.law, model.law.traits[[site]], high)[1]
    state, values = model.words.on if turns_on else model.words.off, model.parameter_values()
    zeros = [name for name, value in values.items() if not isinstance(value, bool | None) and not np.any(value)]
    rescuers = [
        name for name in zeros if model.parameter_kind(name) != "exponent" and _opens(model, name, site, turns_on)
    ]
    remedies = [f"give {name} a value above 0 or make it free" for name in rescuers]
    if rates[int(turns_on), 0] > 0 or not high[0]:
        cause = f"no site that pulls on it can be {state} by then"
        remedies += ["widen the kernel"] * (model.kernel is not None)
    else:
        cause = "the rate of that is 0"
    if records.detection == 1:
        remedies.append(f"give a detection below 1 if {model.words.on} sites can be missed")
    others = f" So are the records of {count - 1:,} more sites at that date." if count > 1 else ""
    return ValueError(
        f"The survey is impossible under this model: it has {records.place(site, date)} become {state}, but {cause}."
        f"{others} Check the record" + "".join(f"; or {remedy}" for remedy in remedies) + "."
    )


def _opens(model: Model, name: str, site: int, turns_on: bool) -> bool:
    """Whether a parameter, raised from 0, raises a site's rate of turning on or off."""
    potentials, ends = np.array([0, model.weights.row_sums[site]]), []
    try:
        for version in (model, model.with_parameters(**{name: 1.0})):
            ends.append(version.rates_at(potentials, version.law.traits[[site, site]])[not turns_on])
    except ValueError:
        return False
    return bool((ends[1] > ends[0]).any())
