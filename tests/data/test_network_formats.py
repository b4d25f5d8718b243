"""Networks and distances as people publish them."""

from io import BytesIO, StringIO

import networkx as nx
import numpy as np
import pytest
from scipy.io import mmwrite

import spinleap as sl
from oracle import shared_file

RING = ",ant,bee,cat,dog,eel\nant,0,1,0,0,1\nbee,1,0,1,0,0\ncat,0,1,0,1,0\ndog,0,0,1,0,1\neel,1,0,0,1,0\n"
RING_LINKS = "ant-bee bee-cat cat-dog dog-eel ant-eel"
DISTANCES = "0\t120\t340\t500\n120\t0\t250\t410\n340\t250\t0\t180\n500\t410\t180\t0\n"
WITH_TOTALS = RING.replace("\n", ",2\n").replace("eel,2", "eel,Total") + "Total,2,2,2,2,2,10\n"
ENDS, UNWEIGHTED = "were taken as the ends", "Every link has weight 1"

# Each has its text, its number of nodes, its links (a-b) or arcs (a>b), and its warnings.
FILES = {
    "names like headings": ("node0 node1\nnode0 node2\nnode1 node2\nnode2 node3\nnode3 node4", 5,
                            "node0-node1 node0-node2 node1-node2 node2-node3 node3-node4", ()),
    "other headings": ("origin,destination\nLHR,JFK\nJFK,SFO", 3, "LHR-JFK JFK-SFO", ()),
    "headings in brackets": ("kind,(from),(to)\nair,LHR,JFK\nsea,JFK,SFO", 3, "LHR-JFK JFK-SFO", ()),
    "unknown headings": ("predator,prey\nFOX,HARE\nOWL,VOLE", 4, "FOX-HARE OWL-VOLE", "taken as a header"),
    "a hash in the first row": ("#north mill\nmill weir\nweir ford", 3, "mill-weir weir-ford", "comment: line 1"),
    "a line of counts": ("5 4\n10 20\n20 30\n30 40\n40 50", 5, "10-20 20-30 30-40 40-50", "Line 1 .* numbers of nodes"),
    "missing ends": ("source,target\nA,B\nC,N/A\nD,N/A", 4, "A-B", "missing end or weight: lines 3, 4"),
    "names like missing values": ("source,target\nNAN,Na\nNa,Nat", 3, "NAN-Na Na-Nat", ()),
    "names typed in two ways": ("source,target\nAnn,Bo\nann,Cy", 4, "Ann-Bo ann-Cy", "apart: 'Ann', 'ann'"),
    "accents saved in two ways": ("source,target\nBé,Ann\nBe\u0301,Cy", 3, "Bé-Ann Bé-Cy", ()),
    "numbers saved as floats": ("source,target\n1,2.0\n2,3.000e+00", 3, "1-2 2-3", ()),
    "numbers that are names": ("source,target\n1,1.0\n1.1,1.10", 4, "1-1.0 1.1-1.10", ()),
    "a list as tall as it is wide": ("3 2 1\n2 4 1\n1 3 1", 4, "2-3 2-4 1-3", ()),
    "a list whose first row is its first column": ("from to\n3 1\n1 2\n3 2", 3, "1-3 1-2 2-3", ()),
    "a list with few shared ends": ("5 0 1\n2 1 1\n5 4 1", 5, "5-0 2-1 5-4", ()),
    "neighbours": ("a b c d\nb c\nc d", 4, "a-b a-c a-d b-c c-d", "followed by its neighbours"),
    "tags of many lengths": ("1\t2\t#a\n2\t3\t#a\t#b\t#c\n2\t4", 4, "1-2 2-3 2-4", ()),
    "node and edge rows": ("NODE\tA\t.\nNODE\tB\t.\nNODE\tC\t.\nEDGE\tA\tB\t.\tu", 3, "A-B", ()),
    "DIMACS": ("c a path\np edge 4 2\ne 1 2\ne 2 3\n", 4, "1-2 2-3", ()),
    "a time first": ("20 101 102\n40 101 102\n60 102 103\n80 103 104", 4, "101-102 102-103 103-104",
                     (ENDS, UNWEIGHTED, "counts once")),
    "a time last": ("1 2 1600000000\n2 3 1600000060\n3 4 1600000500", 4, "1-2 2-3 3-4", "looks like times"),
    "ends in later columns": ("link,description,length,pond1,pond2\n1,north,4.2,A,B\n2,east,1.5,B,C\n3,long,6.0,A,C",
                              3, "A-B B-C A-C", ("'pond1' and 'pond2'", UNWEIGHTED)),
    "a matrix": (RING, 5, RING_LINKS, ()),
    "a matrix with totals": (WITH_TOTALS, 5, RING_LINKS, ("totals: line 7", "'Total' was not used")),
    "a matrix with names on its right": ("\n".join(",".join(row.split(",")[::-1]) for row in RING.split()), 5,
                                         RING_LINKS, ()),
    "a matrix away from the corner": ("Title\n" + "".join(f",{row}\n" for row in RING.split()), 5, RING_LINKS, ()),
    "a matrix of arcs": (",a,b,c\na,0,1,0\nb,0,0,1\nc,0,0,0", 3, "a>b b>c", "from its row to its column"),
    "a two-mode matrix": (",u,v,w\na,1,0,0\nb,0,1,1", 5, "a-u b-v b-w", "two-mode"),
    "KONECT": ("% asym unweighted\n% 3 4 4\n1 2\n2 3\n3 4", 4, "1>2 2>3 3>4", ()),
    "two-mode KONECT": ("% bip unweighted\n% 4 3 2\n1 2\n2 1\n3 1\n3 2", 5,
                        "row1-column2 row2-column1 row3-column1 row3-column2", ()),
    "Matrix Market": ("%%MatrixMarket matrix coordinate pattern symmetric\n6 6 3\n2 1\n3 2\n4 3", 6, "1-2 2-3 3-4", ()),
    "Pajek": ('*Vertices 3\n1 "Oak" 0.1 0.2\n2 "Ash" 0.3 0.2\n3 "Elm"\n*Arcs\n1 2 1\n*Edges\n2 3', 3,
              "Oak>Ash Ash-Elm", ()),
    "a Pajek project": ("*partition p\n*vertices 2\n1\n1\n*network n\n*vertices 3\n*arcs\n1 2\n*vector v\n*vertices 3",
                        3, "1>2", "from line 9 on"),
    "GML with a repeat": ("graph [ node [ id 1 ] node [ id 2 ] " + "edge [ source 1 target 2 ] " * 2 + "]", 2, "1-2",
                          "counts once"),
    "D3": ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}', 2, "a-b", ()),
}  # fmt: skip


