"""Networks, from tables with one row for each link."""

import os
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from spinleap.core import checks
from spinleap.data import values
from spinleap.data.site_table import Column, Columns, warn_of
from spinleap.data.table import Table, counted, on_lines, parse_table, reading
from spinleap.sites import MAX_POINTS, Network

LINK_ROLES = ("source", "target", "weight")


def guess_link_columns(table: Table, chosen: Mapping[str, int | None], notes: list[str]) -> Columns:
    columns: Columns = dict(chosen)
    for role in LINK_ROLES:
        if role not in columns and (found := [i for i in table.named_for(role) if i not in columns.values()]):
            columns[role] = found[0]
    unused = [i for i, name in enumerate(table.names) if i not in columns.values() and name != "row names"]
    for role in ("source", "target"):
        if role not in columns and unused:
            columns[role] = unused.pop(0)
    if "weight" not in columns and (numeric := [index for index in unused if table.is_numeric(index)]):
        if table.has_header or len(unused) > 1:
            notes.append(
                f"Every link has weight 1. Column {table.names[numeric[0]]!r} was not used; it can be the weight."
            )
        else:
            columns["weight"] = numeric[0]
    return {role: columns.get(role) for role in LINK_ROLES}


def network_in(table: Table, columns: Columns, directed: bool, notes: list[str], most: int = MAX_POINTS) -> Network:
    source, target, weight = (columns[role] for role in LINK_ROLES)
    if source is None or target is None:
        raise ValueError(f"An edge list needs a column for each end of a link. {table.listing}")
    table.require_whole_rows()
    ends = list(zip(table.column(source), table.column(target), strict=True))
    names = dict.fromkeys(name for pair in ends for name in pair if name not in ("", "NA"))
    if not 0 < len(names) <= most:
        raise ValueError(
            f"There are {len(names):,} nodes, and there must be 1 to {most:,}. "
            "Check the columns, or use a part of the network."
        )
    node = {name: index for index, name in enumerate(names)}
    j, i = np.array([(node.get(a, -1), node.get(b, -1)) for a, b in ends]).T
    pull = np.ones(len(ends)) if weight is None else values.numbers(table, [weight])[0]
    if weight is not None and (wrong := np.flatnonzero(pull < 0)).size:
        raise values.cell_error(
            table, wrong[0], weight, "is a negative weight. Correct it, or write NA to leave the link out."
        )
    lines = np.array([row.line for row in table.rows])
    missing = (i < 0) | (j < 0) | np.isnan(pull)
    for left_out, why in (
        (missing, "with a missing end or weight"),
        (~missing & (i == j), "from a node to itself"),
    ):
        if left_out.any():
            notes.append(f"Left out {counted(left_out.sum(), 'link')} {why}: {on_lines(lines[left_out].tolist())}.")
    i, j, pull, lines = (array[~missing & (i != j)] for array in (i, j, pull, lines))

    repeats = np.delete(lines, np.unique(i * len(node) + j, return_index=True)[1])
    if repeats.size:
        fate = "counts once" if weight is None else "has its weights added"
        notes.append(f"A link that is listed again {fate}: {on_lines(repeats.tolist())}.")
    matrix = sparse.csr_array((pull, (i, j)), shape=(len(node), len(node)))
    if weight is None:
        matrix.data[:] = 1
    if not directed and len(i):
        forth, back = matrix[i, j], matrix[j, i]
        if (unequal := lines[(back > 0) & (forth > 0) & ~np.isclose(forth, back, atol=0)]).size:
            raise ValueError(
                f"Some links have different weights in their two directions: {on_lines(unequal.tolist())}. "
                "Read the network as directed."
            )
        matrix = matrix.maximum(matrix.T)
    return Network(matrix, list(names))


def read_network(
    path: str | os.PathLike[str],
    *,
    directed: bool = False,
    source: Column = None,
    target: Column = None,
    weight: Column = None,
) -> Network:
    """Read a `Network` from a table of source, target and optional weight. The nodes' names become labels.

    In a directed network the source pulls on the target, as one who infects another. In an undirected
    one, a link that is listed in both directions counts once.
    """
    directed = checks.flag("directed", directed)
    with reading(path) as data:
        table = parse_table(data)
        notes = list(table.warnings)
        columns = guess_link_columns(table, table.chosen({"source": source, "target": target, "weight": weight}), notes)
        network = network_in(table, columns, directed, notes)
    warn_of(notes)
    return network
