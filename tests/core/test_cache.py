"""The cache of compiled code, in a small copy of the engine that can be upgraded and made read-only."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from spinleap.core import cache, cache_files

LOOP = """
from spinleap.core.jit import compiled
from spinleap.part import part

@compiled
def loop():
    return part()
"""
PART = """
from spinleap.core.jit import inlined
from spinleap.sizes import SIZE

@inlined
def part():
    return SIZE + 1
"""
PROGRAM = """
import os, pathlib, numba, platformdirs
numba.core.registry.cpu_target.target_context.refresh()  # imports what a user with no rights might not reach
from spinleap.core import cache
from spinleap.loop import loop
if user := int(os.environ.get("USER_ID", 0)):
    os.setuid(user)
os.umask(0o077)
cold = cache.needs_warming(program := pathlib.Path(loop.py_func.__code__.co_filename))
print(loop(), "compiled" if loop.stats.cache_misses else "loaded", "cold" if cold else "warm")
cache.mark_warm(program)
"""


@pytest.fixture
def install():
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o755)
        shutil.copytree(Path(cache.__file__).parent, folder / "spinleap/core", ignore=lambda *_: ["__pycache__"])
        for module, source in {"__init__": "", "loop": LOOP, "part": PART, "sizes": "SIZE = 10\n"}.items():
            (folder / f"spinleap/{module}.py").write_text(source)
        (folder / "spinleap/__pycache__").mkdir()
        (folder / "tmp").mkdir()
        (folder / "tmp").chmod(0o777)
        yield folder


def run(install, **settings):
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "XDG_"))}
    places = {"PYTHONPATH": str(install), "HOME": str(install / "no home"), "TMPDIR": str(install / "tmp")}
    command = [sys.executable, "-B", "-c", PROGRAM]
    return subprocess.check_output(command, env=kept | places | settings, cwd=install, text=True).strip()


def test_code_is_compiled_again_after_an_upgrade_and_for_another_processor(install):
    assert run(install) == "11 compiled cold"
    (install / "spinleap/part.py").write_text(PART.replace("+ 1", "+ 2"))
    assert run(install) == "12 compiled cold"
    (install / "spinleap/sizes.py").write_text("SIZE = 20\n")
    assert run(install) == "22 compiled cold"
    assert run(install) == "22 loaded warm"
    assert run(install, NUMBA_CPU_NAME="generic") == "22 compiled cold"


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="becomes another user")
def test_a_user_with_no_home_takes_what_root_warmed_and_keeps_the_rest_apart(install):
    assert run(install) == "11 compiled cold"
    assert run(install, USER_ID="54321") == "11 loaded warm"
    (install / "spinleap/part.py").write_text(PART.replace("+ 1", "+ 2"))
    assert run(install, USER_ID="54321") == "12 compiled cold"
    assert run(install, USER_ID="54321") == "12 loaded warm"
    (install / "tmp/spinleap-54321").chmod(0o777)  # now anyone could have put code there
    assert run(install, USER_ID="54321") == "12 compiled warm"


def test_damaged_files_are_passed_over_and_only_those_long_unused_are_removed(tmp_path, monkeypatch):
    monkeypatch.setattr(cache_files, "_folders", lambda: ([tmp_path], tmp_path))
    for name in "used.nbc", "unused.nbc", "damaged.nbc", "notes.txt":
        cache_files.keep(name, b"code")
        os.utime(tmp_path / name, (0, time.time() - 100 * 86_400))
    (tmp_path / "damaged.nbc").write_bytes((tmp_path / "used.nbc").read_bytes()[:-1])
    assert (cache_files.read("used.nbc"), cache_files.read("damaged.nbc")) == (b"code", None)
    cache_files._prune.cache_clear()
    cache_files.keep("new.nbc", b"")
    assert sorted(os.listdir(tmp_path)) == ["damaged.nbc", "new.nbc", "notes.txt", "used.nbc"]
