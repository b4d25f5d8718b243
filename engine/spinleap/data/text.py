"""From bytes in any encoding to plain UTF-8 with one kind of line end."""

import codecs
import re
import unicodedata
from collections.abc import Sequence

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = {"\xa0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": "", "\u200b": ""}
_PRINTABLE = bytes([*range(0x09, 0x0E), *range(0x20, 0x100)])


def as_utf8(data: bytes, composed: bool = True) -> tuple[bytes, list[str]]:
    """The text, and notes on whatever was guessed about its encoding.

    A Mac may save é as an e and an accent. They are `composed` into one letter, so that names match.
    """
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    head, notes = data[:2000], list[str]()
    if encoding == "utf-8" and head.count(0) > len(head) / 4 and head.rstrip(b"\0").count(0):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding != "utf-8" or not data.isascii():
        text = _decoded(data, encoding, notes)
        for unseen, seen in _INVISIBLE.items():
            text = text.replace(unseen, seen)
        data = (unicodedata.normalize("NFC", text) if composed else text).encode()
    data = data.replace(b"\x1a", b"").rstrip(b"\0")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"`" in data:  # the fence around a table copied from a chat or a web page
        data = re.sub(rb"^```\w*", b"", data, flags=re.M)
    return data, notes


def _decoded(data: bytes, encoding: str, notes: list[str]) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode(encoding, errors="replace")
    if encoding != "utf-8" or len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > text.count("\ufffd"):
        notes.append("Some bytes of the file are damaged, and appear in names as \ufffd.")
        return text
    notes.append("The file is not UTF-8, and was read as Windows-1252. If names look wrong, save it as UTF-8.")
    return data.decode("cp1252", errors="replace")


def loosely(names: Sequence[str]) -> list[str]:
    """Without the slips of typing that leave a name the same: letter case, doubled spaces, a full stop at the end."""
    joined = unicodedata.normalize("NFKC", "\0".join(names) + "\0").casefold()
    return joined.replace("  ", " ").replace(".\0", "\0").split("\0")[:-1] if names else []


def require_text(text: bytes, remedy: str) -> None:
    if controls := text.translate(None, _PRINTABLE):
        line = text.count(b"\n", 0, text.index(controls[0])) + 1
        raise ValueError(f"This is not a text file: line {line} holds the code {chr(controls[0])!r}. {remedy}")


def decode(data: bytes, remedy: str) -> str:
    text, _ = as_utf8(data, composed=False)
    require_text(text, remedy)
    return text.decode()
