"""Rates as text: parsed into a tree, and from there into a recipe. Nothing is ever evaluated as Python."""

import difflib
import functools
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

import numpy as np

from spinleap.models.expressions import operations as op
from spinleap.models.expressions.expression import NAMED, Recipe, Tape
from spinleap.models.expressions.program import MOST_STEPS

MOST_CHARACTERS = 500
_DEEPEST = 40
RESERVED = {"v": "the potential", "r": "the site's row sum", "area": "the site's area", "pi": "the number π"}

# How tightly each operator binds, from loosest to tightest.
IF, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(10)
OPERATORS = {
    "or": (OR, "logical_or"),
    "and": (AND, "logical_and"),
    "<": (COMPARISON, "less"),
    "<=": (COMPARISON, "less_equal"),
    ">": (COMPARISON, "greater"),
    ">=": (COMPARISON, "greater_equal"),
    "==": (COMPARISON, "equal"),
    "!=": (COMPARISON, "not_equal"),
    "+": (SUM, "add"),
    "-": (SUM, "subtract"),
    "*": (PRODUCT, "multiply"),
    "/": (PRODUCT, "divide"),
    "//": (PRODUCT, "floor_divide"),
    "%": (PRODUCT, "remainder"),
    "^": (POWER, "power"),
}
_KEYWORDS = ("if", "else", "and", "or", "not")
_OF_ONE = """abs arctan cbrt ceil cos cosh erf erfc exp exp2 expit expm1 floor log log10 log1p log2 ndtr round sign sin
    sinh sqrt square tan tanh trunc"""
# How many arguments each takes. Those with None take two or more.
FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(_OF_ONE.split(), 1),
    **dict.fromkeys(["heaviside", "hypot", "isclose", "logaddexp", "power"], 2),
    **dict.fromkeys(["clip", "interp", "where"], 3),
    **dict.fromkeys(["min", "max"], None),
}
_IN_NUMPY = {"abs": "absolute", "min": "minimum", "max": "maximum", "round": "rint"}
_OTHER_NAMES = {numpy: own for own, numpy in _IN_NUMPY.items()} | {
    "atan": "arctan",
    "fabs": "abs",
    "fmax": "max",
    "fmin": "min",
    "ln": "log",
    "pow": "power",
}
_SPELLINGS = {"**": "^", "·": "*", "⋅": "*", "×": "*", "−": "-", "–": "-", "≤": "<=", "≥": ">=", "≠": "!=", "π": "pi"}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<raised>[{_SUPERSCRIPTS}]+)"
    rf"|(?:(?:np|numpy|math)\.)?(?P<name>[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*)"
    r"|(?P<symbol>\*\*|//|[<>=!]=|\S)"
)
_HINTS = {
    "=": "Give only the right-hand side of the formula, and compare with ==.",
    ",": "Write a decimal with a point, as in 0.5.",
    ")": "It has no ( before it.",
    "&": "Write the word and.",
    "|": "Write abs(x) for |x|, or the word or.",
    "?": "Write: a if condition else b.",
    "[": "Group with ( and ).",
    "if": "Write: a if condition else b.",
}


class RateTextError(ValueError):
    """A mistake in the text of the `rate` "up" or "down". The `reason` is about `text[start:end]`."""

    def __init__(self, rate: str, text: str, start: int, end: int, reason: str) -> None:
        super().__init__(rate, text, start, end, reason)
        self.rate, self.text, self.start, self.end, self.reason = rate, text, start, end, reason

    def __str__(self) -> str:
        first = max(self.start - 40, 0)
        shown = "".join(letter if letter.isprintable() else " " for letter in self.text[first : self.start + 40])
        pointer = " " * (self.start - first) + "^" * min(max(self.end - self.start, 1), 40)
        return f"In {self.rate}, at character {self.start + 1}: {self.reason}\n    {shown}\n    {pointer}"


class Node(NamedTuple):
    """A token, or the part of the tree that it heads."""

    kind: str  # number, name, symbol or end; or in a tree also call, list, sign, not, binary, chain or if
    text: str
    start: int
    end: int
    parts: tuple["Node", ...] = ()  # a chain of comparisons has its symbols among them


def _tokens(text: str) -> Iterator[Node]:
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or ""
        word = _SPELLINGS.get(match[kind], match[kind])
        if kind == "raised":
            yield Node("symbol", "^", *match.span())
            kind, word = "number", "".join(str(_SUPERSCRIPTS.index(digit)) for digit in word)
        elif kind == "name" and (word in _KEYWORDS or not word.isidentifier()):
            kind = "symbol"
        yield Node(kind, word, *match.span())
    yield Node("end", "", len(text), len(text))


