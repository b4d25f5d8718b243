import unicodedata
import warnings

import numpy as np
import openpyxl
import pytest

import spinleap as sl
from oracle import shared_file

CLEAN = "name,x,y,area\nÅland,1.5,2,0.25\nBö,3,-4.25,1200.5\nCé,5,6,7\n"
EXPECTED = sl.Points([[1.5, 2], [3, -4.25], [5, 6]], [0.25, 1200.5, 7], ["Åland", "Bö", "Cé"])
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "thousands": SEMICOLONS.replace("1200", "1.200"),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": SEMICOLONS.replace(";", " "),
    "padded": CLEAN.replace(",", " , "),
    "capitals and units": CLEAN.replace("name,x,y,area", "Patch ID,X (km),Y_coord,AREA [m²]"),
    "title and blank rows": "Survey, 2024,,\nBy the lake\n\n" + CLEAN.replace("\nB", "\n,,,\n\nB") + "\n\n",
    "comments": "# x and y are in km\n#" + CLEAN,
    "quoted": "\n".join(",".join(f'"{cell}"' for cell in row.split(";")) for row in SEMICOLONS.split()),
    "R write.csv": CLEAN.replace("name", '""'),
    "R write.table": CLEAN.replace("name,", "").replace(",", " "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "accents apart": unicodedata.normalize("NFD", CLEAN),
    "bars within cells": CLEAN.replace("\n", ",a|b\n").replace("area,a|b", "area,genes"),
    "hectares": CLEAN.replace("area", "Hectare"),
    "true minus": CLEAN.replace("-", "−"),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "sites.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "sites.csv"

    return save


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(saved, form):
    assert sl.read_sites(saved(SAVED_AS[form])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.encode("cp1252"), "Windows-1252"),
        (CLEAN.split("\n", 1)[1], "no header.*'column 2' as x, 'column 3' as y, 'column 4' as area"),
        (CLEAN.replace("x,y,area", "öst,nord,yta"), "'öst' as x"),
        (CLEAN + "D,NA,1,1\n\nE,1,1,\n", "Left out 2 rows with a missing coordinate or area: lines 5, 7"),
        (CLEAN.replace("area\n", "area,lat,lon\n"), "latitude and longitude as well as x and y; 'x' and 'y' were used"),
        (CLEAN + "D,NA,NA,0\n", "Left out 1 row with a missing coordinate or area: line 5"),
        (CLEAN.replace("\n", ",1\n").replace("area,1", "area,ha"), "'area' was used, and not 'ha'"),
        (CLEAN + "Total,9.5,3.75,1207.75\n", "line 5, was left out as a total"),
        (CLEAN.replace("area\n", "area,z\n"), "'z' was not used"),
    ],
)
def test_whatever_is_guessed_or_left_out_is_said(saved, content, warning):
    with pytest.warns(UserWarning, match=warning):
        assert sl.read_sites(saved(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "D,1,1,-3\n", "line 5: '-3' in column 'area' is not a positive area"),
        (CLEAN + "\nD,1,l,3\n", "line 6: 'l' in column 'y' is not a number"),
        (CLEAN + "D,inf,1,3\n", "line 5: 'inf'"),
        (CLEAN + "D,1_0,1,3\n", "line 5: '1_0'"),
        (CLEAN + "D,1,5,1,3\n", "line 5 has 5 cells"),
        (CLEAN + '"D,1,1,3\nE,2,2,2\n', "line 5 is never closed"),
        ("x,y\nabc,def\n1,2\n", "line 2: 'abc'"),
        ("1,2\n3,4\nabc,5\n", "line 3: 'abc'"),
        ("1,oops\n3,4\n5,6\n", "line 1: 'oops'"),
        ("x y area\n1 2 3\n4 5\n", "line 3 has 2 cells"),
        ("x\ty\n1,234\t5\n", "line 2: '1,234' in column 'x' could be 1.234 or 1234"),
        ("lat,lon\n120,45\n", "line 2: '120' in column 'lat' is not between -90 and 90"),
        ("p,q,r,s\n5,1,1,7\n", "not clear. The columns are 'p', 'q', 'r', 's'"),
        ("x,y\n", "no rows of data"),
        ("", "no rows of data"),
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(saved, content, message):
    with pytest.raises(ValueError, match=f"^sites.csv: .*{message}"):
        sl.read_sites(saved(content))


def test_a_workbook_reads_like_text(tmp_path):
    book = openpyxl.Workbook()
    rows = [[label, *xy, area] for label, xy, area in zip(EXPECTED.labels, EXPECTED.xy, EXPECTED.area, strict=True)]
    for row in [["Patches"], [], ["name", "x", "y", "area"], *rows]:
        book.active.append(row)
    book.save(tmp_path / "sites.xlsx")
    assert sl.read_sites(tmp_path / "sites.xlsx") == EXPECTED


def test_columns_can_be_chosen_by_name_or_position(saved):
    path = saved("p,q,r,s\n5,1,2,7\n")
    assert sl.read_sites(path, x="Q", y=2, area="p", z="s") == sl.Points([[1, 2, 7]], [5])
    with pytest.raises(ValueError, match="no column 'size' for area"):
        sl.read_sites(path, x="q", y="r", area="size")


def test_areas_can_be_left_out_and_a_column_that_may_hold_them_is_named(saved, told):
    assert told(sl.read_sites, saved(CLEAN + "D,1,1,0\n"), area=False).area.tolist() == [1, 1, 1, 1]
    assert told(sl.read_sites, saved(CLEAN.replace("area", "yta")), of="If 'yta' holds the areas").area.max() == 1


def test_a_field_trial_is_not_silently_labelled_or_projected(saved, told):
    assert told(sl.read_sites, saved("u,v,kind\n1,1,a\n1,2,a\n2,1,b\n2,2,a\n"), of="in order").labels is None
    assert told(sl.read_sites, saved("row,col,y\n1,2,0\n3,4,7\n"), of="'row', 'col'").xy.tolist() == [[1, 2], [3, 4]]
    told(sl.read_sites, saved("lat,long\n1,1\n1,2\n2,1\n2,2\n"), of="If they count rows and columns")


def test_degrees_become_kilometres_even_across_the_date_line(saved):
    xy = sl.read_sites(saved("Latitude,Longitude\n60,179.5\n60,-179.5\n61,179.5\n")).xy
    np.testing.assert_allclose(np.linalg.norm(xy[1:] - xy[0], axis=1), [55.597, 111.195], rtol=1e-4)
    assert (xy[1, 0] > xy[0, 0], xy[2, 1] > xy[0, 1]) == (True, True)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**9 + 1)
    with pytest.raises(ValueError, match="limit is 1,000 MB"):
        sl.read_sites(tmp_path / "huge.csv")


