"""The few operations that every rate is reduced to: the value of each at a point, and its range over intervals."""

import math

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.core.jit import inlined

POTENTIAL, CONSTANT, BY_SITE, WHERE, LINES, STAIRS = range(6)
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MINIMUM, MAXIMUM, LESS, EQUAL = range(6, 15)
# Those up to ROUND never fall. JUMP is the derivative of a step: 0 at any point, but unbounded across the step.
EXP, EXPM1, LOG, LOG1P, SQRT, SINH, TANH, ARCTAN, ERF, FLOOR, ROUND, ABS, SIN, JUMP = range(15, 29)
STEPPED = frozenset({WHERE, STAIRS, LESS, EQUAL, FLOOR, ROUND})

Range = tuple[float, float, bool]  # the least value, the greatest, and whether some value may be NaN


@inlined
def of_two(operation: int, a: float, b: float) -> float:
    if operation == ADD:
        return a + b
    if operation == SUBTRACT:
        return a - b
    if operation == MULTIPLY:
        return a * b
    if operation == DIVIDE:
        return a / b
    if operation == POWER:
        return a * a if b == 2 else math.pow(a, b)
    if operation == MINIMUM:
        return a if a < b or math.isnan(a) else b
    if operation == MAXIMUM:
        return a if a > b or math.isnan(a) else b
    return 1.0 if (a < b if operation == LESS else a == b) else 0.0


@inlined
def of_one(operation: int, a: float) -> float:
    if operation == EXP:
        return math.exp(a)
    if operation == EXPM1:
        return math.expm1(a)
    if operation == LOG:
        return math.log(a)
    if operation == LOG1P:
        return math.log1p(a)
    if operation == SQRT:
        return math.sqrt(a)
    if operation == SINH:
        return math.sinh(a)
    if operation == TANH:
        return math.tanh(a)
    if operation == ARCTAN:
        return math.atan(a)
    if operation == ERF:
        return math.erf(a)
    if operation == FLOOR:
        return float(np.floor(a))
    if operation == ROUND:
        return float(np.rint(a))
    if operation == ABS:
        return abs(a)
    return math.sin(a) if operation == SIN else 0.0


@inlined
def _knots_up_to(table: Doubles, start: int, a: float) -> int:
    """A table is a count m, then m rising knots, then the values: m for LINES, and m + 1 for STAIRS."""
    low, high = 0, int(table[start])
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if table[start + 1 + middle] <= a else (low, middle)
    return low


@inlined
def of_table(operation: int, table: Doubles, start: int, a: float) -> float:
    if math.isnan(a):
        return a
    count, passed = int(table[start]), _knots_up_to(table, start, a)
    knot, value = start + passed, start + count + passed
    if operation == STAIRS or passed == 0:
        return float(table[value + 1])
    if passed == count:
        return float(table[value])
    return float(table[value] + (table[value + 1] - table[value]) * (a - table[knot]) / (table[knot + 1] - table[knot]))


@inlined
def range_of_table(operation: int, table: Doubles, start: int, low: float, high: float) -> Range:
    least, greatest = math.inf, -math.inf
    for end in (low, high):
        value = of_table(operation, table, start, end)
        least, greatest = min(least, value), max(greatest, value)
    for passed in range(_knots_up_to(table, start, low), _knots_up_to(table, start, high)):
        value = table[start + int(table[start]) + 1 + passed]
        least, greatest = min(least, value), max(greatest, value)
    return least, greatest, False


@inlined
def range_of_two(operation: int, a: float, a_high: float, b: float, b_high: float) -> Range:
    """Away from poles and turning points, each is monotone in both arguments, so its extremes are at corners."""
    least, greatest, doubtful = math.inf, -math.inf, False
    if operation == EQUAL:
        return 1.0 if a == a_high == b == b_high else 0.0, 1.0 if a <= b_high and b <= a_high else 0.0, False
    if operation == DIVIDE and b <= 0 <= b_high:
        if b < 0 or a <= 0 <= a_high:
            return -math.inf, math.inf, a <= 0 <= a_high
        b, b_high = 0.0, abs(b_high)  # not −0
    if operation == POWER and a <= 0:
        if b == b_high == np.floor(b):
            if a_high >= 0 and b < 0:
                return 0.0 if b % 2 == 0 or a == 0 else -math.inf, math.inf, False
            if a_high >= 0 and b > 0:
                least = greatest = 0.0
        elif a < 0 and np.ceil(b) <= b_high:
            return -math.inf, math.inf, True
        else:
            a, a_high, doubtful = 0.0, max(a_high, 0.0), a < 0
    for corner in range(4):
        value = of_two(operation, a_high if corner & 1 else a, b_high if corner & 2 else b)
        if math.isnan(value):
            if operation != MULTIPLY:
                return -math.inf, math.inf, True
            value, doubtful = 0.0, True  # 0 · ∞
        least, greatest = min(least, value), max(greatest, value)
    return least, greatest, doubtful


@inlined
def _holds(low: float, high: float, phase: float) -> bool:
    """Whether an interval holds an angle of this phase."""
    return bool(np.ceil((low - phase) / math.tau) <= np.floor((high - phase) / math.tau))


@inlined
def range_of_one(operation: int, low: float, high: float) -> Range:
    if operation == JUMP:
        return (0.0, 0.0, False) if low == high else (-math.inf, math.inf, False)
    edge = 0.0 if operation in (LOG, SQRT) else -1.0 if operation == LOG1P else -math.inf
    first, last = of_one(operation, max(low, edge)), of_one(operation, max(high, edge))
    least, greatest = min(first, last), max(first, last)
    if operation == ABS and low < 0 < high:
        least = 0.0
    if operation == SIN:
        least = -1.0 if _holds(low, high, -math.pi / 2) else least
        greatest = 1.0 if _holds(low, high, math.pi / 2) else greatest
    return least, greatest, low < edge
