"""What a run leaves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spinleap.methods import Method
from spinleap.models import Model
from spinleap.summation.weights import Doubles


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    model: Model
    method: Method
    seed: int
    times: Doubles
    density: Doubles
    """The share of sites that are on, at each time."""
    final: NDArray[np.bool_]
    states: NDArray[np.bool_] | None
    """The state at each time, if `keep_states` was set."""
    absorbed_at: float | None
    """When all sites came to be alike with no way out, as at extinction or consensus; else None."""

    def __repr__(self) -> str:
        fate = "" if self.absorbed_at is None else f", absorbed at {self.absorbed_at:.4g}"
        return (
            f"<Run of {type(self.model).__name__} on {self.model.sites.size:,} sites by {self.method}, "
            f"seed {self.seed}: density {self.density[0]:.3g} to {self.density[-1]:.3g} "
            f"at time {self.times[-1]:g}{fate}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Arrays are by method and time."""

    exact: Run
    runs: tuple[Run, ...]
    coupling: str
    error: Doubles
    """The share of sites that differ from the exact run."""
    max_error: Doubles
    """The largest error so far, over all events and not only the recorded times."""

    @property
    def times(self) -> Doubles:
        return self.exact.times

    @property
    def seed(self) -> int:
        return self.exact.seed

    @property
    def bias(self) -> Doubles:
        """The exact density minus that of each method."""
        densities: Doubles = np.reshape([run.density for run in self.runs], self.error.shape)
        return self.exact.density - densities

    def __repr__(self) -> str:
        rows = (
            f"\n  {run.method}: at most {worst:.2%} wrong"
            for run, worst in zip(self.runs, self.max_error[:, -1], strict=True)
        )
        return f"<Comparison under the {self.coupling} coupling with {self.exact!r}{''.join(rows)}>"
