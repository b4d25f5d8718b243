"""Links, from a table with a row for each link or contact, or a row for each node and its neighbours."""

import re
from itertools import pairwise

import numpy as np

from spinleap.core.arrays import Doubles, Integers
from spinleap.data import values
from spinleap.data.cells import Column, looks_numeric, numbered
from spinleap.data.header import MISSING, is_value, telling_columns
from spinleap.data.links import Links, note_weight
from spinleap.data.report import FileReport, quoted, require_few, unused
from spinleap.data.roles import Chosen, Roles
from spinleap.data.table import Table
from spinleap.sites.headings import ROLES, named_for, plain

LINK_ROLES = ("source", "target", "weight")
# Only as programs spell them, since Na, Nat and NAN are also names of people and airports.
_NO_NODE = MISSING - {"na", "nat"} | {"NA", "N/A", "#N/A", "<NA>", "NaN", "NULL", "None"}
_WHOLE = re.compile(r"\d{1,15}(\.0*)?|\d\.\d+e\+\d\d")
_MEASURE = re.compile(r"-?\d*[.,]\d*[1-9]\d*|\d{1,4}([-/.])\d\d?\1\d{2,4}([ T].*)?|\d\d?:\d\d.*")
_SAMPLE = 20_000
_LEAST_TIMESTAMP = 10**8


def links_in(table: Table, chosen: Chosen, most: int, report: FileReport) -> Links:
    if not table.header_line and table.raw.header is None:
        _refuse_metis(table)
        table = _without_counts(table, report)
        if _lists_neighbours(table):
            return _neighbours(table, most, report)
    roles = Roles.of(table, chosen, report)
    for role in LINK_ROLES:
        roles.by_heading(role)
    _choose_ends(roles)
    source, target = roles["source"], roles["target"]
    if source is None or target is None:
        raise ValueError(
            "An edge list needs a column for each end of a link, with the names of nodes and not their places or "
            f"times. {table.listing} Choose the source and the target."
        )
    table.require_whole_rows()
    ends, labels = nodes_in(table.column(source, target), most)
    report.near_twins(labels)
    if roles.is_open("weight"):
        _choose_weight(roles, max(source, target), ends)
    elif "weight" not in roles.chosen:
        rivals = [table.names[index] for index in roles.unused_with_values() if table.is_numeric(index)]
        note_weight(table.names[roles.given["weight"][0]], rivals, report)
    weight = None if (column := roles["weight"]) is None else weights_in(table, column)
    if not table.header_line and table.raw.header is None:
        _note_possible_header(table, ends, labels, report)
    return Links(labels, len(labels), ends[::2], ends[1::2], weight, table.rows.lines)


def nodes_in(cells: Column, most: int) -> tuple[Integers, list[str]]:
    """The number of each cell's node, or -1 where it is missing; and the nodes' names."""
    codes, names = cells.distinct()
    if not _NO_NODE.isdisjoint(names):
        real = np.array([name not in _NO_NODE for name in names])
        codes, names = np.where(real, np.cumsum(real) - 1, -1)[codes], [name for name in names if name not in _NO_NODE]
    if "." in "".join(names) and all(_WHOLE.fullmatch(name) and float(name).is_integer() for name in names):
        # NumPy saves node 7 as 7.000e+00, and pandas as 7.0 in a column that has a gap.
        plain = [str(int(float(name))) if "." in name else name for name in names]
        codes, names = np.append(numbered(np.array(plain, object)), -1)[codes], list(dict.fromkeys(plain))
    require_few(len(names), most, "nodes")
    return codes, names


def weights_in(table: Table, column: int) -> Doubles:
    (weight,) = values.numbers(table, [column])
    if (wrong := np.flatnonzero(weight < 0)).size:
        problem = "is a negative weight. Correct it, write NA to leave the link out, or read no weights (weight=False)."
        raise table.cell_error(wrong[0], column, problem)
    return np.asarray(weight)