def test_too_many_sites_are_refused_from_the_count_of_lines(saved):
    with pytest.raises(ValueError, match="4,000,001 sites, and the limit is 4,000,000"):
        sl.read_sites(saved("x,y\n" + "1,2\n" * 4_000_000 + "\x01 is never parsed\n"))


def test_a_survey_gives_each_site_once_and_its_dates_in_order(saved):
    path = saved("x,y,date,occupied\n2,0,2024-03-11,yes\n1,0,2024-03-11,NA\n2,0,2024-03-01,no\n1,0,2024-03-01,Yes\n")
    with pytest.warns(UserWarning, match="No presence is recorded for 1 site"):
        survey = sl.read_survey(path)
    assert survey.sites == sl.read_sites(path) == sl.Points([[2, 0], [1, 0]])
    assert survey.dates == ("2024-03-01", "2024-03-11")
    np.testing.assert_array_equal([survey.times, survey.density, survey.start(1)], [[0, 10], [0.5, 1], [1, 0]])
    with pytest.raises(ValueError, match="day or the month first"):
        sl.read_survey(saved("x,y,date,i\n1,1,01/02/2024,1\n"))
    with pytest.raises(ValueError, match=r"line 3.*contradicts"):
        sl.read_survey(saved("x,y,t,i\n1,1,5,1\n1,1,5,0\n"))


def test_the_published_tables_give_their_published_values():
    with warnings.catch_warnings(action="error"):
        pika = sl.read_sites(shared_file("data/pika_patches.txt"))
        assert sl.read_sites(shared_file("data/citrus_orchard.csv")).size == 400
        tomato = sl.read_survey(shared_file("data/tomato_field.csv"))
    assert (pika.size, round(np.linalg.norm(pika.xy[0] - pika.xy[1]), 4)) == (79, 613.7456)
    assert (tomato.sites.size, list(tomato.presence.sum(axis=1))) == (1440, [261, 486, 828])
    with pytest.warns(UserWarning, match="1 site"):
        citrus = sl.read_survey(shared_file("data/citrus_orchard.csv"))
    assert list(np.nansum(citrus.presence, axis=1)) == [69, 96, 108, 132, 161]
    assert list(citrus.times) == [0, 1, 3, 4, 9]
