"""Networks in the formats that have a line for each link: Pajek, Matrix Market, KONECT, and node and edge rows.

They are cut into cells as tables are, which is quick and lets a message name a line.
"""

import io
import re

import numpy as np

from spinleap.core.arrays import Doubles, Integers
from spinleap.data import values
from spinleap.data.cells import Cells, looks_numeric, split
from spinleap.data.edge_list import nodes_in
from spinleap.data.links import Links, counting, two_mode_labels
from spinleap.data.raw_table import RawTable
from spinleap.data.report import FileReport, quoted, require_few
from spinleap.data.table import Table

_Part = tuple[Integers, Integers, Doubles, Integers, bool]  # sources, targets, weights, lines, and whether arcs


def _rows(text: bytes) -> Cells:
    cells = split(text, " ")
    return cells.take(~cells.beginning_with(b"%#"))


def _numbers(rows: Cells, *columns: int) -> Doubles:
    names = [f"column {index + 1}" for index in range(max(columns) + 1)]
    return values.numbers(Table(names, 0, rows, RawTable(rows, rows.take(slice(0)), 0, True, 0, False)), columns)


def _nodes(rows: Cells, column: int, count: int) -> Integers:
    """From numbers that count from 1."""
    (numbers,) = _numbers(rows, column)
    if (wrong := np.flatnonzero(~((numbers >= 1) & (numbers <= count) & (numbers % 1 == 0)))).size:
        cell = quoted([rows.column(column)[wrong[0]]])
        raise ValueError(
            f"line {rows.lines[wrong[0]]}: {cell} is not a node from 1 to {count:,}. "
            "Correct it, or the number of nodes that the file states."
        )
    return np.asarray(numbers.astype(np.int64) - 1)


def _weights(rows: Cells, column: int) -> Doubles:
    """1 where the line has none."""
    weights, given = np.ones(len(rows)), np.isin(rows.column(column).initials, list(b"0123456789+-."))
    weights[given] = _numbers(rows.take(given), column)[0]
    return weights


def _part(rows: Cells, first: int, size: int, are_arcs: bool) -> _Part:
    """From rows with a source in the column `first`, then a target, and perhaps a weight."""
    return _nodes(rows, first, size), _nodes(rows, first + 1, size), _weights(rows, first + 2), rows.lines, are_arcs


def _note_count(stated: int, found: int, report: FileReport) -> None:
    if stated != found:
        report.note(f"The file states that it has {stated:,} links, but it lists {found:,}. Is it whole?")


def matrix_market(text: bytes, most: int, report: FileReport) -> Links:
    banner = text.lstrip()[:200].split(b"\n")[0].decode(errors="replace").lower().split()
    sizes = re.search(rb"^[ \t]*(\d+)[ \t]+(\d+)(?:[ \t]+(\d+))?[ \t]*$", text, re.M)
    if not sizes or "complex" in banner or "skew-symmetric" in banner:
        raise ValueError("A Matrix Market file must state its size, and hold real weights of 0 or more.")
    height, width = int(sizes[1]), int(sizes[2])
    shift = 0 if height == width else height
    require_few(width + shift, most, "nodes")
    lines = None
    if "array" in banner:
        from scipy.io import mmread

        if 2 * len(text) < height * (width - 1):
            raise ValueError(f"The file is too short for the {height:,} × {width:,} matrix that it states.")
        entries = mmread(io.BytesIO(text.lstrip()))
        source, target = np.nonzero(entries)
        weight = entries[source, target].astype(np.float64)
    else:
        rows = _rows(text).take(slice(1, None))
        source, target, lines = _nodes(rows, 0, height), _nodes(rows, 1, width), rows.lines
        weight = None if "pattern" in banner else _weights(rows, 2)
        _note_count(int(sizes[3] or len(rows)), len(rows), report)
    labels = two_mode_labels(height, width) if shift else counting(height)
    return Links(labels, len(labels), source, target + shift, weight, lines, "general" in banner and not shift)


def konect(text: bytes, most: int, report: FileReport) -> Links:
    """Its first line says whether it is directed or has two modes, and its second may count links and nodes."""
    kind, weighting = text.lstrip()[1:200].lower().split()[:2]
    counts = re.match(rb"\s*%[^\n]*\n%\s*(\d+)[ \t]+(\d+)[ \t]+(\d+)", text)
    stated, height, width = map(int, counts.groups()) if counts else (0, 0, 0)
    require_few(height + width * (kind == b"bip"), most, "nodes")
    rows = _rows(text)
    source, target = _nodes(rows, 0, 2**53), _nodes(rows, 1, 2**53)
    height, width = max(height, int(source.max(initial=-1)) + 1), max(width, int(target.max(initial=-1)) + 1)
    size = height + width if kind == b"bip" else max(height, width)
    require_few(size, most, "nodes")
    if counts:
        _note_count(stated, len(rows), report)
    if rows.widths.max(initial=0) > 3:
        report.note("The times of the links, in column 4, were not used.")
    weight = None if weighting == b"unweighted" else _weights(rows, 2)
    if kind == b"bip":
        return Links(two_mode_labels(height, width), size, source, target + height, weight, rows.lines, False)
    if kind == b"sym":
        source, target = np.minimum(source, target), np.maximum(source, target)
    return Links(counting(size), size, source, target, weight, rows.lines, kind == b"asym")