def overlap(table: Table, a: int, b: int) -> float:
    """The share of the names in two columns that are in both, as is usual for the two ends of links."""
    codes, names = table.take(slice(None, None, len(table) // _SAMPLE + 1)).column(a, b).distinct()
    if any(looks_numeric(name) and not name.removesuffix(".0").isdecimal() for name in names[:50]):
        return 0
    both_vary = len(names) > 2 and np.ptp(codes[::2]) and np.ptp(codes[1::2])
    return len(np.intersect1d(codes[::2], codes[1::2])) / len(names) if both_vary else 0


def _choose_ends(roles: Roles) -> None:
    table, wanted = roles.table, [role for role in ("source", "target") if roles.is_open(role)]
    spare = roles.unused_with_values()
    known = [index for role in ("source", "target") if (index := roles[role]) is not None]
    possible = [index for index in spare if not _is_place_of_an_end(table.names[index])]
    free = [index for index in possible if not _holds_measures(table.sample(index))]
    if len(free) < len(wanted):  # names such as 1.2 look like measures, but come again at the other end
        names = [{*table.sample(index)} for index in known + possible[: len(wanted)]]
        recur = len(names) == 2 and names[0] & names[1] and not telling_columns(table.names)
        free = possible if recur or not table.header_line else free
    if not wanted or len(free) < len(wanted) or len(known) + len(wanted) < 2:
        return
    ends = free[: len(wanted)]
    may_be_later = table.header_line or not table.is_numeric(free[0]) or _rises(table.sample(free[0]))
    if may_be_later and len(free) > len(wanted) and (least := overlap(table, *known, *ends)) < 0.1:
        others = [[index] for index in free[1:30]] if known else [list(pair) for pair in pairwise(free[1:30])]
        if not known and not table.is_numeric(free[2]):
            others.append([free[0], free[2]])  # with the kind of link between its ends
        ends = next((own for own in others if overlap(table, *known, *own) >= 0.2 + 2 * least), ends)
    for role, index in zip(wanted, ends, strict=True):
        roles.give(role, index)
    if ends != spare[: len(wanted)] or (table.header_line and len(spare) > len(wanted)):
        roles.report.note(
            f"No column is named {' or '.join(wanted)}, so {' and '.join(map(table.shown, ends))} "
            f"{'were taken as the ends of each link' if len(ends) > 1 else 'was taken as it'}."
        )


def _is_place_of_an_end(heading: str) -> bool:
    """As from_x and farm_lat are. But id_x and id_y are how a merge names the two ends."""
    words = plain(heading).split()
    roles = {role for word in words for role in ROLES if named_for(role, word)}
    names_an_end = roles & {"source", "target"} or {*words} & {"start", "end", "1", "2"}
    return len(words) > 1 and bool(roles & {"longitude", "latitude"} or (roles & {"x", "y"} and names_an_end))


def _holds_measures(cells: list[str]) -> bool:
    """Dates, times or fractions."""
    return 2 * sum(_MEASURE.fullmatch(cell) is not None for cell in cells) >= len(cells)


def _rises(cells: list[str]) -> bool:
    """As times and row numbers do."""
    numbers = [min(values.readings(cell).values(), default=np.nan) for cell in cells]
    return bool((np.diff(numbers) >= 0).all())


def _choose_weight(roles: Roles, last_end: int, ends: Integers) -> None:
    """Only the third of three unnamed columns is taken as a weight, and not if it looks like a time."""
    table, report = roles.table, roles.report
    free = roles.unused_with_values()
    numeric = [index for index in free if table.is_numeric(index)]
    if not numeric:
        return
    if table.header_line or len(free) > 1 or numeric[0] < last_end:
        report.note(f"Every link has weight 1. {unused([table.names[k] for k in numeric])}; a weight can be chosen.")
    elif _holds_times(table, numeric[0], ends):
        report.note(f"Every link has weight 1, since {table.shown(*numeric)} looks like times. It can be the weight.")
    else:
        roles.give("weight", numeric[0])
        if len(set(table.sample(numeric[0]))) >= 8 and overlap(table, last_end, numeric[0]) > 0.5:
            report.note(f"{table.shown(*numeric)} was taken as the weight, though it could name nodes. Check the ends.")


def _holds_times(table: Table, column: int, ends: Integers) -> bool:
    """Seconds since 1970, years, or rising numbers in a list where pairs meet again."""
    (numbers,) = values.numbers(table.take(slice(_SAMPLE)), [column])
    if (numbers >= _LEAST_TIMESTAMP).all() or ((numbers % 1 == 0) & (numbers >= 1900) & (numbers <= 2100)).all():
        return True
    pairs = numbered(*ends[: 2 * _SAMPLE].reshape(-1, 2).T)
    return bool(len(numbers) > 3 and (np.diff(numbers) >= 0).all() and np.ptp(numbers) and pairs.max() + 1 < len(pairs))


def _refuse_metis(table: Table) -> None:
    """Its first line counts the nodes, and each line below lists one node's neighbours without naming the node."""
    first, below = table.rows.row(0), table.rows.widths[1:]
    nodes, links = map(int, first[:2]) if 2 <= len(first) <= 4 and all(map(str.isdecimal, first)) else (0, 0)
    if 0 < len(below) <= nodes < table.raw.line_count and below.sum() in (2 * links, 4 * links) and np.ptp(below):
        raise ValueError("This is a METIS graph. Export it as GraphML, Matrix Market or an edge list.")


def _without_counts(table: Table, report: FileReport) -> Table:
    """Some files begin with the numbers of nodes and links."""
    first, rest = table.rows.row(0), table.take(slice(1, None))
    if not (2 <= len(first) <= 3 and all(map(str.isdecimal, first)) and len(rest) > 1 and str(len(rest)) in first):
        return table
    if len(rest) < 10 and first[-1] != str(len(rest)):
        return table  # in so short a list, other orders of the counts come about by chance
    counts, names = list(map(int, first)), rest.column(0, 1).distinct()[1]
    counts.remove(len(rest))
    largest = max(map(int, names)) if all(map(str.isdecimal, names)) else 0
    stands_out = len(first) != rest.rows.widths[0] or str(len(rest)) not in names or str(counts[0]) not in names
    if len(set(counts)) > 1 or not (len(names) == counts[0] or (stands_out and largest <= counts[0])):
        return table
    if not stands_out and len(rest) < 10:
        report.note(f"Line {table.rows.lines[0]} was taken as a link, though it could count the nodes and links.")
        return table
    report.note(
        f"Line {table.rows.lines[0]} was taken as the numbers of nodes and links. If it is a link, set header to false."
    )
    return rest


def _lists_neighbours(table: Table) -> bool:
    """Whether rows of many lengths each begin with a different node, and go on with other nodes."""
    lengths = np.unique(table.rows.widths)
    if len(lengths) < 2 or lengths[-1] < 3 or len(table.column(0).distinct()[1]) < len(table):
        return False
    rows = table.rows.take(slice(None, None, len(table) // 2000 + 1)).head(2000)
    nodes = set(table.column(0, 1).distinct()[1])
    later = [cell for row in rows for cell in row[2:]]
    could_be_weights = lengths[-1] == 3 and lengths[0] > 1 and all(map(is_value, later))
    return not could_be_weights and 2 * sum(cell in nodes for cell in later) > len(later)


def _neighbours(table: Table, most: int, report: FileReport) -> Links:
    rows = table.rows
    first = np.repeat(np.cumsum(rows.widths) - rows.widths, rows.widths)
    position = np.arange(len(first)) - first
    codes, labels = nodes_in(rows.all.take(np.repeat(rows.offsets, rows.widths) + position), most)
    report.note("The rows differ in length, so each was taken as a node followed by its neighbours.")
    report.columns.clear()
    later = position > 0
    return Links(labels, len(labels), codes[first[later]], codes[later], None, np.repeat(rows.lines, rows.widths - 1))


def _note_possible_header(table: Table, ends: Integers, labels: list[str], report: FileReport) -> None:
    is_apart = len(table) > 2 and ends[:2].tolist() == [0, 1] and not np.isin(ends[2:], (0, 1)).any()
    if is_apart and not any(map(is_value, table.rows.row(0))) and len(labels) < len(ends):
        report.note(
            f"Line {table.rows.lines[0]} was taken as a link, though {quoted(labels[:2])} are in no other. "
            "If it is a header, set header to true."
        )


def note_direction(table: Table, report: FileReport) -> None:
    """For a list that is read as undirected only because nobody said otherwise."""
    words = [cell for row in table.raw.comments.head(20) for cell in row]
    words += [cell for index, name in enumerate(table.names) if name.lower() == "type" for cell in table.sample(index)]
    if "->" in table.rows.row(0) or re.search(r"(?<!not )(?<!non-)\bdirected\b", " ".join(words), re.I):
        report.note("The file speaks of directed links, but they were read as undirected. Read it as directed if so.")
