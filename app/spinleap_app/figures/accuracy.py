"""Error against step, and error against time taken."""

from typing import Any

import holoviews as hv
import numpy as np

from spinleap.experiments.accuracy import Trial, fit
from spinleap.plots import wording
from spinleap.plots.style import COLOURS, colour_of, dots, line, log_axis, panel


def figure(trials: list[Trial], exact_seconds: float, tolerance: float, error_name: str) -> Any:
    """An error of 0 has no place on log axes, and is left out."""
    by_step, by_time = [], []
    for kind in dict.fromkeys(type(trial.method) for trial in trials):
        own = [trial for trial in trials if type(trial.method) is kind and trial.error > 0]
        steps, errors, seconds = np.reshape([(t.method.step, t.error, t.seconds) for t in own], (-1, 3)).T
        clear, colour, name = np.array([t.clear for t in own], bool), colour_of(kind), wording.kind_name(kind)
        if fitted := fit(own):
            by_step.append(line(fitted.steps, fitted.errors, colour, f"{name}, slope {fitted.slope:.2f}"))
        by_time.append(line(seconds, errors, colour, name, width=1.5))
        for layers, x, label in (by_step, steps, "" if fitted else name), (by_time, seconds, ""):
            layers += [
                dots(x[clear], errors[clear], colour, label),
                dots(x[~clear], errors[~clear], colour, hollow=True),
            ]

    step_axis = log_axis("x", [trial.method.step for trial in trials])
    time_axis = log_axis("x", [exact_seconds, *(trial.seconds for trial in trials)], label=wording.duration)
    error_axis = log_axis("y", [tolerance, *(t.error for t in trials if t.error > 0)], label=wording.percent)
    by_time.append(line([exact_seconds] * 2, error_axis["ylim"], COLOURS["exact"], "Exact, with no error"))
    for layers, axis in (by_step, step_axis), (by_time, time_axis):
        layers.append(line(axis["xlim"], [tolerance] * 2, COLOURS["quiet"], "accepted", "dashed", width=1))
    return hv.Layout([
        panel(by_step, "Error against step", "step", error_name, **step_axis, **error_axis),
        panel(by_time, "Error against time taken", "time on one core", error_name, **time_axis, **error_axis),
    ])  # fmt: skip
