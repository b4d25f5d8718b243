"""Nodes are never made of ids along a matrix, of times or places, or of pieces of names."""

import zipfile
from io import BytesIO, StringIO
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import spinleap as sl
from spinleap.data import read_files

CASES = Path(__file__).parent / "cases"
MATRIX, IDS = [[0, 5, 7], [5, 0, 3], [7, 3, 0]], ["101", "102", "103"]
NUMBERED = {
    "pandas": (CASES / "numbered_matrix.csv").read_text(),
    "write.csv": '"","101","102","103"\n"101",0,5,7\n"102",5,0,3\n"103",7,3,0\n',
    "write.table": '"101" "102" "103"\n"101" 0 5 7\n"102" 5 0 3\n"103" 7 3 0\n',
    "a named corner and another order": "id,103,101,102\n101,7,0,5\n102,3,5,0\n103,0,7,3\n",
    "a frame": pd.DataFrame(MATRIX, [101, 102, 103], [101, 102, 103])[[103, 101, 102]],
}


@pytest.mark.parametrize("form", NUMBERED)
def test_numbers_along_a_matrix_are_its_labels(form, told):
    def given():
        return StringIO(own) if isinstance(own := NUMBERED[form], str) else own

    assert told(sl.read_distances, given()) == sl.Distances(MATRIX, labels=IDS)
    assert told(sl.read_network, given(), of="as pulls") == sl.Network(MATRIX, IDS)


def test_a_matrix_with_a_blank_diagonal_may_begin_with_ids_or_not(told):
    text = ",101,102,103\n101,,5,7\n102,5,,3\n103,7,3,\n"
    assert told(sl.read_distances, StringIO(text), of="If they are ids, set header to true").size == 4
    assert told(sl.read_distances, StringIO(text), header=True) == sl.Distances(MATRIX, labels=IDS)


def test_a_weight_that_is_picked_among_other_numbers_is_named(told):
    for given in CASES / "count_and_duration.gexf", StringIO("from,to,duration,count\na,b,600,7\nb,c,40,2\n"):
        assert told(sl.read_network, given, of="'count' was used, and not 'duration'").weights.sum() == 18
    assert told(sl.read_network, CASES / "count_and_duration.gexf", weight="duration").weights.sum() == 1280


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("id_x,id_y", ["1", "2", "3"]),
        ("name.x,name.y", ["Ada", "Ben", "Cal"]),
        ("parent,child", ["1.1", "1.2", "2.1"]),
        ("plot,neighbour", ["1-1-10", "1-1-11", "1-2-10"]),
    ],
)
def test_ends_that_only_look_like_places_or_times_are_nodes(header, names, told):
    network = told(sl.read_network, StringIO("{}\n{},{}\n{},{}\n".format(header, *names[:2], *names[1:])), header=True)
    assert network == sl.Network([[0, 1, 0], [1, 0, 1], [0, 1, 0]], names)


def test_coordinates_are_no_nodes_though_some_are_equal():
    with pytest.raises(ValueError, match="not their places or times"):
        sl.read_network(StringIO("x,y\n0.5,1.5\n1.5,2.5\n"))


@pytest.mark.parametrize("end", ["source", "target"])
def test_a_link_with_no_column_for_one_end_is_refused(end):
    with pytest.raises(ValueError, match="needs a column for each end"):
        sl.read_network(StringIO("a,b,c\nAda,Ben,Cal\nBen,Cal,Ada\n"), header=True, **{end: False})


def test_times_are_no_nodes(told):
    contacts = told(sl.read_network, CASES / "actor_recipient.tsv", of="'Actor' was taken")
    assert contacts == sl.Network(1 - np.eye(3), ["Ada", "Ben", "Cal"])


def test_a_list_in_the_last_cell_does_not_give_the_separator(told):
    assert told(sl.read_network, CASES / "links_with_paths.csv") == sl.Network(1 - np.eye(3), ["1", "2", "3"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (CASES / "movements_by_place.csv", "names of nodes and not their places"),
        ("from_x,from_y,to_x,to_y\n1,2,3,4\n3,4,5,6\n", "names of nodes and not their places"),
        (CASES / "nearest.gwt", "GAL or GWT.*libpysal"),
        (CASES / "neighbours.gal", "GAL or GWT.*libpysal"),
        ("0 3 farms ID\n1 1\n2\n2 1\n1\n3 0\n\n", "GAL or GWT"),
    ],
)
def test_what_lists_no_links_is_refused_with_its_cause(given, message):
    with pytest.raises(ValueError, match=message):
        sl.read_network(StringIO(given) if isinstance(given, str) else given)


@pytest.mark.parametrize("options", [{}, {"data": False}, {"delimiter": ","}, {"delimiter": "\t", "data": False}])
def test_the_nodes_of_a_grid_keep_their_brackets(options, told):
    nx.write_edgelist(graph := nx.grid_2d_graph(5, 5), file := BytesIO(), **options)
    network = told(sl.read_network, BytesIO(file.getvalue()))
    links = {frozenset([network.labels[i], network.labels[j]]) for i, j in zip(*network.weights.nonzero(), strict=True)}
    assert (network.size, links) == (25, {frozenset(map(str, link)) for link in graph.edges})


def test_a_graph_is_read_from_a_zip_that_has_a_text_about_it(told):
    with zipfile.ZipFile(file := BytesIO(), "w") as archive:
        archive.writestr("karate.txt", "The file karate.gml\nholds the friendships\nof a club\n")
        archive.writestr("karate.gml", "\n".join(nx.generate_gml(nx.karate_club_graph())))
    assert told(sl.read_network, BytesIO(file.getvalue()), of="'karate.txt' was not used").size == 34
    assert read_files({"karate.zip": file.getvalue()}).sites.size == 34
