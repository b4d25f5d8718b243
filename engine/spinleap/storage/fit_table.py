"""The [fit] table of a scenario."""

from collections.abc import Mapping
from typing import Any

import scipy

from spinleap.core import checks
from spinleap.fitting import FIT_METHODS, Fitting
from spinleap.storage.kinds import check_keys, checked_table, kind_in, kind_of, within
from spinleap.storage.scenario import Scenario

__all__ = ["FIT_METHOD_KINDS", "fitting_of"]

FIT_METHOD_KINDS = {kind_of(method): method for method in FIT_METHODS}
_KEYS = ("free", "method", "priors", "detection", "effective_draws", "most_sweeps")
_PRIOR_KINDS = ("uniform", "loguniform", "norm", "lognorm", "halfnorm", "truncnorm", "expon", "gamma", "beta")


def fitting_of(scenario: Scenario, **others: Any) -> Fitting:
    """The fit that a scenario's [fit] table asks for, not yet begun. `others` are more arguments of `Fitting`."""
    if (table := scenario.tables.get("fit")) is None or scenario.survey is None:
        example = ", ".join(f'"{name}"' for name in list(scenario.model.parameter_values())[:2])
        raise ValueError(f"The scenario has no [fit] table. Add one with the free parameters: free = [{example}].")
    with within("[fit]"):
        check_keys(table, _KEYS, ["free"])
        method = FIT_METHOD_KINDS[checks.choice("method", table.get("method", "exact"), FIT_METHOD_KINDS)]
    with within("[fit.priors]"):
        priors = {name: _prior(name, given) for name, given in checked_table(table.get("priors", {})).items()}
    with within("[fit]"):
        arguments = {**table, "method": method, "priors": priors, "seed": scenario.seed, **others}
        return Fitting(scenario.model, scenario.survey, **arguments)


def _prior(name: str, table: object) -> Any:
    """`kind` names a distribution of scipy.stats, and the other keys are its arguments."""
    if not isinstance(table, Mapping):
        raise ValueError(f'{name} must be like {{kind = "lognorm", s = 1, scale = 2}}, got {checks.shown(table)}.')
    with within(f"{name}:"):
        family = getattr(scipy.stats, kind_in(table, _PRIOR_KINDS))
        shapes = family.shapes.split(", ") if family.shapes else []
        check_keys(table, ["kind", *shapes, "loc", "scale"], shapes)
        return family(**{key: checks.number(key, value) for key, value in table.items() if key != "kind"})