@pytest.mark.parametrize("name", FILES)
def test_a_published_form_gives_its_links(name, told):
    text, size, links, warned = FILES[name]
    network = told(sl.read_network, StringIO(text), of=warned)
    labels = [label.replace(" ", "") for label in network.labels]
    found = {(labels[j], labels[i]) for i, j in zip(*network.weights.nonzero(), strict=True)}
    wanted = {tuple(link.replace(">", "-").split("-")) for link in links.split()}
    wanted |= {tuple(link.split("-")[::-1]) for link in links.split() if "-" in link}
    assert (network.size, found, set(network.weights.data)) == (size, wanted, {1})


def test_a_time_is_no_weight_when_the_ends_are_chosen(told):
    text = StringIO(FILES["a time first"][0])
    assert told(sl.read_network, text, source=1, target=2, of=(UNWEIGHTED, "counts once")).weights.sum() == 6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml, nx.write_gexf, nx.write_pajek])
def test_what_networkx_writes_is_the_graph_itself(write, kind):
    graph = kind([("Ann Lee", "Bo", {"weight": 2.5}), ("Bo", "Cy", {"weight": 1.0})])
    graph.add_node("Di")
    write(graph, file := BytesIO())
    pulls = np.diag([2.5, 1, 0], -1)
    wanted = sl.Network(pulls if graph.is_directed() else pulls + pulls.T, ["Ann Lee", "Bo", "Cy", "Di"])
    assert sl.read_network(BytesIO(file.getvalue())) == sl.read_network(graph) == sl.Network(graph) == wanted
    assert sl.read_network(BytesIO(file.getvalue()), directed=False, weight=False).weights.sum() == 4