class _Parser:
    """By precedence climbing."""

    def __init__(self, text: str, rate: str) -> None:
        self._text, self._rate, self._depth = text, rate, 0
        self._ahead = list(_tokens(text))[::-1]

    def _refuse(self, node: Node, reason: str) -> NoReturn:
        raise RateTextError(self._rate, self._text, node.start, node.end, reason)

    def _take(self, symbol: str) -> Node | None:
        return self._ahead.pop() if self._ahead[-1][:2] == ("symbol", symbol) else None

    def _refuse_next(self) -> NoReturn:
        """For what follows a whole value, and cannot continue it."""
        token = self._ahead[-1]
        if token.kind != "symbol" or token.text == "(":
            self._refuse(token, f"An operator is missing before {token.text}. To multiply, write *, as in 2 * v.")
        self._refuse(token, f"{token.text!r} cannot stand here. {_HINTS.get(token.text, '')}".strip())

    def _close(self, opening: Node, symbol: str) -> None:
        if self._ahead[-1].kind == "end":
            self._refuse(opening, f"This {opening.text} needs a matching {symbol}.")
        if not self._take(symbol):
            self._refuse_next()

    def whole(self) -> Node:
        if len(self._ahead) == 1:
            self._refuse(self._ahead[0], "The rate is empty. Write a formula such as 2 * v, or 0.")
        tree = self._expression(IF)
        return tree if self._ahead[-1].kind == "end" else self._refuse_next()

    def _expression(self, loosest: int) -> Node:
        self._depth += 1
        if self._depth > _DEEPEST:
            self._refuse(self._ahead[-1], f"The formula is nested more than {_DEEPEST} deep. Use fewer brackets.")
        left, in_chain = self._value(), False
        while (token := self._ahead[-1]).kind == "symbol" and OPERATORS.get(token.text, (-1,))[0] >= loosest:
            level = OPERATORS[self._ahead.pop().text][0]
            right = self._expression(SIGN if level == POWER else level + 1)
            if level == COMPARISON:
                left = token._replace(kind="chain", parts=(*(left.parts if in_chain else [left]), token, right))
            else:
                left = token._replace(kind="binary", parts=(left, right))
            in_chain = level == COMPARISON
        if loosest == IF and (word := self._take("if")):
            condition = self._expression(OR)
            self._close(word, "else")
            left = word._replace(kind="if", parts=(condition, left, self._expression(IF)))
        self._depth -= 1
        return left

    def _value(self) -> Node:
        if sign := self._take("-"):
            return sign._replace(kind="sign", parts=(self._expression(SIGN),))
        if self._take("+"):
            return self._expression(SIGN)
        if word := self._take("not"):
            return word._replace(kind="not", parts=(self._expression(NOT),))
        if opening := self._take("("):
            inner = self._expression(IF)
            self._close(opening, ")")
            return inner
        token = self._ahead.pop()
        if token.kind == "end":
            self._refuse(token, "The formula ends too soon: a number or a name must follow.")
        if token.kind == "symbol":
            hint = _HINTS.get(token.text, "") if token.text != ")" else ""
            self._refuse(token, f"A number or a name is needed in place of {token.text!r}. {hint}".strip())
        if token.kind == "number" and not math.isfinite(float(token.text)):
            self._refuse(token, "This number is too large.")
        if token.kind == "name" and (opening := self._take("(")):
            return self._call(token, opening)
        if token.text in FUNCTIONS:
            self._refuse(token, f"{token.text} is a function. Give it an argument in brackets: {token.text}(v).")
        return token

    def _call(self, token: Node, opening: Node) -> Node:
        name = _OTHER_NAMES.get(token.text, token.text)
        if name not in FUNCTIONS:
            nearest = difflib.get_close_matches(name.lower(), FUNCTIONS, n=1)
            remedy = f"Did you mean {nearest[0]}?" if nearest else f"To multiply, write {name} * (…)."
            self._refuse(token, f"{name} is not a known function. {remedy}")
        parts = [self._expression(IF)]
        while self._take(","):
            parts.append(self._list() if name == "interp" else self._expression(IF))
        self._close(opening, ")")
        if (count := FUNCTIONS[name]) != len(parts) and (count or len(parts) < 2):
            wanted = "one argument" if count == 1 else f"{count or 'two or more'} arguments"
            self._refuse(token, f"{token.text} takes {wanted}, but has {len(parts)}.")
        if name == "interp":
            knots, values = map(_numbers, parts[1:])
            if len(knots) != len(values) or not (np.diff(knots) > 0).all():
                self._refuse(token, "interp needs rising potentials, and one value for each.")
        return token._replace(kind="call", text=name, parts=tuple(parts))

    def _list(self) -> Node:
        opening, numbers = self._take("["), list[Node]()
        while opening and (not numbers or self._take(",")):
            numbers.append(self._value())
        if not opening or any((part.parts[0] if part.kind == "sign" else part).kind != "number" for part in numbers):
            example = "interp(v, [0, 0.5, 1], [0, 2, 1])"
            self._refuse(opening or self._ahead[-1], f"A list of numbers is needed here, as in {example}.")
        self._close(opening, "]")
        return opening._replace(kind="list", parts=tuple(numbers))


