"""Every control of the page, and which of them a set-up shows."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from spinleap import Network
from spinleap_app import limits
from spinleap_app.setup.control import Control, round_up
from spinleap_app.setup.presets import KERNELS, METHODS, MODELS

if TYPE_CHECKING:
    from spinleap_app.setup.setup import Setup

_RATES, _SITES, _START, _COUPLING = "More parameters", "Sites and kernel", "Start", "Coupling"
LATTICES = ("lattice", "line")
COUPLINGS = {
    "basic": "Every run reads the same random numbers, so they part only where their rates differ.",
    "independent": "The runs share only their start. This shows what chance alone does.",
}
SPEED = Control("speed", "Speed", "slider", limits=(0.01, 100))
PLAY = Control("play", "Play", "switch")


def all_controls(setup: "Setup") -> Iterator[tuple[Control, bool]]:
    """Each control in the order of the page, and whether it applies to this set-up."""
    values, upload = setup.values, setup.upload
    sites, start = values["sites"], values["start"]
    on_lattice = sites in LATTICES
    has_kernel = sites != "network" and not (sites == "file" and upload and isinstance(upload.sites, Network))

    def span(key: str, usual: tuple[float, float]) -> tuple[float, float]:
        """The usual range, unless these sites called for a value that is lost in it."""
        suited = setup.suited.get(key)
        return usual if not suited or 0.1 < suited / usual[1] < 0.7 else (0, round_up(2.5 * suited))

    yield (
        Control("model", "Model", "choice", options={k: model.words.title for k, model in MODELS.items()}),
        True,
    )
    yield Control("method", "Method", "several", options={kind: kind.capitalize() for kind in METHODS}), True
    yield Control("step", "Step size", "slider", span=(0.01, 1.5), limits=(0.001, 100)), True
    parameters = MODELS[values["model"]].parameters()
    for name, parameter in parameters.items():
        if parameter.main and parameter.usual:
            yield Control(name, parameter.label, "slider", span=span(name, parameter.usual)), True
    yield (
        Control("reach", "Reach", "slider", span=(0.5, 16) if on_lattice else span("reach", (0, 4))),
        has_kernel,
    )
    yield Control("seed", "Seed", "whole", limits=(0, 2**53 - 1)), True
    for name, parameter in parameters.items():
        if parameter.usual is None:
            yield Control(name, parameter.label, "switch", _RATES), True
        elif not parameter.main:
            hint = "0 turns it off." if parameter.optional else ""
            yield Control(name, parameter.label, "slider", _RATES, span=parameter.usual, hint=hint), True

    kinds = {
        "lattice": "Lattice, 2-D",
        "line": "Line, 1-D",
        "landscape": "Habitat patches",
        "network": "Contact network",
    }
    if upload and upload.sites:
        kinds["file"] = upload.name
    yield Control("sites", "Sites", "choice", _SITES, kinds), True
    longest = limits.MAX_SIDE * (4 if sites == "line" else 1)
    yield Control("size", "Sites along a side", "whole", _SITES, limits=(2, longest)), on_lattice
    yield (
        Control("boundary", "Boundary", "choice", _SITES, {"open": "Open", "periodic": "Periodic"}),
        on_lattice,
    )
    yield Control("patches", "Patches", "whole", _SITES, limits=(2, limits.MAX_POINTS)), sites == "landscape"
    hint = "The standard deviation of the log of area."
    yield (
        Control("spread", "Spread of areas", "slider", _SITES, span=(0, 2), limits=(0, 3), hint=hint),
        sites == "landscape",
    )
    yield Control("nodes", "Nodes", "whole", _SITES, limits=(6, limits.MAX_POINTS)), sites == "network"
    shapes = {kind: kind.replace("-", " ").capitalize() for kind in KERNELS}
    yield Control("kernel", "Kernel", "choice", _SITES, shapes), has_kernel
    yield (
        Control("exponent", "Tail exponent", "slider", _SITES, span=(1, 6)),
        has_kernel and values["kernel"] == "power-law",
    )

    starts = {"random": "Random", "centre": "Central seed", "half": "Half and half"}
    survey = upload.survey if upload and sites == "file" else None
    yield (
        Control("start", "Start from", "choice", _START, starts | ({"observed": "Observed"} if survey else {})),
        True,
    )
    label = f"Share {MODELS[values['model']].words.on}"
    yield Control("chance", label, "slider", _START, limits=(0, 1)), start == "random"
    dates = {str(index): date for index, date in enumerate(survey.dates if survey else ())}
    yield Control("date", "Observed in", "choice", _START, dates), start == "observed" and len(dates) > 1
    couplings = {name: name.capitalize() for name in COUPLINGS}
    yield (
        Control("coupling", "Random numbers", "choice", _COUPLING, couplings, hint=COUPLINGS[values["coupling"]]),
        True,
    )
    yield SPEED, False
