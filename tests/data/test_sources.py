"""What a reader can be given: archives, workbooks, Python's objects, and several files at once."""

import bz2
import gzip
import json
import lzma
import zipfile
from io import BytesIO, StringIO

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import spinleap as sl
from oracle import shared_file
from spinleap.data import read_files

TEXT = b"name,x,y,area\nHeath,0,0,2\nBog,3,4,0.5\n"
SITES = sl.Points([[0, 0], [3, 4]], [2, 0.5], ["Heath", "Bog"])
CENSUS = b"name,2019,2020\nBog,0,1\nHeath,1,1\n"


def zipped(files):
    with zipfile.ZipFile(file := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for line in text.decode().split():
            sheet.append(line.split(","))
    book.save(file := BytesIO())
    return BytesIO(file.getvalue())


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"d/sites.csv": data, "README.txt": b"Hello", "__MACOSX/d/._sites.csv": b"\0\5"}),
}


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_archives_are_unpacked_within_the_limit(pack, told):
    assert told(sl.read_sites, BytesIO(pack(TEXT))) == SITES
    with pytest.raises(ValueError, match="unpacks to more than the limit of 1 MB"):
        read_files({"sites": pack(TEXT + b"\n" * 10**6)}, most_bytes=10**6)
    with pytest.raises(ValueError, match="damaged"):
        sl.read_sites(BytesIO(pack(TEXT)[:-12]))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped({"a.csv": TEXT, "b.csv": TEXT}), "several files: 'a.csv', 'b.csv'"),
        (zipped({"inner.zip": zipped({"a.csv": TEXT})}), "zip within a zip"),
        (zipped({"content.xml": b""}), "OpenDocument.*Save it as CSV"),
        (gzip.compress(b"RDX3\nX\n"), "R objects.*write.csv"),
        (b"\xd0\xcf\x11\xe0", r"old \.xls"),
        (b"\x80\x04K\x01.", "pickle, which is never opened"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"*Vertices 2\n*Edges\n1 2", "network in Pajek.*read_network"),
    ],
    ids=range(8),
)
def test_a_format_that_is_not_read_is_named(data, message):
    with pytest.raises(ValueError, match=message):
        sl.read_sites(BytesIO(data))


def test_a_workbook_gives_its_visible_sheet(told):
    longer = TEXT + b"Dune,9,9,9\n"
    assert told(sl.read_sites, workbook(hidden=longer, patches=TEXT)) == SITES
    assert told(sl.read_sites, workbook(old=TEXT, new=longer), of="'new' was read.*not 'old'").size == 3
    assert told(sl.read_sites, workbook(old=TEXT, new=longer), sheet="old") == SITES


def test_a_formula_with_no_saved_value_is_no_missing_cell():
    with pytest.raises(ValueError, match=r"line 3.*formula with no saved value"):
        sl.read_sites(workbook(patches=TEXT.replace(b"0.5", b"=1/2")))


def test_a_workbooks_entities_are_never_expanded():
    archive = zipfile.ZipFile(workbook(patches=TEXT))
    parts = {name: archive.read(name) for name in archive.namelist()}
    parts["xl/workbook.xml"] = b'<!DOCTYPE workbook [<!ENTITY a "Bog">]>' + parts["xl/workbook.xml"]
    with pytest.raises(ValueError, match="entities, which are never expanded"):
        sl.read_sites(BytesIO(zipped(parts)))


def test_dataframes_and_open_files_read_as_their_files_do(tmp_path, told):
    (path := tmp_path / "sites.csv").write_bytes(TEXT)
    frame = pd.read_csv(path)
    with path.open() as text, path.open("rb") as binary:
        for given in frame, frame.set_index("name"), frame.set_axis([7, 3]), text, binary:
            assert told(sl.read_sites, given) == SITES
        with pytest.raises(ValueError, match=r"sites.csv: .*seek\(0\)"):
            sl.read_sites(text)
    assert sl.Points(frame) == SITES
    assert sl.Network(pd.DataFrame([[0, 1], [1, 0]], ["a", "b"], ["a", "b"])).labels == ("a", "b")


@pytest.mark.parametrize("start", [["Bog"], pd.Series({"Bog": True, "Heath": False})])
def test_a_start_goes_by_label(start):
    model = sl.SIS(SITES, sl.Gaussian(1), infection=1, recovery=1)
    run = sl.simulate(model, start=start, until=1, seed=np.random.default_rng(1), keep_states=True)
    assert_array_equal(run.states[0], [False, True])


