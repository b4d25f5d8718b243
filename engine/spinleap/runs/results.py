"""What a run leaves."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles
from spinleap.methods import Method
from spinleap.models import Model
from spinleap.runs.arguments import Start, timing_of
from spinleap.runs.changes import Change

if TYPE_CHECKING:
    import xarray

    from spinleap.storage.scenario import Scenario


class Result:
    """What can be done with any result. The layers above do the work, and are imported when it is asked for."""

    @property
    def version(self) -> str:
        """The release of spinleap that made it."""
        from spinleap import __version__

        return str(vars(self).get("_version", __version__))

    def _credit(self, version: str) -> None:
        vars(self)["_version"] = version

    def warn_if_of_another_release(self) -> None:
        """Before a replay, whose path may then differ."""
        if self.version != Result().version:
            warnings.warn(
                f"This was made by spinleap {self.version}, and the same seed may take another path in "
                f"{Result().version}. Install spinleap=={self.version} to replay it exactly.",
                stacklevel=3,
            )

    def require_this_release(self) -> None:
        """Before a study is resumed, so that every replicate in it can be replayed."""
        if self.version != Result().version:
            raise ValueError(
                f"The earlier study is of spinleap {self.version}, and its seeds take other paths in "
                f"{Result().version}. Resume it with that release, or start afresh."
            )

    @property
    def scenario(self) -> "Scenario":
        """Its set-up, with the sites themselves. For a run or a study, `scenario.run()` gives it again."""
        from spinleap.storage.dataset import scenario_of

        return scenario_of(self)

    def to_xarray(self) -> "xarray.Dataset":
        """The arrays with their coordinates, as `save` writes them."""
        from spinleap.storage.dataset import dataset_of

        return dataset_of(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NetCDF file, which `load` or plain xarray opens. An earlier file is replaced whole or not at all."""
        from spinleap.storage.saved import save

        save(self, path)

    def to_csv(self, path: str | os.PathLike[str], by: str | Sequence[str] | None = None) -> None:
        """Write a table with a row for each "time", "site", "replicate" or "event", or for each pair of two.

        By default the rows are the times, or the points of a sweep.
        """
        from spinleap.storage.export import export

        export(self, path, by)

    def to_map(self, path: str | os.PathLike[str], what: str | None = None) -> None:
        """Write the value at each site as a map that lies, in a GIS, where the sites were read from.

        Args:
            path: Ending in .tif for a GeoTIFF of a lattice, or in .gpkg for a GeoPackage of points.
            what: For a run or a comparison, the last "state" (the default) or the "occupancy" over its kept states.
                An ensemble and the mean field give their occupancy at the last time.

        Example:
            >>> study.to_map("risk.tif")  # doctest: +SKIP
        """
        from spinleap.storage.maps import to_map

        to_map(self, path, what)

    def plot(self, *what: Any, **options: Any) -> Any:
        """A HoloViews figure."""
        from spinleap.plots.results import plot

        return plot(self, *what, **options)


class Lane(NamedTuple):
    """A run's place in a comparison, on which its random numbers depend."""

    coupling: str
    methods: tuple[Method, ...]
    number: int  # 0 for the exact run


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result):
    """One path of a model, as `simulate` recorded it.

    Example:
        >>> run = simulate(model, start=0.1, until=5, seed=1)
        >>> run.times[-1], run.density[-1], run.final.shape
        >>> run.save("run.nc")
    """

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
    clamped: int = 0
    """How often tau-leaping took a site out of {0, 1} and had to clamp it; 0 for other methods."""
    events: NDArray[np.void] | None = None
    """Every flip in order, if `keep_events` was set, with the fields time, site (a flat index), state and source.

    In an exact run of rates that are linear in the potential, the source is the site that was copied or that passed
    the infection on. For any other flip it is −1. An event unpacks as (time, site, state).
    """
    start: Start = 0.0
    """As it was given: a probability, an array of them, or a state."""
    every: float | None = None
    lane: Lane | None = None
    changes: tuple[Change, ...] = ()

    def replay(self, **keep: bool) -> "Run":
        """Make this run again. `keep_states` and `keep_events` choose what is kept this time."""
        from spinleap.runs.compare import compare
        from spinleap.runs.simulate import simulate

        self.warn_if_of_another_release()
        arguments: dict[str, Any] = {**self.arguments, **keep}
        if self.lane is None:
            return simulate(self.model, self.method, **arguments)
        race = compare(self.model, self.lane.methods, coupling=self.lane.coupling, **arguments)
        return (race.exact, *race.runs)[self.lane.number]

    @property
    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of `simulate` that gave it."""
        kept = {"keep_states": self.states, "keep_events": self.events}
        given = {"seed": self.seed, "start": self.start, **timing_of(self.times, self.every)}
        given |= {"changes": self.changes} if self.changes else {}
        return given | {name: True for name, array in kept.items() if array is not None}

    def __repr__(self) -> str:
        fate = "" if self.absorbed_at is None else f", absorbed at {self.absorbed_at:.4g}"
        fate += f", clamped {self.clamped:,} times" if self.clamped else ""
        return (
            f"<Run of {type(self.model).__name__} on {self.model.sites.size:,} sites by {self.method}, "
            f"seed {self.seed}: density {self.density[0]:.3g} to {self.density[-1]:.3g} "
            f"at time {self.times[-1]:g}{fate}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Some methods beside the exact run, as `compare` recorded them. Arrays are by method and time.

    Example:
        >>> race = compare(model, [Euler(0.1), Midpoint(0.1)], start=0.1, until=5, seed=1)
        >>> race.exact.density, race.runs[0].density, race.error[0], race.bias[0]
    """

    exact: Run
    runs: tuple[Run, ...]
    coupling: str
    error: Doubles
    """The share of sites that differ from the exact run."""
    max_error: Doubles
    """The largest error so far, over all events and not only the recorded times."""

    def __post_init__(self) -> None:
        exact, *runs = (
            replace(run, lane=Lane(self.coupling, self.methods, number))
            for number, run in enumerate((self.exact, *self.runs))
        )
        vars(self).update(exact=exact, runs=tuple(runs))

    def replay(self, **keep: bool) -> "Comparison":
        """Make this comparison again. `keep_states` and `keep_events` choose what is kept this time."""
        from spinleap.runs.compare import compare

        self.warn_if_of_another_release()
        arguments: dict[str, Any] = {**self.exact.arguments, **keep}
        return compare(self.model, self.methods, coupling=self.coupling, **arguments)

    def _credit(self, version: str) -> None:
        for result in (self, self.exact, *self.runs):
            Result._credit(result, version)

    @property
    def model(self) -> Model:
        return self.exact.model

    @property
    def methods(self) -> tuple[Method, ...]:
        return tuple(run.method for run in self.runs)

    @property
    def times(self) -> Doubles:
        return self.exact.times

    @property
    def start(self) -> Start:
        return self.exact.start

    @property
    def every(self) -> float | None:
        return self.exact.every

    @property
    def changes(self) -> tuple[Change, ...]:
        return self.exact.changes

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
            f"\n  {run.method}: density {run.density[-1]:.3g}, {last:.2%} of sites wrong, and at most {worst:.2%}"
            + (f"; clamped {run.clamped:,} times" if run.clamped else "")
            for run, last, worst in zip(self.runs, self.error[:, -1], self.max_error[:, -1], strict=True)
        )
        return f"<Comparison under the {self.coupling} coupling with the {repr(self.exact)[1:-1]}{''.join(rows)}>"
