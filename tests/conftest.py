import gc
import os
import signal

from hypothesis import settings

# A shell makes a background job ignore Ctrl-C, and the processes that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# NumPy's own threads spin while they wait, and the other worker needs that core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Have glibc keep freed memory for the next array. Fresh pages are dear, above all in a virtual machine.
os.environ.setdefault("GLIBC_TUNABLES", "glibc.malloc.mmap_max=0:glibc.malloc.trim_threshold=1000000000")

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")


def pytest_collection_finish():
    gc.freeze()  # or each full collection would go through all the tests and modules again
