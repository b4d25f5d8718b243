"""A sweep of the set-up over one or two parameters, as a phase diagram."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from spinleap import Scenario, Sweep, SweepStudy
from spinleap.plots.wording import method_name, parameter_name
from spinleap.studies import sweepable
from spinleap_app.live.tasks import Task
from spinleap_app.setup.control import Control
from spinleap_app.setup.controls import parameters_of
from spinleap_app.setup.existing_sites import without
from spinleap_app.setup.state import PageState
from spinleap_app.views.card import Card
from spinleap_app.views.study_card import Outcome, StudyCard, methods_of

_AXES = {"across": "Across", "up": "Up"}
_NOTHING = "nothing"
_RECORDS = 10
_COUNT = Control("values", "Values along an axis", "whole", limits=(2, 21))
_RUNS = Control("runs", "Runs at each point", "whole", limits=(1, 50))
_FULL = Control("full", "Start with every site on", "switch")
_STEPS = (0.1, 1.5)
_LEAST_STEP = 0.001


class PhaseDiagram(StudyCard):
    title, run_label, tables = "Sweep", "Run sweep", (None, "replicate")

    def __init__(self, card: Card, current: Callable[[Task], PageState]) -> None:
        super().__init__(card, current)
        self._suited: object = None
        self._names: dict[str, str] = {}
        self._spans: dict[str, tuple[float, float]] = {}
        card.on_change = self._changed

    def suit(self, scenario: Scenario) -> None:
        """Offer this set-up's parameters, unless they are those on offer."""
        model, spans = scenario.model, _spans(scenario)
        self._spans = spans
        # From a full start nothing would ever happen, if no site can then turn off.
        can_be_full = model.sites.size not in model.absorbing_counts
        if self._suited == (suited := (type(model), model.sites, list(spans), can_be_full)):
            return
        self._suited, self._names = suited, {name: parameter_name(model, name) for name in spans}
        main = [name for name, known in parameters_of(model).items() if known.main]
        across, up, *_ = *(main or list(spans)[:1]), _NOTHING
        values = {"across": across, "up": up, "values": 17 if up == _NOTHING else 9, "runs": 1, "full": can_be_full}
        self._show_controls(values | self._ends("across", across) | self._ends("up", up))

    def _ends(self, axis: str, name: str) -> dict[str, float]:
        return dict(zip((f"{axis}-from", f"{axis}-to"), self._spans.get(name, (0, 1)), strict=True))

    def _changed(self, key: str) -> None:
        if key in _AXES:
            self._show_controls(self.card.values | self._ends(key, self.card.values[key]))

    def _show_controls(self, values: dict[str, Any]) -> None:
        controls = []
        for axis, label in _AXES.items():
            options = self._names if axis == "across" else {_NOTHING: "Nothing: draw curves", **self._names}
            controls.append(Control(axis, label, "choice", options=options))
            if (name := values[axis]) != _NOTHING:
                low, high = self._spans[name]
                span, limits = (min(2 * low, 0), 2 * high), (_LEAST_STEP if name == "step" else -math.inf, math.inf)
                controls += [
                    Control(f"{axis}-{end}", f"{self._names[name]} {end}", "slider", span=span, limits=limits)
                    for end in ("from", "to")
                ]
        self.card.update(controls=[(control, values[control.key]) for control in (*controls, _COUNT, _RUNS, _FULL)])

    def _plan(self, scenario: Scenario) -> dict[str, SweepStudy]:
        self.suit(scenario)
        values, over = dict(self.card.values), {}
        for axis in _AXES:
            if (name := values[axis]) in over:
                raise ValueError("Choose two different parameters, or nothing for Up.")
            if name != _NOTHING:
                low, high = values[f"{axis}-from"], values[f"{axis}-to"]
                if not low < high:
                    raise ValueError(f"{self._names[name]} must go from a lower value to a higher one.")
                over[name] = [float(f"{value:.12g}") for value in np.linspace(low, high, values["values"])]
        model, start, until = scenario.model, 1.0 if values["full"] else scenario.start, scenario.until
        return {
            method_name(method): SweepStudy(
                model,
                method,
                over=over,
                start=start,
                until=until,
                every=until / _RECORDS,
                replicates=values["runs"],
                seed=scenario.seed,
                changes=without(scenario.changes, over),
            )
            for method in methods_of(scenario)
            if over.keys() <= set(sweepable(model, method))
        }

    def _take_up(self, outcome: Outcome) -> None:
        self._show_controls(dict(outcome.settings))

    def _warnings(self) -> list[str]:
        scenario, swept = self.shown.state.scenario, [self.shown.settings.get(axis) for axis in _AXES]
        changed = {name for change in scenario.changes for name in change.parameters}
        names = " and ".join(parameter_name(scenario.model, name) for name in swept if name in changed)
        return [f"The sweep sets {names} for the whole of each run, and ignores changes to that."] * bool(names)

    def _show(self, task: Task) -> None:
        sweeps: list[Sweep] = list(self.results().values())
        first = sweeps[0]
        model, until, names = first.model, first.times[-1], [parameter_name(first.model, n) for n in first.parameters]
        # With one run at each point, the risk would only say again where the share is 0.
        risky = first.data.sizes["replicate"] > 1 and any((sweep["extinction_risk"] > 0).any() for sweep in sweeps)
        quantities = ["late_density", *["extinction_risk"] * risky]

        def make() -> Any:
            import holoviews as hv

            from spinleap.plots.studies import phase_diagram

            return hv.Layout([panel for quantity in quantities for panel in phase_diagram(sweeps, quantity)])

        note = (
            f"{model.words.title} on {model.sites.size:,} sites. The late share is the mean from time "
            f"{until / 2:g} to {until:g}." + " The exact method has no step to vary." * ("step" in first.parameters)
        )
        self.card.update(note=self._with_cautions(note))
        summary = f"Phase diagram of the late share {model.words.on}, over {' and '.join(names)}."
        self.card.draw(task, make, " ".join([summary, *(_spoken(sweep, names) for sweep in sweeps)]))


def _spoken(sweep: Sweep, names: list[str]) -> str:
    late = sweep["late_density"]

    def at(place: dict[str, Any]) -> str:
        point = late.isel(place)
        where = (f"{name} {float(point[key]):g}" for name, key in zip(names, sweep.parameters, strict=True))
        return f"{float(point):.0%} at {' and '.join(where)}"

    count = f"{int(late.count())} of {late.size} points"
    return f"{method_name(sweep.method)}, {count}: from {at(late.argmin(...))} to {at(late.argmax(...))}."


def _spans(scenario: Scenario) -> dict[str, tuple[float, float]]:
    """A range for each parameter. The first is wide enough to show a threshold, and the second to cross it."""
    model, spans = scenario.model, dict[str, tuple[float, float]]()
    for name, known in parameters_of(model).items():
        if known.usual:
            value = model.parameter_values()[name] or 0
            rate = known.main and value > 0 and known.minimum == 0
            low, high = (0, (4 if spans else 2) * value) if rate else known.usual
            spans[name] = (high / 10 if known.optional else low, high)
    for name in sweepable(model, max(methods_of(scenario), key=lambda method: hasattr(method, "step"))):
        if name == "step":
            spans[name] = _STEPS
        elif value := getattr(model.kernel, name, None):
            spans[name] = (value / 2, 2.5 * value)
    return {name: (float(f"{low:.3g}"), float(f"{high:.3g}")) for name, (low, high) in spans.items()}
