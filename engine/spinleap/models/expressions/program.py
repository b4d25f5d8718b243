"""Recipes laid out in one array, and the compiled code that runs them: once compiled, it serves every function.

The array is a header, a table with a row for each site, and the steps. Sites that are all alike share one
row. After the sites' rows, a pair of rows can hold the least and the greatest values in each tile.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spinleap.core.arrays import Doubles, Floats
from spinleap.core.exponential import exp
from spinleap.core.formulas import RATE, RATE_RANGE, RATES, c_function
from spinleap.core.jit import compiled, inlined
from spinleap.models.expressions import operations as op
from spinleap.models.expressions.expression import NAMED, Recipe, Values, names_of
from spinleap.models.expressions.operations import Range
from spinleap.summation.weights import PRECISE, Tiling

MOST_STEPS = 2000
_SITES, _WIDTH, _SNAP, _RECIPES, _HEADER = 0, 1, 2, 3, 7  # each of two recipes has a start and a length
_TOP, _OFFSET, _CAPS, _VALUES = 0, 1, 2, 4  # the columns of a row
_FRACTIONS = 720_720.0 * 125  # every count up to 16, and 1000, divides it


class Program:
    """Up to two recipes, for potentials that are held as `offsets` too high and reach `tops`.

    Where a rate can jump, a potential within round-off of a simple fraction is taken as that fraction:
    three sixths are then a half, in whatever order they were added.
    """

    def __init__(
        self,
        recipes: Sequence[Recipe],
        values: Values,
        tops: Doubles,
        offsets: Doubles,
        *,
        snap: bool,
        caps: Sequence[Doubles] = (),
        tiling: Tiling | None = None,
    ) -> None:
        self.sites, self.recipes = len(tops), len(recipes)
        steps = [step for recipe in recipes for step in recipe]
        by_site = [name for name in names_of(*recipes) if isinstance(values[name], np.ndarray)]
        rows = np.empty((len(tops), _VALUES + len(by_site)))
        limits = caps or (math.inf, math.inf)
        for column, given in enumerate([tops, offsets, *limits, *map(values.get, by_site)]):
            rows[:, column] = given
        if tiling:
            ends = [extreme.reduceat(rows[tiling.members], tiling.starts[:-1]) for extreme in (np.minimum, np.maximum)]
            rows = np.vstack([rows, np.hstack(ends).reshape(-1, rows.shape[1])])
        header, code, tables = np.zeros(_HEADER), list[float](), list[Doubles]()
        header[:_RECIPES] = len(tops), rows.shape[1], PRECISE * snap
        start = _HEADER + rows.size
        for which, recipe in enumerate(recipes):
            header[_RECIPES + 2 * which : _RECIPES + 2 * which + 2] = start, len(recipe)
            start += 4 * len(recipe)
        for operation, inputs, data in steps:
            line: list[Any] = [operation, *inputs, 0, 0, 0][:4]
            if operation == op.CONSTANT:
                line[3] = np.frombuffer(data)[0]
            elif operation == NAMED and data.decode() in by_site:
                line[::3] = op.BY_SITE, _VALUES + by_site.index(data.decode())
            elif operation == NAMED:
                line[::3] = op.CONSTANT, values[data.decode()]
            elif data:
                tables.append(np.frombuffer(data))
                line[3], start = start, start + len(tables[-1])
            code += line
        self.array: Doubles = np.concatenate([header, rows.ravel(), code, *tables])

    def values(self, which: int, rows: Doubles, potentials: Doubles) -> Doubles:
        """As the function gives them, even if they are negative or NaN."""
        out = np.empty(len(rows))
        _values(self.array, which, rows, potentials, out)
        return out

    def greatest(self, which: int, rows: Doubles, lows: Doubles, highs: Doubles) -> Doubles:
        """For each interval, a bound on the values and whether any may be NaN."""
        out = np.empty((2, len(rows)))
        _greatest(self.array, which, rows, lows, highs, out)
        return out


def snapped(potentials: Doubles) -> Doubles:
    near = np.rint(potentials * _FRACTIONS) / _FRACTIONS
    return np.where(abs(near - potentials) <= PRECISE * potentials, near, potentials)


@intrinsic  # type: ignore[untyped-decorator]
def _on_stack(_: Any) -> Any:
    """Room for a number for each step. Threads share a program, so it cannot hold its own."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(types.float64), size=MOST_STEPS)

    return types.CPointer(types.float64)(), generate


@inlined
def _snap(potential: float, within: float) -> float:
    near = np.rint(potential * _FRACTIONS) / _FRACTIONS if within else potential
    return near if abs(near - potential) <= within else potential