@pytest.mark.filterwarnings("error")
def test_read_sites_hands_maps_on():
    pytest.importorskip("pyogrio")
    head = "ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9999\n"
    cells = sl.read_sites(StringIO(head + "1 0 0 1\n0 -9999 1 0\n1 1 0 0\n"))
    assert (cells.shape, cells.spacing, cells.size) == ((3, 4), 10, 5)
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Point", "coordinates": place}}
        for name, place in (("A", [12.3, 55.1]), ("B", [12.4, 55.2]))
    ]
    points = sl.read_sites(StringIO(json.dumps({"type": "FeatureCollection", "features": features})))
    assert (points.labels, round(np.linalg.norm(points.xy[0] - points.xy[1]), 1)) == (("A", "B"), 12.8)


def test_other_columns_serve_as_rates(told):
    sites = told(sl.read_sites, StringIO("x,y,area,quality,note\n0,0,1,0.5,wet\n1,0,1,2,dry\n"))
    named, listed = (sl.SIS(sites, sl.Gaussian(1), infection=own, recovery=1) for own in ("quality", [0.5, 2]))
    assert list(sites.columns) == ["quality"]
    assert_array_equal(named.infection, listed.infection)


MANY = 30_000
LINKS = "".join(f"{k} {k + 1}\n" for k in range(1, MANY))
TOO_MANY = {
    "sites": "x,y\n" + LINKS.replace(" ", ","),
    "survey": "x,y,year,presence\n" + LINKS.replace(" ", ",").replace("\n", ",2020,1\n"),
    "links": "from to\n" + LINKS,
    "Pajek": f"*Vertices {MANY}\n*Edges\n",
    "Matrix Market": f"%%MatrixMarket matrix coordinate pattern general\n{MANY} {MANY} 1\n",
    "KONECT": f"% sym unweighted\n% 1 {MANY} {MANY}\n",
    "GraphML": "<graphml><graph>" + '<node id="a"/>' * MANY,
    "GML": "graph [" + "node [ id 1 ]" * MANY,
}


@pytest.mark.parametrize("name", TOO_MANY)
def test_too_many_sites_are_refused_before_the_end_is_parsed(name):
    problem = read_files({"many": TOO_MANY[name].encode() + b'\n"never closed ]]<'}, most_sites=100).problem
    assert "the limit is 100" in problem


def test_too_many_distances_are_refused_from_their_first_row():
    with pytest.raises(ValueError, match="the limit is 20,000"):
        sl.read_distances(StringIO(("1," * MANY + "1\n") * 2))


@pytest.mark.parametrize("order", [1, -1])
def test_files_dropped_together_are_told_apart(order):
    files = dict([("a", TEXT), ("b", CENSUS), ("c", b",Bog,Heath\nBog,0,5\nHeath,5,0\n")][::order])
    for reading in read_files(files), read_files({"all.zip": zipped(files)}):
        assert (reading.sites, reading.notes, reading.problem) == (SITES, [], None)
        assert_array_equal(reading.survey.presence, [[1, 0], [1, 1]])


def test_distances_that_differ_from_the_coordinates_take_their_place():
    reading = read_files({"a": TEXT, "b": b",Bog,Heath\nBog,0,7\nHeath,7,0\n"})
    assert reading.sites == sl.Distances([[0, 7], [7, 0]], SITES.area, SITES.labels)
    assert "were used in their place" in reading.notes[0]


def test_the_preview_says_what_python_warns_of_and_a_choice_mends_a_refusal():
    text = b"Ponds of 2024\n# by the lake\n" + TEXT + b"Fen,NA,1,1\nDune,1,1,0\n"
    refused = read_files({"ponds.csv": text})
    assert "line 7: '0' in column 'area'" in refused.problem
    reading = refused.edited("column-area", "")
    with pytest.warns(UserWarning, match="line 6") as caught:
        assert sl.read_sites(BytesIO(text), area=False) == reading.sites
    assert reading.notes == [str(warning.message) for warning in caught]
    assert reading.files[0].account == "4 rows of data, header on line 3, 1 title line, 1 comment"


def test_visits_called_v1_and_v2_are_not_the_ends_of_links():
    reading = read_files({"a": TEXT, "b": b"name,V1,V2,V3,V4\nHeath,0,1,1,0\nBog,1,1,0,0\n"})
    assert reading.summary == "a, b: 2 sites, 4 dates"


@pytest.mark.parametrize(("stem", "found"), [("pika", "79 sites, 21 dates"), ("wilt", "520 sites, 6 dates")])
def test_the_published_surveys_can_be_dropped_together(stem, found):
    paths = shared_file("data/pika_census.txt").parent.glob(f"{stem}_*")
    assert read_files({path.name: path.read_bytes() for path in paths}).summary.endswith(found)
