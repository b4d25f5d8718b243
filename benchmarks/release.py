"""This code against the last release, on one thread. No work may take over a fifth longer."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.classroom import release_environment
from benchmarks.report import Row, ratio, threads

_LAST_RELEASE = "2997ce1"
_MUST_DOUBLE = "`compare`, Ising–Kac", "`compare`, 5,000 points", "`compare`, a power law"


def _times(**environment: str) -> dict[str, float]:
    command = [sys.executable, "-m", "benchmarks.release_workloads"]
    return dict(json.loads(subprocess.check_output(command, env=os.environ | environment)))


def measure() -> Iterator[Row]:
    with threads(1), release_environment(_LAST_RELEASE) as environment:
        rounds = [(_times(**environment), _times()) for _ in range(2)]
    for name in rounds[0][0]:
        old, new = (min(own[side][name] for own in rounds) for side in range(2))
        yield ratio(f"{name}: speed over the release", old, new, at_least=2 if name in _MUST_DOUBLE else 1 / 1.2)
