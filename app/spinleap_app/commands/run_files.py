"""The files of `spinleap run`. None is replaced unless that was asked for, or all that it holds is kept."""

import argparse
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spinleap.core import checks
from spinleap.storage import Scenario, load, remove_drafts, require_writable


def _stamp(path: Path) -> tuple[int, ...] | None:
    """What changes when someone writes the file."""
    if not path.exists():
        return None
    status = path.stat()
    return status.st_ino, status.st_mtime_ns, status.st_size


def _is_table(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def _checked_out(name: str, flag: str, inputs: Sequence[Path]) -> Path:
    path = Path(name).expanduser()
    if path.suffix.lower() not in (".nc", ".csv"):
        raise ValueError(f"{flag} must be a file whose name ends in .nc or .csv, got {name!r}.")
    try:
        require_writable(name)
    except OSError as error:
        raise ValueError(f"{flag} {name} cannot be written: {error.strerror}.") from None
    if path.exists() and any(map(path.samefile, inputs)):
        raise ValueError(f"{flag} {name} is a file that this run reads. Give another name.")
    return path


def _checked_rows(by: str, scenario: Scenario) -> list[str]:
    """Those that `to_csv` will accept, known before the work."""
    if scenario.is_study:
        other, paired = ["replicate"] if scenario.sweep else ["replicate", "site"], True
    else:
        other, paired = ["site"], scenario.keep_states
    known = ["time", *other, *[f"time,{word}" for word in other if paired], *["event"] * scenario.keep_events]
    words = [word.strip() for word in by.split(",")]
    if not any(sorted(words) == sorted(own.split(",")) for own in known):
        more = "" if scenario.is_study else " keep_states = true adds time,site, and keep_events = true adds event."
        raise ValueError(f"--by must be {' or '.join(known)} for this scenario, got {checks.shown(by)}.{more}")
    return words


class Outputs:
    """The files that `--out` names, and the partial file beside the first, which holds an unfinished study."""

    def __init__(self, options: argparse.Namespace, scenario: Scenario, inputs: Sequence[Path]) -> None:
        self.flag: str = getattr(options, "flag", "--out")  # that named the files
        checked = [_checked_out(name, self.flag, inputs) for name in options.out]
        self.paths = list({path.resolve(): path for path in checked}.values())
        if options.by is not None and not any(map(_is_table, self.paths)):
            raise ValueError("--by chooses the rows of a table. Give an --out that ends in .csv.")
        self._by = None if options.by is None else _checked_rows(options.by, scenario)
        self.partial = Path(f"{self.paths[0]}.partial" if self.paths else f"{options.scenario.stem}.nc.partial")
        self._stamps = {path: _stamp(path) for path in (*self.paths, self.partial)}
        self._overwrite, self._is_study = options.overwrite, scenario.is_study

    def earlier(self) -> dict[Path, Any]:
        """The saved runs to go on from, the furthest first."""
        saved = [path for path in (self.partial, *self.paths) if path.exists() and not _is_table(path)]
        return {path: load(path) for path in (saved[:1] if self._overwrite else saved)}

    def require_free(self, resumed: dict[Path, Any]) -> None:
        if self._overwrite:
            return
        if self._is_study and self.partial.exists() and not resumed:
            raise ValueError(
                f"{self.partial} holds an unfinished study. "
                "Add --resume to go on with it, or --overwrite to discard it."
            )
        for path in self.paths:
            if path.exists() and path not in resumed and not self._is_table_of(path, list(resumed.values())):
                resume = " or --resume to add replicates to it," if self._is_study and not _is_table(path) else ""
                raise ValueError(f"{path} already exists. Add --overwrite to replace it,{resume} or give another name.")

    def _is_table_of(self, path: Path, results: list[Any]) -> bool:
        if not results:
            return False
        from spinleap.storage.export import csv_bytes

        return any(csv_bytes(result, self._by) == path.read_bytes() for result in results)

    def _write(self, result: Any, path: Path) -> None:
        if _stamp(path) not in (self._stamps[path], None):
            raise FileExistsError(None, "Something else wrote it during this run, so it was left alone", str(path))
        try:
            result.to_csv(path, self._by) if _is_table(path) else result.save(path)
        finally:  # Ctrl-C may come just after the file is in place
            self._stamps[path] = _stamp(path)

    def keep(self, unfinished: Any) -> None:
        self._write(unfinished, self.partial)

    def finish(self, result: Any) -> None:
        for path in self.paths:
            self._write(result, path)
        if self._is_study and _stamp(self.partial) == self._stamps[self.partial]:
            self.partial.unlink(missing_ok=True)
            remove_drafts(self.partial)


def rescue(result: Any) -> str:
    """Save a result that could not go where it should among the temporary files, and give its name."""
    descriptor, name = tempfile.mkstemp(".nc", "spinleap-")
    os.close(descriptor)
    result.save(name)
    return name
