"""Every control of the page, and which of them a set-up shows."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from spinleap import Network
from spinleap.storage.kinds import KERNEL_KINDS, MODEL_KINDS
from spinleap_app import limits
from spinleap_app.setup.control import Control, round_up
from spinleap_app.setup.methods import STEP_LIMITS, TITLES, has_step
from spinleap_app.setup.upload import Given

if TYPE_CHECKING:
    from spinleap_app.setup.setup import Setup

_RATES, _SITES, _START = "More parameters", "Sites and kernel", "Start"
_STEPS, _THEORY = "Methods and their steps", "Coupling and theory"
LATTICES = ("lattice", "line")
COUPLINGS = {
    "basic": "Every run reads the same random numbers, so they part only where their rates differ.",
    "clocks": "The paper’s own: each run reads a site’s clocks at its own pace, so a lag is kept. For small systems.",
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
        suited = abs(setup.suited.get(key, 0))
        return usual if not suited or 0.05 < suited / usual[1] < 0.8 else (0, round_up(2.5 * suited))

    yield (
        Control("model", "Model", "choice", options={k: model.words.title for k, model in MODEL_KINDS.items()}),
        True,
    )
    yield Control("method", "Method", "several", options={kind: TITLES[kind] for kind in ("euler", "midpoint")}), True
    own_steps = "Moving this resets the methods’ own steps." if any(step for _, step in values["method"]) else ""
    yield Control("step", "Step size", "slider", span=(0.01, 1.5), limits=STEP_LIMITS, hint=own_steps), True
    parameters = MODEL_KINDS[values["model"]].parameters()
    for name, parameter in parameters.items():
        if parameter.main and parameter.usual:
            yield Control(name, parameter.label, "slider", span=span(name, parameter.usual)), True
    yield (
        Control("reach", "Reach", "slider", span=span("reach", (0.5, 16) if on_lattice else (0, 4))),
        has_kernel,
    )
    yield Control("seed", "Seed", "whole", limits=(0, 2**53 - 1)), True
    yield from _method_controls(setup)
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
    longest = max(4 * limits.MAX_SIDE, limits.MAX_POINTS) if sites == "line" else limits.MAX_SIDE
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
    hint = "This share of the patches is removed, at random."
    yield (
        Control("lost", "Habitat lost", "slider", _SITES, span=(0, 0.9), limits=(0, 0.99), hint=hint),
        setup.has_patches,
    )
    yield Control("nodes", "Nodes", "whole", _SITES, limits=(6, limits.MAX_POINTS)), sites == "network"
    shapes = {kind: kind.replace("-", " ").capitalize() for kind in KERNEL_KINDS}
    yield Control("kernel", "Kernel", "choice", _SITES, shapes), has_kernel
    yield (
        Control("exponent", "Tail exponent", "slider", _SITES, span=(1, 6)),
        has_kernel and values["kernel"] == "power-law",
    )

    starts = {"random": "Random", "centre": "Central seed", "half": "Half and half"}
    survey = upload.survey if upload and sites == "file" else None
    if survey:
        starts["observed"] = "Observed"
    if sites == "file" and isinstance(upload, Given) and upload.start is not None:
        starts["given"] = "As in the scenario"
    yield Control("start", "Start from", "choice", _START, starts), True
    label = f"Share {MODEL_KINDS[values['model']].words.on}"
    yield Control("chance", label, "slider", _START, limits=(0, 1)), start == "random"
    dates = {str(index): date for index, date in enumerate(survey.dates if survey else ())}
    yield Control("date", "Observed in", "choice", _START, dates), start == "observed" and len(dates) > 1
    hint = "For studies, step advice and a line’s picture. A lesson pauses here."
    yield Control("until", "Time span", "slider", _START, span=(1, 100), limits=(0.001, 1e6), hint=hint), True
    yield SPEED, False


def _method_controls(setup: "Setup") -> Iterator[tuple[Control, bool]]:
    values = setup.values
    kinds = [chosen.kind for chosen in values["method"]]
    stepping = any(map(has_step, kinds))
    options = {kind: title + ":" * has_step(kind) for kind, title in TITLES.items()}  # a colon: it takes a step
    yield Control("method", "Beside the exact run", "methods", _STEPS, options), True
    hint = "For n sites: 1/√n for Euler, and 1/∜n for midpoint."
    yield Control("paper", "Use the paper’s steps", "action", _STEPS, hint=hint), stepping
    yield Control("accuracy", "Accuracy in density", "slider", _STEPS, span=(0.001, 0.1), limits=(1e-5, 1)), stepping
    hint = "The largest whose bias stays within it, over the time span."
    yield Control("accurate", "Use steps for this accuracy", "action", _STEPS, hint=hint), stepping

    couplings = {name: name.capitalize() for name in COUPLINGS}
    yield Control("coupling", "Coupling", "choice", _THEORY, couplings, hint=COUPLINGS[values["coupling"]]), True
    hint = "The equation that the run follows when each site feels many others."
    yield Control("meanfield", "Show the mean field", "switch", _THEORY, hint=hint), True
    hint = "Step × 𝓔, which the bias tends to for small steps."
    yield Control("bias", "Show Euler’s predicted bias", "switch", _THEORY, hint=hint), "euler" in kinds
