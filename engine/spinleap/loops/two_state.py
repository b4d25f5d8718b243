"""One site during one step: a two-state chain with frozen rates.

Such a chain is redrawn at rate Q = q⁺ + q⁻, and a redraw turns it on with probability q⁺/Q. A single
uniform number says how the step ends. The redraws that led there, which matter only to a look inside
the step, come from a stream of the site's own. So looking never changes the path.
"""

import math

import numpy as np

from spinleap.core.jit import inlined
from spinleap.core.randomness import Key, bits, exponential, uniform

_STRETCH = 8.0  # redraws are made in stretches that expect this many, so that any one is found at once


@inlined
def leading_bytes(key: Key, group: int) -> Key:
    """The first eight bits of the numbers of sites 8·group to 8·group + 7. For most sites they are enough."""
    return bits(key, 2 * group)


@inlined
def site_number(key: Key, site: int) -> float:
    """The uniform number on (0, 1) that says how a site's step ends."""
    byte = leading_bytes(key, site >> 3) >> np.uint64(8 * (site & 7)) & np.uint64(255)
    rest = bits(key, 2 * site + 1) >> np.uint64(20)
    return (float(np.int64(byte << np.uint64(44) | rest)) + 0.5) * 2.0**-52


@inlined
def state_inside(
    was_on: bool, up: float, down: float, step: float, remaining: float, key: Key, site: int
) -> tuple[bool, int, float]:
    """The state when `remaining` is left of the step, a number for the redraw that set it, and a time
    left down to which it stays so.

    With nothing remaining, the site has flipped if its number is below (q/Q)(1 − e^−δQ), where q is the
    rate out of the state that it began in.
    """
    total, draw = up + down, site_number(key, site)
    redrawn = -math.expm1(-step * total) if draw < step * total else 0.0  # which saves the exponential
    if not draw < redrawn:
        return was_on, 0, -1.0
    flipped = redrawn * (down if was_on else up) / total
    ends_on = was_on != (draw < flipped)
    if remaining <= 0:
        return ends_on, 1, -1.0
    # From here on, time runs back from the end of the step, in units of 1/Q.
    own = bits(key, -1 - site)
    last, wanted = -math.log1p(-uniform(own, -1) * redrawn), remaining * total
    if wanted <= last:
        return ends_on, 1, -1.0
    stretch = int(min((wanted - last) / _STRETCH, 2.0**62))
    position = later = last + stretch * _STRETCH
    drawn = 0
    for _ in range(1000):  # ends long before this, unless Q is so large that positions lose their digits
        stream = bits(own, stretch)
        drawn += 2
        position += exponential(stream, drawn)
        if position > last + (stretch + 1) * _STRETCH:
            stretch, drawn = stretch + 1, 0
            position = last + stretch * _STRETCH
        elif position < wanted:
            later = position
        elif position < step * total:
            return (
                uniform(stream, drawn + 1) * total < up,
                4 + ends_on + drawn + (stretch << 10),
                later / total,
            )
        else:
            break
    return was_on, 2 + ends_on, later / total
