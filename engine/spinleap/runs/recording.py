"""Writing down a process as it goes."""

import warnings

import numpy as np

from spinleap.methods import Method
from spinleap.methods.process import Process
from spinleap.models import Model
from spinleap.runs.results import Run
from spinleap.summation.weights import Doubles


class Recording:
    def __init__(self, model: Model, process: Process, times: Doubles, keep_states: bool) -> None:
        self._model, self._process, self._times = model, process, times
        self._counts = np.empty(len(times))
        self._states = np.empty((len(times), *model.sites.shape), np.bool_) if keep_states else None

    def take(self, index: int | slice) -> None:
        self._counts[index] = self._process.count
        if self._states is not None:
            self._states[index] = self._process.state.reshape(self._model.sites.shape)

    def finish(self, method: Method, seed: int) -> Run:
        model, process = self._model, self._process
        if process.caution:
            warnings.warn(process.caution, RuntimeWarning, stacklevel=3)
        final = process.state.reshape(model.sites.shape)
        density = self._counts / model.sites.size
        return Run(model, method, seed, self._times, density, final, self._states, process.absorbed_at)
