"""Having compiled code ready before it is wanted. What later choices need is compiled in a process of its own."""

import atexit
import functools
import os
import subprocess
import sys
import threading
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import spinleap as sl
from spinleap.core import cache, spin, threads
from spinleap.loops import compile_exact_side, compile_other_side
from spinleap.models import Model
from spinleap.sites import generated
from spinleap.storage import MODEL_KINDS
from spinleap.summation import summations_for
from spinleap_app.live.scene import Scene
from spinleap_app.setup.edits import with_settings
from spinleap_app.setup.state import PageState

_THIS_FILE = Path(__file__)
_EXACT_SIDE, _IN_BACKGROUND = "exact-side", "in-background"


def _start_compiling(*arguments: str) -> "subprocess.Popen[bytes]":
    process = subprocess.Popen([sys.executable, "-m", __name__, *arguments], stdin=subprocess.DEVNULL)
    atexit.register(process.terminate)
    return process


def _open() -> None:
    """A process compiles on one core only, so with a cold cache a second one takes the exact run's loops."""
    is_cold = cache.needs_warming(_THIS_FILE) and cache.needs_warming(_THIS_FILE, _EXACT_SIDE)
    if is_cold and threads.thread_count() > 1:
        exact_side = _start_compiling(_EXACT_SIDE)
        compile_other_side(PageState().scenario.model)
        exact_side.wait()
    Scene(PageState())


_opening = threading.Thread(target=_open, name="spinleap-opening", daemon=True)


def load_opening_scene() -> None:
    """Load or compile the first page's loops while the browser is still fetching that page."""
    if _opening.ident is None:
        _opening.start()


def wait_for_opening_scene() -> None:
    """So as not to compile what the other process is compiling."""
    if _opening.is_alive():
        _opening.join()


@functools.cache
def warm_up_once() -> None:
    if not os.environ.get("SPINLEAP_NO_WARM_UP") and cache.needs_warming(_THIS_FILE):
        _start_compiling(_IN_BACKGROUND)


def _every_sum(sites: sl.Lattice | sl.Points, kernel: Any) -> None:
    for summation in summations_for(sites, kernel):
        model = sl.Voter(sites, kernel, summation=summation)
        model.rates(np.full(sites.shape, 0.5))
        sl.compare(model, [sl.Midpoint(0.1)], start=0.5, until=0.2, every=1, seed=0)


def _every_method(model: Model) -> None:
    methods = [sl.Exact(), sl.Gillespie(), sl.Euler(0.1), sl.Midpoint(0.1), sl.TauLeap(0.1), sl.IndependentSites()]
    for coupling in "basic", "clocks":
        sl.compare(model, methods, start=0.5, until=0.25, every=1, seed=0, coupling=coupling)
    for method in methods:
        sl.ensemble(model, method, start=0.5, until=0.25, every=1, replicates=1, seed=0)


def compile_everything() -> None:
    spin.spin_while(np.zeros(1, np.int64), 1)
    _every_sum(sl.Lattice((64, 64)), sl.Gaussian(3))
    for model in MODEL_KINDS:
        Scene(with_settings(PageState(), {"model": model}))
    Scene(with_settings(PageState(), {"model": "hanski", "half_saturation": 1}))
    Scene(with_settings(PageState(), {"sites": "network"}))
    island = Scene(with_settings(PageState(), {"sites": "island"}))
    island.clear([0, 0, 99, 99, 9], True)  # or the first stroke would wait
    island.advance(1, lambda: False)
    _every_method(sl.SIS(sl.Lattice((16, 16)), sl.Gaussian(3), infection=2, recovery=1))
    for sites in sl.Lattice((16, 16)), generated.landscape(500), generated.landscape(50):
        sl.compare(sl.IsingKac(sites, sl.PowerLaw(3, 3), beta=0.5), [sl.Euler(0.1)], start=0.5, until=0.1, seed=0)
    _every_method(sl.SIS(generated.small_world(50), infection=2, recovery=1))
    for kernel in sl.Gaussian(12), sl.Exponential(12), sl.PowerLaw(12, 3), sl.TopHat(12):
        _every_sum(generated.landscape(1500), kernel)
    cache.mark_warm(_THIS_FILE)


if __name__ == "__main__" and _EXACT_SIDE in sys.argv:
    compile_exact_side(PageState().scenario.model)
    cache.mark_warm(_THIS_FILE, _EXACT_SIDE)
elif __name__ == "__main__":
    if _IN_BACKGROUND in sys.argv and hasattr(os, "nice"):  # never when someone is waiting for it
        os.nice(19)
    warnings.simplefilter("ignore")
    if cache.needs_warming(_THIS_FILE):
        compile_everything()
