import numpy as np
import pytest

import spinleap as sl
from oracle import shared_file


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "links.txt").write_text(text, encoding="utf-8")
        return sl.read_network(tmp_path / "links.txt", **options)

    return read_text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "Ann Bo 2.5\nBo Cy 1\n",
        "# a comment\n# source target weight\nAnn\tBo\t2.5\nBo\tCy\t1\n",
        "From;To;Weight\nAnn;Bo;2,5\nBo;Cy;1\n",
        "weight,target,source\n2.5,Bo,Ann\n1,Cy,Bo\n",
        "Ann Bo {'weight': 2.5}\nBo Cy {'colour': 'red', 'weight': 1}\n",
        '"from" "to" "weight"\n"1" "Ann" "Bo" 2.5\n"2" "Bo" "Cy" 1\n',
    ],
)
def test_the_source_pulls_on_the_target(read, text):
    pulls = np.array([[0, 0, 0], [2.5, 0, 0], [0, 1, 0]])
    assert read(text, directed=True) == sl.Network(pulls, ["Ann", "Bo", "Cy"])
    assert read(text) == sl.Network(pulls + pulls.T, ["Ann", "Bo", "Cy"])


@pytest.mark.parametrize("text", ["Ann Lee,007\n007,7\n", '"Ann Lee" 007\n007 7\n'])
def test_names_stay_as_they_were_written(read, text):
    assert read(text).labels == ("Ann Lee", "007", "7")


@pytest.mark.parametrize(
    ("text", "total", "warning"),
    [
        ("a b\nb a\na b\n", 2, "listed again counts once: line 3"),
        ("a b 1\na b 2\n", 6, "weights added: line 2"),
        ("a b\nc c\n", 2, "1 link from a node to itself: line 2"),
        ("a,b,1\nb,c,NA\nc,,1\nc,a,1\n", 4, "2 links with a missing end or weight: lines 2, 3"),
        ("from,to,year\na,b,2020\n", 2, "'year' was not used"),
    ],
)
def test_what_is_merged_or_left_out_is_said(read, text, total, warning):
    with pytest.warns(UserWarning, match=warning):
        assert read(text).weights.sum() == total


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b 1\nb c -1\n", "line 2: '-1'.*negative"),
        ("a b 1\nb c x\nc d 1\n", "line 2: 'x'.*not a number"),
        ("a b 1\nb a 2\n", "lines 1, 2. Read the network as directed"),
        ("a\nb\n", "a column for each end"),
    ],
)
def test_mistakes_name_their_lines(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_the_published_network_gives_its_published_values():
    path = shared_file("data/hartford.edgelist")
    directed, undirected = sl.read_network(path, directed=True), sl.read_network(path)
    assert (directed.size, max(map(int, directed.labels))) == (212, 293)
    assert (directed.weights.sum(), undirected.weights.sum()) == (337, 2 * 284)
