"""TOML as people save it, and as they like to read it."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from spinleap.core import checks
from spinleap.data.text import decode

_STRAIGHT = str.maketrans("“”„‘’−", '"""\'\'-')  # what a word processor makes of quotation marks and minus signs
_HINTS = {
    r"\\": "Write a path with / between its folders.",
    r"=\s*[-+]?\d+,\d": "Write numbers with a decimal point, and no thousands separator.",
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "Write a digit on each side of a decimal point.",
    r"=\s*(True|False|TRUE|FALSE)": "Write true or false in lower case.",
    r"=\s*[A-Za-z]": "Put quotation marks round text.",
    "": "Each line is a [heading] or key = value, and a key is given once.",
}


def parse_toml(data: bytes | str) -> dict[str, Any]:
    if not isinstance(data, bytes | str):
        raise TypeError(f"A scenario must be text or bytes, got {checks.shown(data)}.")
    text = decode(data.encode() if isinstance(data, str) else data, "Save the scenario as plain text.")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(text.translate(_STRAIGHT))
    except RecursionError:
        raise ValueError("This is not a scenario: its brackets are nested too deeply.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        hint = next(hint for pattern, hint in _HINTS.items() if re.search(pattern, line[:200]))
        raise ValueError(f"This is not valid TOML: {error}, in {checks.shown(line.strip())}. {hint}") from None


def format_toml(tables: Mapping[str, Any]) -> str:
    """With each method under its own heading, and each row of an array on one line."""
    parts = [tomli_w.dumps({key: value for key, value in tables.items() if key != "methods"}, indent=0)]
    if tables.get("methods"):
        parts += [f"[[methods]]\n{tomli_w.dumps(method)}" for method in tables["methods"]]
    elif "methods" in tables:
        parts.insert(0, "methods = []")
    # A line break within a string is escaped, so these patterns match only between values.
    text = re.sub(r"(?<!\]),\n\]", "]", "\n".join(parts))
    text = re.sub(r"(?<![\]}]),\n", ", ", re.sub(r"\[\n(?![\[{])", "[", text))
    return re.sub("[\xa0\u2009\u200b\u202f\ufeff]", lambda unseen: f"\\u{ord(unseen[0]):04x}", text)
