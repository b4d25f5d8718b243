import subprocess
import sys

import pytest

from spinleap.core import checks, resources, threads

GB = 10**9
CGROUPS = {
    "version 2, with the limits on the job above this step": {
        "membership": "0::/job/step\n",
        "job/step/memory.max": "max", "job/step/memory.current": "1", "job/step/cpu.max": "max 100000",
        "job/memory.max": f"{GB}", "job/memory.current": f"{GB - 10**8}", "job/cpu.max": "250000 100000",
        "job/memory.stat": f"anon 5\ninactive_file {2 * 10**8}\n",
    },
    "version 1, in a container that sees only its own group": {
        "membership": "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n",
        "memory/memory.limit_in_bytes": f"{GB}", "memory/memory.usage_in_bytes": f"{7 * 10**8}",
        "cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000",
    },
}  # fmt: skip


@pytest.fixture(autouse=True)
def large_computer(monkeypatch, tmp_path):
    monkeypatch.setattr(resources.os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)
    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "membership")
    for name in "SPINLEAP_THREADS", *resources._GRANTED_CORES:
        monkeypatch.delenv(name, raising=False)
    resources._core_limit.cache_clear()
    yield
    resources._core_limit.cache_clear()


def test_with_no_limits_all_cores_are_used():
    assert (resources.cores(), threads.thread_count()) == (64, 8)


@pytest.mark.parametrize("kind", CGROUPS)
def test_the_limits_of_a_container_are_kept(kind, tmp_path):
    for name, text in CGROUPS[kind].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (threads.thread_count(), resources.free_memory()) == (3, 0.3 * GB)
    with pytest.raises(ValueError, match=r"0\.3 GB is free"):
        checks.require_memory("This", 0.4 * GB, "")


def test_what_a_batch_job_was_granted_is_kept(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    assert resources.cores() == 4
    assert resources.free_memory() < 400 * 2**20


@pytest.mark.skipif(sys.platform != "linux", reason="others do not enforce it")
def test_a_run_past_ulimit_is_refused():
    program = """
import psutil, resource, spinleap as sl
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**9, -1))
model = sl.SIS(sl.Lattice((1000, 1000)), sl.Gaussian(1), infection=2, recovery=1)
sl.simulate(model, start=0.1, until=2, every=0.001, keep_states=True)
"""
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert "ValueError" in said
    assert "GB is free" in said


@pytest.mark.skipif(sys.platform == "win32", reason="every user has a home")
def test_figures_load_for_a_user_with_no_name_and_no_home():
    program = "import os, pwd; os.environ.pop('HOME', 0); pwd.getpwuid = {}.__getitem__; import spinleap.plots, bokeh"
    subprocess.run([sys.executable, "-c", program], check=True)
