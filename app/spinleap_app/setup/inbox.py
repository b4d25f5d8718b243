"""Dropped files, on their way to a data set. A drop adds one or completes one, or else changes nothing."""

import base64
import re
from typing import NamedTuple

from spinleap import Network
from spinleap.data import require_size
from spinleap.storage import within
from spinleap_app import limits
from spinleap_app.setup import switching
from spinleap_app.setup.data_set import DataSet, Files
from spinleap_app.setup.state import PageState

_MOST_FILES = 3


class Unread(NamedTuple):
    """Files that give no sites as they are. Another choice, or another file, may mend that."""

    files: Files
    key: str = ""  # of the data set whose files these are, if a choice has spoilt its reading


def _is_prose(data: bytes) -> bool:
    """Any two words make a link, so the reader would take sentences for a network."""
    lines = [line for line in data[:20_000].decode(errors="replace").splitlines() if line.strip()[:1] not in "#%"]
    parts = " ".join(lines).split()
    words = [part for part in parts if re.fullmatch(r"[(“\"]?[^\W\d_]+(['’-][^\W\d_]+)*[)”\"]?[.,;:!?]?", part)]
    has_sentences = any(len(word) > 3 and word.islower() and word[-1] in ".!?" for word in words)
    return has_sentences and len(words) >= max(0.75 * len(parts), 3 * len(lines))


class Inbox:
    def __init__(self) -> None:
        self._arriving: dict[str, bytearray] = {}
        self._sizes: dict[str, int] = {}  # as they were announced
        self._is_refused = False
        self.unread: Unread | None = None
        self._latest_key = ""  # of the data set that was last read

    def take_part(self, name: str, size: int, offset: int, part: str) -> None:
        """A file comes in parts, since one large message would close the connection."""
        others = sum(len(data) for other, data in self._arriving.items() if other != name)
        was_refused, self._is_refused = self._is_refused, True
        with within(f"{name}:"):
            require_size(others + max(size, offset + len(part) * 3 // 4 - 2), limits.MAX_UPLOAD_BYTES)
        if len(self._arriving) < _MOST_FILES or name in self._arriving:
            self._arriving.setdefault(name, bytearray())[max(offset, 0) :] = base64.b64decode(part)
            self._sizes[name] = size
        self._is_refused = was_refused

    @property
    def has_parts(self) -> bool:
        return bool(self._arriving)

    def forget_parts(self) -> None:
        self._arriving, self._sizes, self._is_refused = {}, {}, False

    def collect(self, count: int) -> dict[str, bytes]:
        """The files of one drop; or none, if one of them was refused."""
        files, sizes, is_refused = (
            {name: bytes(data) for name, data in self._arriving.items()},
            self._sizes,
            self._is_refused,
        )
        self.forget_parts()
        if count > _MOST_FILES:
            raise ValueError(f"That is {count} files. Drop at most {_MOST_FILES} together, such as sites and a survey.")
        if not is_refused and (len(files) != count or any(len(files[name]) != sizes[name] for name in files)):
            raise ValueError("What you dropped did not arrive whole, so nothing was changed. Drop it again.")
        return {} if is_refused else files

    def with_drop(self, state: PageState, contents: dict[str, bytes], now: float = 0.0) -> PageState | None:
        """The state on these files, alone or with those that they complete; or None if they are left `unread`."""
        files = Files.read(contents)
        if files.reading.sites is None or isinstance(files.reading.sites, Network):
            for name in (name for name, data in contents.items() if _is_prose(data)):
                raise ValueError(f"{name}: This is a text, and not data. Drop a table, a network, a map or a scenario.")
        halves = [self.unread] if self.unread else []
        if (latest := state.data_set or next(reversed(state.shelf.data_sets), None)) and latest.files:
            halves.append(Unread(latest.files, latest.key))
        for half in halves:
            if both := half.files.completed_by(files):
                return self._with(state, Unread(both, half.key), now)
        return self._with(state, Unread(files), now)

    def with_choice(self, state: PageState, key: str, choice: str, value: str, now: float = 0.0) -> PageState | None:
        """With one of the reader's choices changed, for the data set with a key, or with none for the unread files."""
        if not key and not self.unread:  # the choice before this one has made them a data set
            key = self._latest_key
        data_set = state.shelf.data_set(key)
        files = self.unread.files if self.unread and self.unread.key == key else data_set and data_set.files
        if not files:
            raise ValueError("Those files are no longer here. Drop them again.")
        return self._with(state, Unread(files.edited(choice, value), key), now)

    def _with(self, state: PageState, given: Unread, now: float) -> PageState | None:
        if given.files.reading.sites is None:
            self.unread = given
            return None
        if state.shelf.data_set(given.key):
            state = switching.with_revised_data_set(state, given.key, DataSet.of(given.files), now)
        else:
            state = switching.with_data_set(state, DataSet.of(given.files), now)
        self.unread, self._latest_key = None, state.sites_kind
        return state