def test_a_dense_matrix_market_file_has_a_row_for_each_source():
    mmwrite(file := BytesIO(), np.diag([2.5, 1], 1))
    np.testing.assert_array_equal(sl.read_network(BytesIO(file.getvalue())).weights.toarray(), np.diag([2.5, 1], -1))


@pytest.mark.parametrize("entity", ['"Ann"', 'SYSTEM "name.txt"'])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_never_expanded(entity, encoding):
    text = f'<!DOCTYPE graphml [<!ENTITY a {entity}>]><graphml><graph><node id="n">&a;</node></graph></graphml>'
    with pytest.raises(ValueError, match="entities, which are never expanded"):
        sl.read_network(BytesIO(text.encode(encoding)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RING.replace("\ndog", "\ndgo"), "a row for 'dgo', but no column"),
        (RING.replace("ant,0", "ant,#REF!"), "line 2: '#REF!' in column 'ant'"),
        ("source,target\n,a\n,b", "Every link lacks an end"),
        ("4 4\n2 3\n1 3\n1 2 4\n3\n", "METIS"),
        ("DL N=2\nFORMAT = FULLMATRIX", "UCINET"),
        ("digraph { a -> b }", "Graphviz"),
        ("*Vertices 2\n*Arcs\n1 3", "line 3: '3' is not a node from 1 to 2"),
        ("*Vertices 2\n*Matrix\n-1 -1\n1 0", "negative or infinite: line 3\\."),
        ("<graphml><graph><node id='a'>", "not readable GraphML"),
    ],
)
def test_what_cannot_be_read_is_named(text, message):
    with pytest.raises(ValueError, match=message):
        sl.read_network(StringIO(text))


def test_distances_that_are_read_as_a_network_get_a_warning(told):
    assert told(sl.read_network, StringIO(DISTANCES), of="as pulls, and not as distances").size == 4


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        (",a,b,c\na,0,1.5,3\nb,1.5,0,2\nc,3,2,0", ()),
        (";c;a;b\na;3;0;1,5\nb;2;1,5;0\nc;0;3;2", ()),
        ("a b c\n0 1.5 3\n1.5 0 2\n3 2 0", ()),
        (",a,b,c\na,0,,\nb,1.5,0,\nc,3,2,0", ()),
        (",a,b,c\na,0,0,0\nb,1.5,0,0\nc,3,2,0", "One triangle"),
        ("from,to,distance\na,b,1.5\nb,c,2\na,c,3", ()),
    ],
)
def test_distances_read_the_same_in_each_layout(text, warned, told):
    wanted = sl.Distances([[0, 1.5, 3], [1.5, 0, 2], [3, 2, 0]], labels=list("abc"))
    assert told(sl.read_distances, StringIO(text), of=warned) == wanted


@pytest.mark.parametrize(
    ("text", "message"),
    [("1,1\n1,1", "must be 0"), ("0,-1\n-1,0", "negative"), ("from,to,distance\na,b,1\nb,c,2", "to 'c' is missing")],
)
def test_wrong_distances_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        sl.read_distances(StringIO(text))


@pytest.mark.filterwarnings("error")
def test_the_pikas_distances_give_the_capacity_of_their_coordinates():
    apart, placed = (
        sl.Hanski(sites, sl.Exponential(300), colonisation=1, extinction=1).capacity()
        for sites in (
            sl.read_distances(shared_file("data/pika_distances.txt")),
            sl.read_sites(shared_file("data/pika_patches.txt")),
        )
    )
    assert apart == pytest.approx(placed, rel=1e-8)
