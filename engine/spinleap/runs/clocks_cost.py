"""What the clocks coupling costs. Every flip of its exact run touches all sites, so it suits small systems."""

from spinleap.loops.clocks.exact import flip_cost
from spinleap.models import Model

MOST_SITES = 2**17
_MOST_SECONDS = 120  # for every site to flip once


def clocks_refusal(model: Model) -> str | None:
    """Why the clocks are hopeless for a model, or None if they are not. It answers at once for a huge one."""
    size = model.sites.size
    if size > MOST_SITES:
        reason = f"its limit is {MOST_SITES:,} sites, and this model has {size:,}"
    elif (seconds := size * flip_cost(model) / 1e9) > _MOST_SECONDS:
        reason = f"here it would take about {seconds / 60:.0f} minutes for each of the {size:,} sites to flip once"
    else:
        return None
    return f'The "clocks" coupling visits every site at every flip: {reason}. Use the "basic" coupling, or fewer sites.'
