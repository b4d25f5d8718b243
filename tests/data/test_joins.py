"""A survey is joined to its sites by any key or place that both have, and in order only if there is none."""

from io import StringIO
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import spinleap as sl
from spinleap.data import read_files

CASES = Path(__file__).parent / "cases"
CENSUS, TERRITORIES = CASES / "territory_survey.csv", CASES / "territory_sites.csv"
HISTORIES = {"11": [1, 1], "12": [0, 0], "13": [0, 1]}
AREAS, KEY, PLACE = "No column is named area", "with 'Territory' as the label", "by place"


def histories(survey):
    return dict(zip(survey.sites.labels, survey.presence.T.tolist(), strict=True))


def test_any_column_that_both_tables_have_is_a_key(told):
    assert histories(told(sl.read_survey, CENSUS, sites=TERRITORIES, of=(KEY, AREAS))) == HISTORIES
    assert histories(told(sl.read_survey, CENSUS, sites=TERRITORIES, label="Territory", of=AREAS)) == HISTORIES
    census, sites = (StringIO(path.read_text().replace("\n1", "\nT1")) for path in (CENSUS, TERRITORIES))
    assert histories(told(sl.read_survey, census, sites=sites, of=KEY))["T13"] == [0, 1]


def test_sites_that_were_read_before_are_joined_by_their_columns_and_left_as_they_are(told):
    sites = sl.read_sites(TERRITORIES, area=False)
    survey = told(sl.read_survey, CENSUS, sites=sites, of=KEY)
    assert (survey.sites, survey.presence.T.tolist()) == (sites, [[0, 1], [1, 1], [0, 0]])


def test_dropped_files_and_scenarios_are_joined_alike(tmp_path, told):
    reading = read_files({path.name: path.read_bytes() for path in (CENSUS, TERRITORIES)})
    assert (histories(reading.survey), reading.sites) == (HISTORIES, reading.survey.sites)
    (tmp_path / "s.toml").write_text(
        f'start = "observed"\nuntil = 1\n[sites]\nkind = "points"\nfile = "{TERRITORIES.as_posix()}"\n'
        f'survey = "{CENSUS.as_posix()}"\n[kernel]\nkind = "gaussian"\nscale = 1\n'
        '[model]\nkind = "sis"\ninfection = 1\nrecovery = 1\n'
    )
    scenario = told(sl.read_scenario, tmp_path / "s.toml", of=(AREAS, KEY))
    assert (scenario.model.sites.labels, scenario.start.tolist()) == (("13", "11", "12"), [False, True, False])


def test_numbers_under_any_heading_are_a_key_to_a_network(told):
    assert histories(told(sl.read_survey, CENSUS, sites=nx.path_graph([13, 11, 12]), of=KEY)) == HISTORIES


def test_row_numbers_give_way_to_a_key_and_to_a_place(told):
    sites = '"",Territory,x,y,area\n1,13,5,0,1\n2,11,0,0,1\n3,12,1,0,1\n'
    for census, warned in (
        ('"",Territory,2019,2020\n1,11,1,1\n2,12,0,0\n3,13,0,1\n', KEY),
        ('"",x,y,2019,2020\n1,0,0,1,1\n2,1,0,0,0\n3,5,0,0,1\n', PLACE),
    ):
        survey = told(sl.read_survey, StringIO(census), sites=StringIO(sites), of=warned)
        assert survey.presence.T.tolist() == [[0, 1], [1, 1], [0, 0]]


def test_an_unnamed_index_is_a_key_if_it_holds_the_labels(told):
    frame, nodes = pd.DataFrame({2019: [1, 0, 0, 0], 2020: [1, 1, 0, 0]}), nx.path_graph([10, 20, 30, 40])
    survey = told(sl.read_survey, frame.set_axis([40, 30, 20, 10]), sites=nodes)
    assert histories(survey) == {"10": [0, 0], "20": [0, 0], "30": [0, 1], "40": [1, 1]}
    assert histories(told(sl.read_survey, frame.set_axis([7, 3, 10, 5]), sites=nodes, of="by row"))["10"] == [1, 1]


def test_a_survey_is_joined_to_a_rasters_cells_by_place(told):
    survey = told(sl.read_survey, CASES / "strip_survey.csv", sites=CASES / "strip.asc", of=PLACE)
    assert_array_equal(survey.presence, [[[1, 0, 0]], [[1, 1, 0]]])
    census = StringIO("x,y,2019,2020\n260,10,0,0\n210,90,0,1\n350,50,1,1\n")
    warned = PLACE, "no site: line 4", "as visits", "No presence is recorded for 2 sites"
    survey = told(sl.read_survey, census, sites=CASES / "strip.asc", of=warned)
    assert_array_equal(survey.presence, [[[np.nan, np.nan, 0]], [[np.nan, np.nan, 1]]])


def test_some_of_the_sites_are_found_by_their_rounded_degrees(told):
    sites = StringIO("lat,lon\n55.10004,12.3\n55.2,12.40003\n55.3,12.1\n")
    census = StringIO("lat,lon,2019,2020\n55.2,12.4,0,1\n55.1,12.3,1,1\n")
    survey = told(sl.read_survey, census, sites=sites, of=(PLACE, "No presence"))
    assert_array_equal(survey.presence.T, [[1, 1], [0, 1], [np.nan, np.nan]])


@pytest.mark.parametrize(
    ("census", "message", "choice"),
    [
        ("x,y,2019,2020\n70,70,1,0\n80,90,0,0\n", r"not at a site's place, such as line 2.*label=False", False),
        ("name,ring,2019,2020\nA,9,1,0\nB,7,0,0\n", "'name', 'ring' give some rows different sites", "name"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_keys_or_places_that_disagree_are_refused_until_the_label_is_chosen(census, message, choice):
    sites = sl.Points([[0, 0], [1, 0]], labels=["A", "B"], columns={"ring": [7, 9]})
    with pytest.raises(ValueError, match=message):
        sl.read_survey(StringIO(census), sites=sites)
    assert histories(sl.read_survey(StringIO(census), sites=sites, label=choice)) == {"A": [1, 0], "B": [0, 0]}


def test_distances_that_lack_some_of_the_labels_are_not_joined_by_row():
    reading = read_files({"a": b"name,x,y\nBog,0,0\nFen,3,4\n", "b": b",Fenn,Bog\nFenn,0,7\nBog,7,0\n"})
    assert "no distances for 'Fen'" in reading.problem


def test_numbers_that_many_sites_share_are_a_column_and_no_labels(told):
    sites = told(sl.read_survey, CASES / "flag_as_label.csv").sites
    assert (sites.labels, sites.columns["plant"].tolist()) == (None, [1, 0, 1, 0])
    assert told(sl.read_sites, StringIO("x,y,plant\n0,0,7\n1,0,8\n")).labels == ("7", "8")


def test_a_column_goes_with_the_labels_if_they_fit_better_than_its_namesake(told):
    sites, census = StringIO('"",name,x,y\n1,Bog,0,0\n2,Fen,1,0\n'), StringIO('"",2019,2020\nFen,0,1\nBog,1,1\n')
    assert histories(told(sl.read_survey, census, sites=sites)) == {"Bog": [1, 1], "Fen": [0, 1]}


def test_a_first_column_that_both_tables_have_must_match():
    with pytest.raises(ValueError, match="No 'Territory' here is a label of the sites"):
        sl.read_survey(StringIO(CENSUS.read_text().replace("\n1", "\nT1")), sites=TERRITORIES)
