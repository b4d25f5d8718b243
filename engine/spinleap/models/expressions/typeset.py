"""Rates as text, typeset in MathML."""

import html
import unicodedata

from spinleap.models.expressions import text as grammar
from spinleap.models.expressions.text import Node, parse

_LETTERS = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_GREEK = {
    name: unicodedata.lookup(f"greek small letter {name.replace('lambda', 'lamda')}") for name in _LETTERS.split()
}
_SIGNS = {"*": "⋅", "-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "%": "mod"}
_LEVELS = {"if": grammar.IF, "not": grammar.NOT, "chain": grammar.COMPARISON, "sign": grammar.SIGN}


def mathml(text: str, rate: str = "the rate") -> str:
    """A rate's text as a `<math>` element, which is safe to put in a page. An error calls the text `rate`.

    Example:
        >>> mathml("beta * v")
        '<math><mrow><mi>β</mi><mo>⋅</mo><mi>v</mi></mrow></math>'
    """
    return _tag("math", _typeset(parse(text, rate)))


def _tag(name: str, *children: str) -> str:
    return f"<{name}>{''.join(children)}</{name}>"


def _leaf(name: str, text: str) -> str:
    return _tag(name, html.escape(text))


def _operator(symbol: str) -> str:
    shown = _SIGNS.get(symbol, symbol)
    return _leaf("mtext", f"\N{NO-BREAK SPACE}{shown}\N{NO-BREAK SPACE}") if shown.isalpha() else _leaf("mo", shown)


def _fenced(inner: str, left: str = "(", right: str = ")") -> str:
    return _tag("mrow", _leaf("mo", left), inner, _leaf("mo", right))


def _bound(node: Node, loosest: int) -> str:
    """In brackets, if it binds less tightly than its place needs."""
    level = grammar.OPERATORS[node.text][0] if node.kind == "binary" else _LEVELS.get(node.kind, grammar.ATOM)
    if node.kind == "binary" and node.text in ("/", "//"):
        level = grammar.SIGN  # a fraction's bar groups it
    elif node.kind == "sign" or (node.kind == "binary" and node.text == "%"):
        level = grammar.SUM
    return _typeset(node) if level >= loosest else _fenced(_typeset(node))


def _binary(node: Node) -> str:
    left, right = node.parts
    level = grammar.OPERATORS[node.text][0]
    if node.text in ("/", "//"):
        fraction = _tag("mfrac", _typeset(left), _typeset(right))
        return fraction if node.text == "/" else _fenced(fraction, "⌊", "⌋")
    if node.text == "^":
        return _tag("msup", _bound(left, grammar.ATOM), _typeset(right))
    return _tag("mrow", _bound(left, level), _operator(node.text), _bound(right, level + (node.text != "*")))


def _cases(node: Node) -> str:
    rows = []
    while node.kind == "if":
        condition, value, node = node.parts
        rows.append((_typeset(value), _operator("if") + _bound(condition, grammar.OR)))
    rows.append((_typeset(node), _operator("otherwise")))
    table = _tag("mtable", *(_tag("mtr", *(_tag("mtd", cell) for cell in row)) for row in rows))
    return _tag("mrow", _leaf("mo", "{"), table)


def _typeset(node: Node) -> str:
    match node.kind:
        case "number":
            return _leaf("mn", node.text)
        case "name":
            return _leaf("mi", _GREEK.get(node.text, node.text))
        case "symbol":
            return _operator(node.text)
        case "binary":
            return _binary(node)
        case "if":
            return _cases(node)
        case "sign" | "not":
            loosest = grammar.SIGN if node.kind == "sign" else grammar.NOT
            return _tag("mrow", _operator(node.text), _bound(node.parts[0], loosest))
        case "chain":
            return _tag("mrow", *(_bound(part, grammar.SUM) for part in node.parts))
    inner = _leaf("mo", ",").join(map(_typeset, node.parts))
    if node.kind == "list":
        return _fenced(inner, "[", "]")
    if node.text == "sqrt":
        return _tag("msqrt", inner)
    return _fenced(inner, "|", "|") if node.text == "abs" else _tag("mrow", _leaf("mi", node.text), _fenced(inner))
