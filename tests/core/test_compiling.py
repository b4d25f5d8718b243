import os
import signal
import subprocess
import sys

import pytest
from numba.core import event

import spinleap as sl
from spinleap.storage.kinds import MODEL_KINDS
from spinleap_app.live.scene import Scene
from spinleap_app.live.warm_up import compile_everything
from spinleap_app.setup.controls import shown_controls
from spinleap_app.setup.edits import with_settings
from spinleap_app.setup.state import PageState


def test_no_slider_compiles_anything():
    compile_everything()
    with event.install_recorder("numba:compile") as compilations:
        for model in MODEL_KINDS:
            setup = with_settings(PageState(), {"model": model, "size": 96, "patches": 600})
            for control, _ in shown_controls(setup):
                for value in control.span if control.kind == "slider" else ():
                    Scene(with_settings(setup, {control.key: value or 0.05})).advance(0.3, lambda: False)
    assert not [found.data["dispatcher"] for _, found in compilations.buffer]


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize("method", [sl.Exact(), sl.Gillespie(), sl.Midpoint(0.1)], ids=str)
def test_ctrl_c_stops_an_endless_run(method):
    program = f"""
import signal, threading, os, spinleap as sl
model = sl.IsingKac(sl.Lattice((64, 64)), sl.Gaussian(4), beta=1)
sl.simulate(model, sl.{method}, start=0.5, until=0.5)
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
sl.simulate(model, sl.{method}, start=0.5, until=1e9, every=1e9)
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=200)
    assert (ended.returncode, ended.stderr.split()[-1]) == (-signal.SIGINT, "KeyboardInterrupt")
