"""The cores and memory that this process may use: the computer's, within the limits of a container or a batch job."""

import contextlib
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# What Slurm, Grid Engine, PBS, Torque and LSF have granted. Not every cluster enforces it.
_GRANTED_CORES = "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC"
# For versions 2 and 1 of cgroups: the limit, the usage, and the part of the usage that is only cached files.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ("inactive_file", "active_file")),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_inactive_file", "total_active_file")),
)


def cores() -> int:
    """How many cores can be kept busy."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, _core_limit())


def free_memory() -> float:
    """How many more bytes can be had."""
    return max(0, min(psutil.virtual_memory().available, *_room_in_cgroups(), *_room_in_process(), math.inf))


def ensure_home() -> None:
    """Name a home for a user who has none, as in some containers, since Bokeh does not load without one."""
    try:
        Path.home()
    except RuntimeError:
        os.environ["USERPROFILE" if os.name == "nt" else "HOME"] = os.path.abspath("/nonexistent")


@functools.cache
def _core_limit() -> int:
    limits = [sys.maxsize, *filter(None, map(_whole_setting, _GRANTED_CORES))]
    for group in _groups("cpu"):
        quota = _words(group / "cpu.max") or _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        if len(quota) == 2 and quota[0].isdecimal():  # "max" or -1 if there is none
            limits.append(math.ceil(int(quota[0]) / int(quota[1])))
    return min(limits)


def _room_in_cgroups() -> Iterator[int]:
    for group in _groups("memory"):
        for limit_file, usage_file, cached in _MEMORY_FILES:
            sizes = _words(group / limit_file) + _words(group / usage_file)
            if len(sizes) == 2 and sizes[0].isdecimal():
                words = _words(group / "memory.stat")
                stat = dict(zip(words[::2], words[1::2], strict=False))
                yield int(sizes[0]) - int(sizes[1]) + sum(int(stat.get(name, 0)) for name in cached)


def _room_in_process() -> Iterator[int]:
    """Under `ulimit -v`, `ulimit -d` and Slurm's --mem or --mem-per-cpu."""
    used = psutil.Process().memory_info()
    per_core = _whole_setting("SLURM_MEM_PER_CPU") * _whole_setting("SLURM_CPUS_ON_NODE")
    if megabytes := _whole_setting("SLURM_MEM_PER_NODE") or per_core:
        yield megabytes * 2**20 - used.rss
    if sys.platform == "linux":
        import resource

        for kind, taken in (resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - taken


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of those above it, since the limits of all apply."""
    for line in _words(_MEMBERSHIP):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(path.lstrip("/"))
            yield from (_CGROUPS / (controllers and controller) / group for group in (own, *own.parents))


def _words(file: Path) -> list[str]:
    with contextlib.suppress(OSError):
        return file.read_text().split()
    return []


def _whole_setting(name: str) -> int:
    """0 if it is not set."""
    return int(text) if (text := os.environ.get(name, "")).isdecimal() else 0
