"""A class of thirty with a seed each: this server against the release's, and on every lesson."""

import asyncio
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import psutil

from benchmarks.browser import dashboard
from benchmarks.report import Row
from benchmarks.visitor import Visitor
from spinleap_app.setup.lessons import LESSONS

RELEASE = "19cfe7d"
_CLASS, _SECONDS = 30, 10
_SECONDS_OF_A_LESSON = 3  # which then has not yet paused at the end of its first step
_SERVE = [sys.executable, "-c", "from spinleap_app import cli; cli.main()", "--no-browser", "--port", "{port}"]
_SCENES = {"the first screen": "", "an epidemic that fills the lattice": "start=random&chance=0.6"}


class Served(NamedTuple):
    """What a visitor got, on average."""

    frames: float  # a second
    speed: float  # as a share of that asked for
    milliseconds: float  # of the server's processor time, for a frame


@contextmanager
def release_environment(commit: str = RELEASE) -> Iterator[dict[str, str]]:
    """The variables under which Python runs the release: the checkout in SPINLEAP_RELEASE, or one from git."""
    if checkout := os.environ.get("SPINLEAP_RELEASE"):
        yield _running_from(checkout)
        return
    archive = subprocess.run(["git", "archive", commit], cwd=dashboard.ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield _running_from(folder)


def _running_from(checkout: str) -> dict[str, str]:
    if not Path(checkout, "app", "spinleap_app").is_dir():  # or today's code would be measured against itself
        raise SystemExit(f"{checkout} is not a checkout of spinleap.")
    return {"PYTHONPATH": os.pathsep.join(str(Path(checkout, part).resolve()) for part in ("engine", "app"))}


async def _serve_a_class(site: str, server: psutil.Process, query: str, seconds: float) -> Served:
    first = await Visitor.open(site, query)  # which loads the compiled code
    first.say("play", True)
    await first.until(lambda: first.time > 2, patience=600)
    await first.close()
    visitors = await asyncio.gather(*(Visitor.open(site, f"{query}&seed={seed}&play=0") for seed in range(_CLASS)))
    for visitor in visitors:
        visitor.say("play", True)
    await asyncio.sleep(seconds / 5)

    def totals() -> tuple[float, ...]:
        played = fmean(visitor.time / visitor.speed for visitor in visitors)
        return time.perf_counter(), fmean(one.frames for one in visitors), played, sum(server.cpu_times()[:2])

    before = totals()
    await asyncio.sleep(seconds)
    seconds, frames, played, used = (after - earlier for after, earlier in zip(totals(), before, strict=True))
    await asyncio.gather(*(visitor.close() for visitor in visitors))
    return Served(frames / seconds, played / seconds, 1000 * used / (_CLASS * frames))


def served(query: str, seconds: float, **environment: str) -> Served:
    """By a new server, so that no earlier class is still being cleared away."""
    with dashboard.serving(_SERVE, **environment) as (site, process):
        return asyncio.run(_serve_a_class(site, psutil.Process(process.pid), query, seconds))


def measure() -> Iterator[Row]:
    with release_environment() as environment:
        pairs = [(served(query, _SECONDS, **environment), served(query, _SECONDS)) for query in _SCENES.values()]
    for name, (old, new) in zip(_SCENES, pairs, strict=True):
        what = f"{_CLASS} seeds of {name}, over the release"
        yield Row(f"{what}: frames", new.frames / old.frames, f"{new.frames:.1f} / {old.frames:.1f} a second", 1.5)
        detail = f"{new.speed:.0%} / {old.speed:.0%} of the speed asked for"
        yield Row(f"{what}: model time", new.speed / old.speed, detail, at_least=min(1.5, 0.95 / old.speed))
        detail = f"{new.milliseconds:.2f} ms / {old.milliseconds:.2f} ms"
        yield Row(f"{what}: processor time for a frame", new.milliseconds / old.milliseconds, detail)
    for name in LESSONS:
        got = served(f"lesson={name}", _SECONDS_OF_A_LESSON)
        yield Row(
            f"{_CLASS} seeds of the lesson {name}: frames a second", got.frames, f"at {got.speed:.0%} of its speed"
        )
