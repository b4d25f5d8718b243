import os
import runpy
import signal
import subprocess
import sys
import warnings
from unittest import mock

import pytest
from numba.core import event

import spinleap as sl
from spinleap.core import cache_files
from spinleap.storage.kinds import MODEL_KINDS
from spinleap_app.live import warm_up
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


@pytest.fixture
def started(monkeypatch):
    """The arguments of each process that would compile. It runs in this one, as if for the first time."""
    read, keep, markers, calls = cache_files.read, cache_files.keep, {}, []

    def start(*arguments):
        calls.append(arguments)
        monkeypatch.setattr(sys, "argv", ["warm_up", *arguments])
        runpy.run_path(warm_up.__file__, run_name="__main__")
        return mock.Mock()

    monkeypatch.setattr(cache_files, "read", lambda name: (markers.get if ".done" in name else read)(name))
    monkeypatch.setattr(
        cache_files, "keep", lambda name, new: (markers.setdefault if ".done" in name else keep)(name, new)
    )
    monkeypatch.setattr(warm_up, "_start_compiling", start)
    monkeypatch.setenv("SPINLEAP_THREADS", "2")
    return calls


def test_a_second_start_waits_for_no_compiler_even_if_the_first_was_cut_short(started):
    warm_up._open()
    warm_up._open()
    assert len(started) == 1


def test_only_compiling_that_nobody_waits_for_gives_way_to_other_programs(started, monkeypatch):
    monkeypatch.setattr(os, "nice", nice := mock.Mock(), raising=False)
    monkeypatch.delenv("SPINLEAP_NO_WARM_UP", raising=False)
    with warnings.catch_warnings():
        warm_up.warm_up_once.__wrapped__()
        warm_up._start_compiling()
    assert (len(started), nice.call_count) == (2, 1)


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