def _numbers(node: Node) -> list[float]:
    return [-float(part.parts[0].text) if part.parts else float(part.text) for part in node.parts]


@functools.lru_cache(256)
def parse(text: str, rate: str = "the rate") -> Node:
    """The tree of a text. A `RateTextError` calls the text `rate`."""
    if len(text) > MOST_CHARACTERS:
        reason = f"The text has {len(text):,} characters, and the limit is {MOST_CHARACTERS}. Shorten it."
        raise RateTextError(rate, text, MOST_CHARACTERS, len(text), reason)
    return _Parser(text, rate).whole()


def name_nodes(node: Node) -> list[Node]:
    """The names in a tree that are not reserved, in the order of the text."""
    if node.kind == "name":
        return [] if node.text in RESERVED else [node]
    return sorted((name for part in node.parts for name in name_nodes(part)), key=lambda name: name.start)


def names_in(text: str, rate: str = "the rate") -> list[str]:
    """The constants and columns that a rate's text uses, in their order. An error calls the text `rate`.

    Example:
        >>> names_in("b * v^2 / (v^2 + h^2)")
        ['b', 'h']
    """
    return list(dict.fromkeys(node.text for node in name_nodes(parse(text, rate))))


def _written(node: Node, tape: Tape) -> Any:
    if node.kind == "number" or node[:2] == ("name", "pi"):
        return tape.expression(math.pi if node.text == "pi" else float(node.text))
    if node.kind == "name":
        return tape.add(op.POTENTIAL) if node.text == "v" else tape.named(node.text)
    if node.kind == "list":
        return _numbers(node)
    parts = [part if part.kind == "symbol" else _written(part, tape) for part in node.parts]
    if node.kind == "chain":
        links = (tape.call(OPERATORS[parts[k].text][1], parts[k - 1], parts[k + 1]) for k in range(1, len(parts), 2))
        return functools.reduce(np.logical_and, links)
    if node.kind == "call" and FUNCTIONS[node.text] is None:
        return functools.reduce(functools.partial(tape.call, _IN_NUMPY[node.text]), parts)
    if node.kind == "call":
        return tape.call(_IN_NUMPY.get(node.text, node.text), *parts)
    others = {"sign": "negative", "not": "logical_not", "if": "where"}
    return tape.call(others.get(node.kind) or OPERATORS[node.text][1], *parts)


@functools.lru_cache(256)
def recipe_of(text: str, rate: str = "the rate") -> Recipe:
    """Its constants stay names, so one recipe serves all their values."""
    tape = Tape(())
    recipe = tape.recipe(_written(parse(text, rate), tape))
    if len(recipe) > MOST_STEPS - 2:
        raise RateTextError(rate, text, 0, len(text), f"It takes over {MOST_STEPS:,} operations. Simplify it.")
    return recipe


_SYMBOLS = {op.ADD: "+", op.SUBTRACT: "-", op.MULTIPLY: "*", op.DIVIDE: "/", op.POWER: "^", op.LESS: "<"}
_SYMBOLS[op.EQUAL] = "=="
_CALLED = "exp expm1 log log1p sqrt sinh tanh arctan erf floor round abs sin"
_CALLS = {getattr(op, name.upper()): name for name in _CALLED.split()}
_CALLS |= {op.MINIMUM: "min", op.MAXIMUM: "max", op.WHERE: "where"}


def text_of(recipe: Recipe) -> str:
    """The reverse of `recipe_of`, for a recipe without tables."""
    texts: list[tuple[str, int]] = []  # of each step, with how tightly it binds

    def part(place: int, loosest: int) -> str:
        return texts[place][0] if texts[place][1] >= loosest else f"({texts[place][0]})"

    for operation, inputs, data in recipe:
        if operation in _SYMBOLS:
            symbol, level = _SYMBOLS[operation], OPERATORS[_SYMBOLS[operation]][0]
            left = part(inputs[0], level + (level in (POWER, COMPARISON)))
            right = part(inputs[1], level + (symbol != "*"))
            texts.append((f"{left}^{right}" if level == POWER else f"{left} {symbol} {right}", level))
        elif operation == op.CONSTANT:
            number = repr(float(np.frombuffer(data)[0])).removesuffix(".0")
            texts.append((number, SIGN if number[0] == "-" else ATOM))
        elif operation in (NAMED, op.POTENTIAL):
            texts.append((data.decode() or "v", ATOM))
        else:
            texts.append((f"{_CALLS[operation]}({', '.join(part(place, IF) for place in inputs)})", ATOM))
    return texts[-1][0]
