"""From the links that a file of any format lists to a `Network`."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from spinleap.core.arrays import Doubles, Integers
from spinleap.data.cells import firsts, numbered
from spinleap.data.report import FileReport, counted, on_lines, quoted
from spinleap.sites import Network


@dataclass(frozen=True, eq=False)
class Links:
    labels: list[str] | None
    size: int
    source: Integers
    """The number of a node, or -1 if it is missing."""
    target: Integers
    weight: Doubles | None
    lines: Integers | None = None
    directed: bool | None = None
    """What the file says, if anything."""
    area: Doubles | None = None
    columns: dict[str, Doubles] = field(default_factory=dict)

    def where(self, links: Integers) -> str:
        if self.lines is not None:
            return on_lines(np.unique(self.lines[links]))
        names = self.labels or range(1, self.size + 1)
        first = [f"{names[self.source[k]]} – {names[self.target[k]]}" for k in links[:3]]
        return quoted(first + [""] * len(links[3:]), 3)


def counting(size: int) -> list[str]:
    return list(map(str, range(1, size + 1)))


def two_mode_labels(rows: int, columns: int) -> list[str]:
    return [f"{side} {number + 1}" for side, count in (("row", rows), ("column", columns)) for number in range(count)]


def note_weight(name: str, rivals: list[str], report: FileReport) -> None:
    """A count or a value is the weight only by a guess, if the links have other numbers."""
    if rivals and "weight" not in name.lower():
        report.note(f"Several numbers could be the weight; {name!r} was used, and not {quoted(rivals)}.")


def network_of(links: Links, directed: bool | None, report: FileReport) -> Network:
    """`directed` overrules the file. If neither says, the network is undirected."""
    if not links.size:
        raise ValueError("There are no nodes. Check the columns.")
    pull = np.ones(len(links.source)) if links.weight is None else links.weight
    if (wrong := np.flatnonzero((pull < 0) | np.isinf(pull))).size:
        raise ValueError(
            f"A weight is negative or infinite: {links.where(wrong)}. Correct it, or read no weights (weight=False)."
        )
    kept, missing = np.ones(len(pull), bool), (links.source < 0) | (links.target < 0) | np.isnan(pull)
    for unfit, why in (
        (missing, "with a missing end or weight"),
        (links.source == links.target, "from a node to itself"),
        (pull == 0, "of weight 0"),
    ):
        if (dropped := np.flatnonzero(unfit & kept)).size:
            report.note(f"Left out {counted(len(dropped), 'link')} {why}: {links.where(dropped)}.")
            kept[dropped] = False
    if len(pull) and missing.all():
        raise ValueError("Every link lacks an end or its weight. Check which columns were chosen.")
    rows = np.flatnonzero(kept)
    i, j = links.target[rows], links.source[rows]
    matrix = sparse.csr_array((pull[rows], (i, j)), shape=(links.size, links.size))
    if matrix.nnz < len(rows):
        fate = "counts once" if links.weight is None else "has its weights added"
        repeats = np.delete(rows, firsts(numbered(i * links.size + j)))
        report.note(f"A link that is listed again {fate}: {links.where(repeats)}.")
    if links.weight is None:
        matrix.data[:] = 1
    directed = bool(links.directed) if directed is None else directed
    if not directed:
        back = matrix.T.tocsr()
        if links.weight is not None:
            _require_equal_both_ways(links, rows, matrix, back)
        matrix = matrix.maximum(back)
    report.account.append(counted(matrix.nnz, "arc") if directed else counted(matrix.nnz // 2, "link"))
    return Network(matrix, links.labels, links.area, links.columns)


def _require_equal_both_ways(links: Links, rows: Integers, forth: sparse.csr_array, back: sparse.csr_array) -> None:
    least = forth.minimum(back).tocoo()
    if not least.nnz:
        return
    unequal = ~np.isclose(forth[least.row, least.col], back[least.row, least.col], atol=0)
    if unequal.any():
        pairs = least.row[unequal].astype(np.int64) * links.size + least.col[unequal]
        wrong = rows[np.isin(links.target[rows] * links.size + links.source[rows], pairs)]
        raise ValueError(
            f"Some links have different weights in their two directions: {links.where(wrong)}. "
            "Read the network as directed, or without weights (weight=False)."
        )
