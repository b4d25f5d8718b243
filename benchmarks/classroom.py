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
_SERVE = [sys.executable, "-c", "from spinleap_app import cli; cli.main()", "--no-browser", "--port", "{port}"]
_SCENES = {"the first screen": "", "an epidemic that fills the lattice": "start=random&chance=0.6"}


class Served(NamedTuple):
    """What a visitor got, on average."""

    frames: float  # a second
    speed: float  # as a share of that asked for
    milliseconds: float  # of the server's processor time, for a frame


@contextmanager
def release_environment() -> Iterator[dict[str, str]]:
    """The variables under which Python runs the release, taken from this repository's history."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=dashboard.ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield {"PYTHONPATH": os.pathsep.join(str(Path(folder, part)) for part in ("engine", "app"))}


async def _serve_a_class(site: str, server: psutil.Process, query: str) -> Served:
    first = await Visitor.open(site, query)  # which loads the compiled code
    first.say("play", True)
    await first.until(lambda: first.time > 2, patience=600)
    await first.close()
    visitors = await asyncio.gather(*(Visitor.open(site, f"{query}&seed={seed}&play=0") for seed in range(_CLASS)))
    for visitor in visitors:
        visitor.say("play", True)
    await asyncio.sleep(2)

    def totals() -> tuple[float, ...]:
        played = fmean(visitor.time / visitor.speed for visitor in visitors)
        return time.perf_counter(), fmean(one.frames for one in visitors), played, sum(server.cpu_times()[:2])

    before = totals()
    await asyncio.sleep(_SECONDS)
    seconds, frames, played, used = (after - earlier for after, earlier in zip(totals(), before, strict=True))
    await asyncio.gather(*(visitor.close() for visitor in visitors))
    return Served(frames / seconds, played / seconds, 1000 * used / (_CLASS * frames))


def served(queries: list[str], **environment: str) -> list[Served]:
    with dashboard.serving(_SERVE, **environment) as (site, process):
        return [asyncio.run(_serve_a_class(site, psutil.Process(process.pid), query)) for query in queries]


def measure() -> Iterator[Row]:
    with release_environment() as environment:
        released = served([*_SCENES.values()], **environment)
    for name, old, new in zip(_SCENES, released, served([*_SCENES.values()]), strict=True):
        what = f"{_CLASS} seeds of {name}, over the release"
        yield Row(f"{what}: frames", new.frames / old.frames, f"{new.frames:.1f} / {old.frames:.1f} a second", 1.5)
        detail = f"{new.speed:.0%} / {old.speed:.0%} of the speed asked for"
        yield Row(f"{what}: model time", new.speed / old.speed, detail, at_least=min(1.5, 0.95 / old.speed))
        detail = f"{new.milliseconds:.2f} ms / {old.milliseconds:.2f} ms"
        yield Row(f"{what}: processor time for a frame", new.milliseconds / old.milliseconds, detail)
    for name in LESSONS:
        (got,) = served([f"lesson={name}&until=1000"])  # so that it does not pause
        yield Row(
            f"{_CLASS} seeds of the lesson {name}: frames a second", got.frames, f"at {got.speed:.0%} of its speed"
        )
