"""A Python script that repeats a run of the page. Everything in it is written by `repr`, so names stay text."""

from pprint import pformat

from spinleap_app.setup.history import Stroke, values_before
from spinleap_app.setup.scenarios import scenario_of
from spinleap_app.setup.setup import Setup

_SCRIPT = '''"""Repeats a run of the spinleap dashboard, up to the time that it showed."""

{imports}import spinleap as sl

scenario = sl.Scenario.from_tables(
{tables}
)
model, methods, start = scenario.model, scenario.methods, scenario.start
{run}
for method, density, error in zip(methods, densities[1:], errors):
    print(f"{{method}}: density {{density:.1%}}, {{error:.1%}} wrong")
'''
_PLAIN = """until = {until!r}
race = sl.compare(model, methods, start=start, until=until, seed=scenario.seed, coupling=scenario.coupling)

densities, errors = [run.density[-1] for run in (race.exact, *race.runs)], race.error[:, -1]
print(f"Exact: density {{densities[0]:.1%}}")"""
_BY_HAND = """model = replace(model, {first})
race = sl.Race(model, methods, start=start, seed=scenario.seed, coupling=scenario.coupling)
{events}race.advance({until!r})

densities = [process.count / model.sites.size for process in race.processes]
errors = [wrong / model.sites.size for wrong in race.wrong]
print(f"Exact: density {{densities[0]:.1%}}")"""


def _by_hand(setup: Setup, until: float) -> str:
    def rates(done: int) -> dict[str, object]:
        return setup.arguments(values_before(setup.values, setup.history[done:]))

    lines = []
    for done, event in enumerate((event for event in setup.history if event.time <= until), 1):
        lines.append(f"race.advance({event.time!r})\n")
        if isinstance(event, Stroke):
            stretches = ", ".join(f"{first}:{end}" for first, end in event.edges.reshape(-1, 2))
            lines.append(f"race.paint(np.r_[{stretches}], {event.on})\n")
        else:
            lines.append(f"race.change_model(model := replace(model, {event.key}={rates(done)[event.key]!r}))\n")
    first = ", ".join(f"{name}={value!r}" for name, value in rates(0).items())
    return _BY_HAND.format(first=first, events="".join(lines), until=until)


def script_of(setup: Setup, until: float) -> str:
    tables = {key: value for key, value in scenario_of(setup).tables.items() if key != "view"}
    return _SCRIPT.format(
        imports="from dataclasses import replace\n\nimport numpy as np\n" if setup.history else "",
        tables="\n".join(
            f"    {line}" for line in pformat(tables, width=110, sort_dicts=False, compact=True).split("\n")
        ),
        run=_by_hand(setup, until) if setup.history else _PLAIN.format(until=until),
    )