def pajek(text: bytes, most: int, report: FileReport) -> Links:
    """A project file has partitions and vectors too, each with its own *Vertices."""
    if (first := re.search(rb"^[ \t]*\*network\b", text, re.I | re.M)) and b"*" in text[: first.start()]:
        text = b"\n" * text.count(b"\n", 0, first.start()) + text[first.start() :]
        report.account.append("the first network of a project")
    if not (stated := re.search(rb"^[ \t]*\*vertices[ \t]+(\d+)", text, re.I | re.M)):
        raise ValueError("A Pajek file needs a line such as *Vertices 34.")
    require_few(size := int(stated[1]), most, "nodes")
    cells, labels = _rows(text), counting(size)
    heads = np.flatnonzero(cells.beginning_with(b"*")).tolist()
    parts: list[_Part] = []
    seen_vertices = False
    for head, end in zip(heads, [*heads[1:], len(cells)], strict=True):
        section, rows = cells.row(head)[0].lower(), cells.take(slice(head + 1, end))
        if section == "*vertices" and not seen_vertices:
            seen_vertices = True
            for node, name in zip(_nodes(rows, 0, size).tolist(), rows.column(1).texts(), strict=True):
                labels[node] = name or labels[node]
        elif section in ("*arcs", "*edges"):
            parts.append(_part(rows, 0, size, section == "*arcs"))
        elif section in ("*arcslist", "*edgeslist"):
            for column in range(1, rows.widths.max(initial=0)):
                rows = rows.take(rows.widths > column)
                ends = _nodes(rows, 0, size), _nodes(rows, column, size)
                parts.append((*ends, np.ones(len(rows)), rows.lines, section == "*arcslist"))
        elif section == "*matrix":
            parts.append(_pajek_matrix(rows, size))
        elif seen_vertices:
            report.note(f"Left out all from line {cells.lines[head]} on, which is not part of the first network.")
            break
    if not parts:
        raise ValueError("This Pajek file has no *Arcs, *Edges or *Matrix. It may be a partition; read the .net file.")
    return _mixed(labels, parts)


def _pajek_matrix(rows: Cells, size: int) -> _Part:
    height, width = len(rows), int(rows.widths.max(initial=1))
    if (rows.widths != width).any() or size not in (height + width, height if height == width else -1):
        raise ValueError(f"The *Matrix must have a row and a column for each of the {size:,} vertices.")
    entries = _numbers(rows, *range(width)).T
    source, target = np.nonzero(entries)
    return source, target + size - width, entries[source, target], rows.lines[source], width == size


def _mixed(labels: list[str], parts: list[_Part]) -> Links:
    """From sets of arcs and of edges. Among arcs, an edge is one each way."""
    directed = any(are_arcs and len(source) for source, *_, are_arcs in parts)
    if directed:
        parts = parts + [(b[a != b], a[a != b], w[a != b], at[a != b], True) for a, b, w, at, arcs in parts if not arcs]
    source, target, weight, lines = (np.concatenate(column) for column in list(zip(*parts, strict=True))[:4])
    return Links(labels, len(labels), source, target, None if (weight == 1).all() else weight, lines, directed)


def tagged(raw: RawTable, most: int, report: FileReport) -> Links:
    """Each row begins by saying whether it is a node or an edge, in words or as DIMACS does."""
    rows = raw.rows
    codes, tags = rows.column(0).distinct()

    def tagged_as(*words: str) -> Cells:
        return rows.take(np.array([tag.lower() in words for tag in tags])[codes])

    nodes, edges, arcs = tagged_as("node", "vertex"), tagged_as("edge", "link", "e"), tagged_as("arc", "a")
    known = np.concatenate([part.lines for part in (nodes, edges, arcs, tagged_as("c", "p"))])
    report.left_out(np.setdiff1d(rows.lines, known), "row", "that is neither a node nor an edge")
    if len(problem := tagged_as("p")):
        require_few(size := int(problem.row(0)[2]), most, "nodes")
        return _mixed(counting(size), [_part(edges, 1, size, False), _part(arcs, 1, size, True)])
    if short := [line for own, least in ((nodes, 2), (edges, 3), (arcs, 3)) for line in own.lines[own.widths < least]]:
        raise ValueError(f"line {short[0]} lacks the name of a node. Correct it, or remove it.")
    cells = np.concatenate([nodes.offsets + 1, *(own.offsets + k for own in (edges, arcs) for k in (1, 2))])
    numbers, labels = nodes_in(rows.all.take(cells), most)
    _, a, b, source, target = np.split(numbers, np.cumsum([len(nodes), len(edges), len(edges), len(arcs)]))
    if extra := {cell for own in (edges, arcs) for row in own.head(200) for cell in row[3:] if looks_numeric(cell)}:
        report.note(f"Every link has weight 1. Numbers after its ends, such as {quoted([min(extra)])}, were not used.")
    parts = [(a, b, np.ones(len(edges)), edges.lines, False), (source, target, np.ones(len(arcs)), arcs.lines, True)]
    return _mixed(labels, parts)