@inlined
def _row(program: Doubles, row: float) -> int:
    return _HEADER + int(row * program[_WIDTH])


@inlined
def _potential(program: Doubles, own: int, held: float) -> float:
    top = program[own + _TOP]
    return _snap(min(max(float(held), 0.0), top) - program[own + _OFFSET], program[_SNAP] * top)


@compiled
def _value(program: Doubles, which: int, row: float, held: float) -> float:
    values, own, value = _on_stack(), _row(program, row), 0.0
    potential = _potential(program, own, held)
    for step in range(int(program[_RECIPES + 2 * which + 1])):
        line = int(program[_RECIPES + 2 * which]) + 4 * step
        operation, a, b, c = int(program[line]), int(program[line + 1]), int(program[line + 2]), program[line + 3]
        if operation <= op.BY_SITE:
            value = potential if operation == op.POTENTIAL else c if operation == op.CONSTANT else program[own + int(c)]
        elif operation >= op.EXP:
            value = op.of_one(operation, values[a])
        elif operation >= op.ADD:
            value = op.of_two(operation, values[a], values[b])
        elif operation == op.WHERE:
            value = values[b] if values[a] != 0 else values[int(c)]
        else:
            value = op.of_table(operation, program, int(c), values[a])
        values[step] = value
    return value


@compiled
def _range(program: Doubles, which: int, row: float, low: float, high: float) -> Range:
    """Interval arithmetic: the range holds every value for a potential from `low` to `high`, in a site or a tile."""
    lows, highs, doubts = _on_stack(), _on_stack(), _on_stack()
    first, last = _row(program, row), _row(program, row + (row >= program[_SITES]))
    low = min(max(low, 0.0), program[first + _TOP]) - program[last + _OFFSET]
    high = min(max(high, 0.0), program[last + _TOP]) - program[first + _OFFSET]
    within = program[_SNAP] * program[last + _TOP]
    low, high = min(low, _snap(low, within)), max(high, _snap(high, within))
    least, greatest, doubtful = 0.0, 0.0, False
    for step in range(int(program[_RECIPES + 2 * which + 1])):
        line = int(program[_RECIPES + 2 * which]) + 4 * step
        operation, a, b, c = int(program[line]), int(program[line + 1]), int(program[line + 2]), program[line + 3]
        if operation == op.POTENTIAL:
            least, greatest, doubtful = low, high, False
        elif operation == op.CONSTANT:
            least, greatest, doubtful = c, c, False
        elif operation == op.BY_SITE:
            least, greatest, doubtful = program[first + int(c)], program[last + int(c)], False
        elif operation >= op.EXP:
            least, greatest, doubtful = op.range_of_one(operation, lows[a], highs[a])
        elif operation >= op.ADD:
            least, greatest, doubtful = op.range_of_two(operation, lows[a], highs[a], lows[b], highs[b])
            doubtful |= doubts[b] > 0
        elif operation == op.WHERE:
            yes = int(c) if lows[a] == highs[a] == 0 else b
            no = int(c) if lows[a] <= 0 <= highs[a] else b
            least, greatest = min(lows[yes], lows[no]), max(highs[yes], highs[no])
            doubtful = doubts[yes] + doubts[no] > 0
        else:
            least, greatest, doubtful = op.range_of_table(operation, program, int(c), lows[a], highs[a])
        if operation > op.BY_SITE and doubts[a]:
            doubtful = True
            if operation in (op.LESS, op.EQUAL):  # which are false of a NaN
                least = 0.0
        if not least <= greatest:
            least, greatest, doubtful = -math.inf, math.inf, True
        lows[step], highs[step], doubts[step] = least, greatest, doubtful
    return least, greatest, doubtful


@compiled
def _values(program: Doubles, which: int, rows: Doubles, potentials: Doubles, out: Doubles) -> None:
    for index in range(len(rows)):
        out[index] = _value(program, which, rows[index], potentials[index])


@compiled
def _greatest(program: Doubles, which: int, rows: Doubles, lows: Doubles, highs: Doubles, out: Doubles) -> None:
    for index in range(len(rows)):
        _, out[0, index], out[1, index] = _range(program, which, rows[index], lows[index], highs[index])


@inlined
def _capped(program: Doubles, direction: int, row: float, rate: float) -> float:
    """Every rate that a site can have is within these limits, but for round-off."""
    cap = program[_row(program, row + (row >= program[_SITES])) + _CAPS + direction]
    return float(min(rate, cap)) if rate > 0 else 0.0


def _one(constants: Any, potential: float, row: float, direction: int) -> float:
    program = numba.carray(constants, 2**40)
    return _capped(program, direction, row, _value(program, direction, row, potential))


