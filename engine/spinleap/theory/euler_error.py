from collections.abc import Iterable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from spinleap.core.arrays import Doubles
from spinleap.models import Model
from spinleap.runs.arguments import Start
from spinleap.runs.changes import Change
from spinleap.runs.results import Result
from spinleap.theory.mean_field import solved


@dataclass(frozen=True, eq=False, repr=False)
class EulerError(Result):
    """What `euler_error` found.

    Example:
        >>> error = euler_error(model, start=0.1, until=5)
        >>> error.times, error.mean, error.states[-1]
    """

    times: Doubles
    mean: Doubles
    """Over the sites: the limit of (exact density − Euler's density) / step."""
    states: Doubles
    """𝓔 at each site, with time first."""
    model: Model
    start: Start
    every: float | None = None
    changes: tuple[Change, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<EulerError of {type(self.model).__name__} on {self.model.sites.size:,} sites: "
            f"mean {self.mean[-1]:.3g} at time {self.times[-1]:g}>"
        )


def euler_error(
    model: Model,
    *,
    start: ArrayLike,
    until: float | None = None,
    every: float | None = None,
    times: ArrayLike | None = None,
    changes: Iterable[Change] = (),
) -> EulerError:
    """Solve 𝓔′ = J𝓔 + ½J*q(ρ) from 𝓔(0) = 0, for the bias of Euler's method in units of its step.

    J is the Jacobian of the drift q at the mean field ρ, and J* is J without its diagonal.

    Args:
        model, start, until, every, times: As for `mean_field`.
        changes: Likewise. Those that set or remove sites are taken to fall where a step begins.

    Returns:
        An `EulerError`, with its `times`, its `mean` over the sites and its `states`.

    Example:
        >>> 0.05 * euler_error(model, start=0.1, until=5).mean[-1]  # the exact density less that of Euler(0.05)
    """
    return EulerError(*solved(model, start, until, every, times, changes, with_error=True))
