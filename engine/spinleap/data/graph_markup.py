"""Networks in the formats that networkx reads: GraphML, GEXF, GML and node-link JSON."""

import io
import json
import math
import numbers
import re
import warnings
from typing import Any

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.data.formats import Format
from spinleap.data.links import Links, note_weight
from spinleap.data.report import FileReport, quoted, require_few, unused
from spinleap.data.roles import ColumnChoice
from spinleap.sites.headings import named_for

_NODES = {
    Format.GRAPHML: rb"<node[\s>]",
    Format.GEXF: rb"<node[\s>]",
    Format.GML: rb"\bnode\s*\[",
    Format.NODE_LINK: rb'"id"\s*:',
}


def graph_links(text: bytes, known: Format, weight: ColumnChoice, most: int, report: FileReport) -> Links:
    if known != Format.NODE_LINK or b'"id"' not in text[text.rfind(b'"source"') :][:200]:
        require_few(len(re.findall(_NODES[known], text)), most, "nodes")
    if b"<!ENTITY" in text:
        raise ValueError("This XML declares entities, which are never expanded. Save it again without its DOCTYPE.")
    try:
        with warnings.catch_warnings(action="ignore"):  # of ports and types, which are not needed
            graph = _graph(text.decode(), known, report)
    except Exception as error:  # networkx lets many kinds through
        reason = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)[:200].rstrip(".")
        raise ValueError(f"This is not readable {known.value}: {reason}. Save it again, or as an edge list.") from None
    require_few(len(graph), most, "nodes")
    return links_of(graph, weight, report)


def links_of(graph: Any, weight: ColumnChoice, report: FileReport) -> Links:
    """Of a networkx graph, whose nodes' numeric attributes become columns."""
    number = {node: index for index, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    source, target = (np.array([number[edge[end]] for edge in edges], np.int64) for end in (0, 1))
    nodes = [attributes for _, attributes in graph.nodes(data=True)]
    columns = _numeric(nodes)
    area = next((columns.pop(name) for name in columns if "area" in name.lower() and named_for("area", name)), None)
    if area is not None and not (area > 0).all():
        report.note("The nodes' areas were not used, since some are missing or not positive.")
        area = None
    weights = _weights([edge[2] for edge in edges], weight, report)
    return Links(_labels(graph, report), len(graph), source, target, weights, None, graph.is_directed(), area, columns)


def _graph(text: str, known: Format, report: FileReport) -> Any:
    import networkx

    if known == Format.GML:  # as a multigraph, since published files often list a link twice
        text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", re.sub(r"\bmultigraph \d", "", text), count=1)
        return networkx.parse_gml(text, label=None)
    if known == Format.NODE_LINK:
        return _node_link(json.loads(text))
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)  # its encoding no longer holds
    if known == Format.GEXF:
        version = "1.2draft" if "1.2draft" in text[:2000] else "1.1draft"
        text = re.sub(r'(?<=xmlns=")[^"]*gexf\.net[^"]*', f"http://www.gexf.net/{version}", text, count=1)
        return networkx.read_gexf(io.BytesIO(text.encode()), version=version)
    if len(re.findall(r"<graph[\s>]", text)) > 1:
        report.note("The file holds several graphs, or graphs within nodes. Only the first was read.")
    text = re.sub(r"<graphml\b[^>]*>", lambda tag: re.sub(r'\sxmlns=("[^"]*"|\'[^\']*\')', "", tag[0]), text, count=1)
    text = text.replace("<graphml", '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"', 1)
    graph = networkx.parse_graphml(text, force_multigraph=True)
    for *_, attributes in graph.edges(data=True):
        attributes |= graph.graph.get("edge_default", {}) | attributes
    return graph


def _node_link(data: Any) -> Any:
    """As networkx and D3 write it. Links name their ends by id, or else by name or position."""
    import networkx

    graph = networkx.MultiDiGraph() if data.get("directed") else networkx.MultiGraph()
    names = [node.get("id", node.get("name", position)) for position, node in enumerate(data["nodes"])]
    graph.add_nodes_from(zip(map(str, names), data["nodes"], strict=True))
    links = data["links" if "links" in data else "edges"]
    by_position = any(str(link[end]) not in graph for link in links for end in ("source", "target"))
    for link in links:
        ends = [link.pop(end) for end in ("source", "target")]
        if by_position and not all(isinstance(end, int) and 0 <= end < len(names) for end in ends):
            raise ValueError(f"the link {checks.shown(ends)} has an end that is not among the nodes")
        link.pop("key", None)
        graph.add_edges_from([(*(str(names[end] if by_position else end) for end in ends), link)])
    return graph


def _labels(graph: Any, report: FileReport) -> list[str]:
    """Names, if every node has one of its own; else ids."""
    for key in "label", "name", "Label", "Name":
        names = [str(name) for _, name in graph.nodes(data=key) if name is not None]
        if len(set(names)) == len(graph):
            return names
        if names:
            report.note(f"Nodes are labelled by their ids, since some lack a {key} or share one.")
            break
    return list(map(str, graph))


def _number(value: object) -> float | None:
    try:
        return float(value) if isinstance(value, numbers.Real | str) else None
    except (ValueError, OverflowError):
        return None


def _numeric(items: list[dict[str, Any]], absent: float = math.nan) -> dict[str, Doubles]:
    """The attributes that hold only numbers."""
    names = dict.fromkeys(name for item in items for name in item if name not in ("id", "label", "name", "key"))
    found = {name: [_number(item.get(name, absent)) for item in items] for name in list(names)[:100]}
    return {str(name): np.array(column) for name, column in found.items() if None not in column}


def _weights(edges: list[dict[str, Any]], wanted: ColumnChoice, report: FileReport) -> Doubles | None:
    if wanted is False:
        return None
    numeric = _numeric(edges)
    named = sorted((name for name in numeric if named_for("weight", name)), key=lambda name: name.lower() != "weight")
    if wanted is None and "weight" not in numeric and any("weight" in edge for edge in edges):
        raise ValueError("Some link's weight is not a number. Correct it, or read no weights (weight=False).")
    if wanted is not None and wanted not in numeric:
        known = f"They have {quoted(numeric)}." if numeric else "They have none; leave weight out."
        raise ValueError(f"The links have no numbers called {checks.shown(wanted)}. {known}")
    if wanted is None and not named:
        if numeric:
            report.note(f"Every link has weight 1. {unused(list(numeric))}; a weight can be chosen.")
        return None
    name = named[0] if wanted is None else str(wanted)
    if wanted is None:
        note_weight(name, [other for other in numeric if other != name], report)
    if lacking := sum(name not in edge for edge in edges):
        report.note(f"{lacking:,} of the links have no {name!r}, and were given weight 1.")
    return _numeric(edges, absent=1)[name]