@inlined
def _each_pair(operation: int, a: Doubles, b: Doubles, out: Doubles) -> None:
    """With an operation that is known when it is compiled, this loop is vectorised."""
    for k in range(len(out)):
        out[k] = op.of_two(operation, a[k], b[k])


@compiled
def _many_values(program: Doubles, which: int, rows: Floats, held: Floats, rates: Floats, room: Doubles) -> None:
    """As `_value` and `_capped`, but each step is taken for a block of sites, so that reading it costs little."""
    steps, alike = int(program[_RECIPES + 2 * which + 1]), program[_SITES] == 1
    lanes = min(MOST_STEPS // steps & -8 or MOST_STEPS // steps, 256)
    values = room[: steps * lanes].reshape(steps, lanes)
    for left in range(0, len(rates), lanes):
        count, own_rows, own_held = min(lanes, len(rates) - left), rows[left:], held[left:]
        for step in range(steps):
            line, out = int(program[_RECIPES + 2 * which]) + 4 * step, values[step, :count]
            operation, c = int(program[line]), program[line + 3]
            a, b = values[int(program[line + 1])], values[int(program[line + 2])]
            if operation == op.POTENTIAL:
                top, offset, snap = program[_HEADER + _TOP], program[_HEADER + _OFFSET], program[_SNAP]
                for k in range(count if alike else 0):
                    out[k] = min(max(np.float64(own_held[k]), 0.0), top) - offset
                for k in range(count if alike and snap else 0):
                    out[k] = _snap(out[k], snap * top)
                for k in range(0 if alike else count):
                    out[k] = _potential(program, _row(program, own_rows[k]), own_held[k])
            elif operation == op.CONSTANT:
                for k in range(count):
                    out[k] = c
            elif operation == op.BY_SITE:
                for k in range(count):
                    out[k] = program[_row(program, own_rows[k]) + int(c)]
            elif operation == op.ADD:
                _each_pair(op.ADD, a, b, out)
            elif operation == op.SUBTRACT:
                _each_pair(op.SUBTRACT, a, b, out)
            elif operation == op.MULTIPLY:
                _each_pair(op.MULTIPLY, a, b, out)
            elif operation == op.DIVIDE:
                _each_pair(op.DIVIDE, a, b, out)
            elif operation == op.POWER and _is_two(program, which, int(program[line + 2])):
                _each_pair(op.MULTIPLY, a, a, out)
            elif operation == op.EXP:
                for k in range(count):
                    out[k] = exp(a[k])
            elif operation > op.EXP:
                for k in range(count):
                    out[k] = op.of_one(operation, a[k])
            elif operation >= op.ADD:
                _each_pair(operation, a, b, out)
            elif operation == op.WHERE:
                for k in range(count):
                    out[k] = b[k] if a[k] != 0 else values[int(c), k]
            else:
                for k in range(count):
                    out[k] = op.of_table(operation, program, int(c), a[k])
        found, own_rates, cap = values[steps - 1], rates[left:], program[_HEADER + _CAPS + which]
        for k in range(count if alike else 0):
            own_rates[k] = min(found[k], cap) if found[k] > 0 else 0.0
        for k in range(0 if alike else count):
            own_rates[k] = _capped(program, which, own_rows[k], found[k])


@inlined
def _is_two(program: Doubles, which: int, step: int) -> bool:
    line = int(program[_RECIPES + 2 * which]) + 4 * step
    return bool(program[line] == op.CONSTANT and program[line + 3] == 2)


def _many(constants: Any, potentials: Any, rows: Any, up: Any, down: Any, count: int) -> None:
    program = numba.carray(constants, 2**41).view(np.float64)
    room = numba.carray(_on_stack(), MOST_STEPS)
    for direction in range(2):
        rates = numba.carray(up if direction else down, count)
        _many_values(program, direction, numba.carray(rows, count), numba.carray(potentials, count), rates, room)


def _ends(constants: Any, low: float, high: float, row: float, direction: int) -> complex:
    program = numba.carray(constants, 2**40)
    if low >= high and row < program[_SITES]:
        least = greatest = _value(program, direction, row, low)
    else:
        least, greatest, _ = _range(program, direction, row, min(low, high), high)
    return complex(_capped(program, direction, row, least), _capped(program, direction, row, greatest))


@functools.cache
def c_functions() -> tuple[Any, Any, Any]:
    """What a `Law` calls, with a program of the rates down and up as its constants, and a row as its trait."""
    return c_function(_one, RATE), c_function(_many, RATES), c_function(_ends, RATE_RANGE)
