"""The scenario that each model opens with, as the values of the page's controls."""

import re
import tomllib
from dataclasses import MISSING, fields
from functools import cache
from typing import Any

from spinleap import Euler, Midpoint
from spinleap.kernels import KERNELS as KERNEL_CLASSES
from spinleap.models import MODELS as MODEL_CLASSES
from spinleap_app import assets


def kind_of(cls: type) -> str:
    """A class's name in lower case, with hyphens."""
    return re.sub("(?<=[a-z])(?=[A-Z])", "-", cls.__name__).lower()


MODELS: dict[str, Any] = {kind_of(model): model for model in MODEL_CLASSES}
KERNELS: dict[str, Any] = {kind_of(kernel): kernel for kernel in KERNEL_CLASSES}
METHODS = {kind_of(method): method for method in (Euler, Midpoint)}


@cache
def _scenario(model: str) -> dict[str, Any]:
    return tomllib.loads(assets.text(f"scenarios/{model}.toml"))


def strength(model: str) -> float | None:
    return _scenario(model)["view"].get("strength")  # type: ignore[no-any-return]


def preset(model: str) -> dict[str, Any]:
    scenario = _scenario(model)
    sites, kernel, start = scenario["sites"], scenario["kernel"], scenario["start"]
    shape = sites.get("shape", [256, 256])
    defaults = {
        field.name: field.default for field in fields(MODELS[model]) if field.metadata and field.default is not MISSING
    }
    return {
        **{name: 0 if value is None else value for name, value in defaults.items()},
        **{name: value for name, value in scenario["model"].items() if name != "kind"},
        "model": model,
        "method": [method["kind"] for method in scenario["methods"]],
        "step": scenario["methods"][0]["step"],
        "sites": sites["kind"] if sites["kind"] != "lattice" or len(shape) == 2 else "line",
        "size": shape[0],
        "boundary": "periodic" if sites.get("periodic") else "open",
        "patches": sites.get("patches", 900),
        "spread": sites.get("area_spread", 0.7),
        "nodes": sites.get("nodes", 500),
        "kernel": kernel["kind"],
        "reach": kernel.get("scale", kernel.get("radius")),
        "exponent": kernel.get("exponent", 3.0),
        "start": start if isinstance(start, str) else "random",
        "chance": 0.1 if isinstance(start, str) else start,
        "date": "0",
        "seed": scenario["seed"],
        "coupling": scenario["coupling"],
        "speed": scenario["view"]["speed"],
    }
