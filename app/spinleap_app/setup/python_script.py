"""A Python script that repeats a run of the page. Everything in it is written by `repr`, so names stay text."""

from pprint import pformat
from textwrap import indent

from spinleap import Scenario

_SCRIPT = '''"""Repeats a run of the spinleap dashboard, up to the time that it showed."""

{imports}import spinleap as sl

scenario = sl.Scenario.from_tables(
{tables}
)
race = scenario.run()

densities, errors = [run.density[-1] for run in (race.exact, *race.runs)], race.error[:, -1]
print(f"Exact: density {{densities[0]:.1%}}")
for method, density, error in zip(scenario.methods, densities[1:], errors):
    print(f"{{method}}: density {{density:.1%}}, {{error:.1%}} wrong")
'''


def script_of(scenario: Scenario, until: float) -> str:
    changes = [change for change in scenario.changes if change.at <= until]
    tables = scenario.replace(until=until, changes=changes, view=None).tables
    text = indent(pformat(tables, width=110, sort_dicts=False, compact=True), "    ")
    return _SCRIPT.format(imports="from math import nan\n\n" * ("nan" in text), tables=text)
