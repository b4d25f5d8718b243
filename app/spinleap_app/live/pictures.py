"""The panels of a page, and the bytes that picture each."""

import math
from typing import Any

import numpy as np

from spinleap import Lattice
from spinleap.models import Model
from spinleap.storage import kind_of
from spinleap_app.live.playback import Playback
from spinleap_app.setup.methods import TITLES
from spinleap_app.setup.state import PageState

_FIELD_SIDE = 512  # a field on a larger lattice is averaged down


class Pictures:
    def __init__(self, state: PageState) -> None:
        sites = state.base.model.sites
        self._sites, self._kept, self._whole = sites, state.kept, not state.removed
        self.grain = (
            2 ** max(0, math.ceil(math.log2(max(sites.shape) / _FIELD_SIDE))) if isinstance(sites, Lattice) else 1
        )
        kinds = ["exact", *(kind_of(type(method)) for method in state.base.methods)]
        self.bias_of = (
            kinds.index("euler") if state.viewing.bias and "euler" in kinds else None
        )  # the run whose bias is shown
        self.bias_scale = 1e-4  # the largest predicted bias so far
        bits = math.prod(sites.shape[:-1]) * math.ceil(sites.shape[-1] / 8)
        field = math.prod(math.ceil(side / self.grain) for side in sites.shape)

        self.panels: list[dict[str, Any]] = [{"title": "Exact", "kind": "exact", "run": 0, "bytes": bits}]
        for run, method in enumerate(state.base.methods, 1):
            kind, step = kinds[run], getattr(method, "step", None)
            repeat = kinds[:run].count(kind)
            self.panels.append(
                {"title": TITLES[kind], "kind": kind, "run": run, "step": step, "repeat": repeat, "bytes": bits}
            )
            if run == self.bias_of:
                self.panels.append({"title": "Predicted bias", "kind": "bias", "bytes": field})
                self._step: Any = step
        if state.viewing.meanfield:
            self.panels.append({"title": "Mean field", "kind": "mean-field", "bytes": field})

    def predicted_bias(self, playback: Playback) -> np.ndarray:
        assert playback.forecast
        return np.asarray(playback.forecast.bias(self._step))

    def of(self, playback: Playback) -> bytes:
        """Each panel in turn. A run has one bit to a site, with each row filled to a whole byte."""
        return b"".join(self._one(panel, playback).tobytes() for panel in self.panels)

    def of_removed(self, model: Model) -> bytes | None:
        """The sites that changes have removed, in the form of a run's picture."""
        return None if model.removed is None else np.packbits(self._spread(model.removed), axis=-1).tobytes()

    def _one(self, panel: dict[str, Any], playback: Playback) -> np.ndarray:
        if "run" in panel:
            return np.packbits(self._spread(playback.race.processes[panel["run"]].state), axis=-1)
        assert playback.forecast
        if panel["kind"] == "mean-field":
            return np.asarray(255 * self._reduced(playback.forecast.state) + 0.5, np.uint8)
        bias = self._reduced(self.predicted_bias(playback)).clip(-1, 1)
        self.bias_scale = max(self.bias_scale, float(abs(bias).max()))
        return np.asarray(128.5 + 127 * np.cbrt(bias), np.uint8)  # the root keeps small values apart

    def _spread(self, values: np.ndarray) -> np.ndarray:
        """Over all the sites, with zeros for removed patches."""
        if self._whole:
            return self._sites.shaped(values)
        whole = np.zeros(self._sites.shape, values.dtype)
        whole[self._kept] = values
        return whole

    def _reduced(self, values: np.ndarray) -> np.ndarray:
        field = self._spread(values.astype(np.float32))
        for axis, side in enumerate(field.shape if self.grain > 1 else ()):
            starts = np.arange(0, side, self.grain)
            counts = np.diff(starts, append=side).reshape(-1, *[1] * (field.ndim - 1 - axis))
            field = np.add.reduceat(field, starts, axis) / counts
        return field
