import argparse
import importlib
import platform

from benchmarks.report import Row
from spinleap.core.threads import thread_count

SUITES = (
    "exact",
    "compare",
    "lattices",
    "steps",
    "scaling",
    "peers",
    "release",
    "points",
    "theory",
    "advice",
    "studies",
    "fitting",
    "fit_coverage",
    "readers",
    "live",
    "load",
    "classroom",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("suites", nargs="*", metavar="suite", help=f"any of {', '.join(SUITES)}; by default, all")
chosen = parser.parse_args().suites or SUITES
if unknown := set(chosen) - set(SUITES):
    parser.error(f"there is no suite {unknown.pop()!r}; choose from {', '.join(SUITES)}")

print(f"{platform.machine()}, {thread_count()} threads, Python {platform.python_version()}")
missed: list[Row] = []
for suite in chosen:
    print(f"\n## {suite}\n\n| What | Result | Target | From |\n| --- | --- | --- | --- |")
    for row in importlib.import_module(f"benchmarks.{suite}").measure():
        print(row, flush=True)
        missed += [row] * (not row.met)
print(f"\nTargets missed: {len(missed)}")
raise SystemExit(bool(missed))
