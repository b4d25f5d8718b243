"""Surveys as people keep them."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import spinleap as sl
from oracle import shared_file

NAN = np.nan
PATCHES = "patch,x,y,area\nA,0,0,2\nB,1,0.5,0.4\nC,2.5,1,1.1\n"
WIDE = "patch,x,y,area,2019,2020,2021\nA,0,0,2,1,1,0\nB,1,0.5,0.4,0,1,1\nC,2.5,1,1.1,0,NA,1\n"
SEEN = [[1, 0, 0], [1, 1, NAN], [0, 1, 1]]
LONG = "patch,year,occupied\nC,2021,1\nA,2019,1\nB,2019,0\nC,2019,0\nA,2020,1\nB,2020,1\nA,2021,0\nB,2021,1\n"
UNKNOWN, REPEAT = "No presence is recorded for 1 site", "Places repeat"

# Each has its text, its times, its presences and its warnings.
FILES = {
    "a column for each year": (WIDE, [0, 1, 2], SEEN, UNKNOWN),
    "years in brackets": (
        WIDE.replace("2019,2020,2021", "Occupied (2019),Occupied (2020),Occupied (2021)"), [0, 1, 2], SEEN, UNKNOWN
    ),
    "two patches at one place": (
        "patch,lat,lon,year,occupied\nA,55.1,12.3,2020,1\nB,55.1,12.3,2020,1\nC,55.12,12.33,2020,0\n"
        "A,55.1,12.3,2021,0\nB,55.1,12.3,2021,0\nC,55.12,12.33,2021,1", [0, 1], [[1, 1, 0], [0, 0, 1]], REPEAT
    ),
    "two plots": (
        "plot,x,y,year,infected\nN,1,1,2020,0\nN,2,1,2020,1\nS,1,1,2020,0\nS,2,1,2020,1\n"
        "N,1,1,2021,1\nN,2,1,2021,1\nS,1,1,2021,1\nS,2,1,2021,1", [0, 1], [[0, 1, 0, 1], [1, 1, 1, 1]],
        ("share a 'plot'", REPEAT)
    ),
    "places that differ by year": (
        "patch,x,y,year,occupied\nA,100,200,2020,1\nB,900,250,2020,0\nA,102,199,2021,1\nB,899,252,2021,1",
        [0, 1], [[1, 0], [1, 1]], "moved by up to 2.24: lines 4, 5"
    ),
    "a name typed in two ways": (
        "patch,x,y,year,occupied\nBog,0,0,2020,1\nFen,1,0,2020,1\nbog,0,0,2021,0\nFen,1,0,2021,1",
        [0, 1], [[1, 1, NAN], [NAN, 1, 0]], ("apart: 'Bog', 'bog'", REPEAT, "No presence")
    ),
    "onsets": ("x,y,infection_day\n1,1,NA\n2,1,3\n3,1,5\n4,1,", [0, 2], [[0, 1, 0, 0], [0, 1, 1, 0]], ()),
    "an onset of 0": ("x,y,infection_day\n1,1,0\n2,1,3", [0, 3], [[1, 0], [1, 1]], "If it means never"),
    "a row number named i": ("i,x,y,presence\n1,0,0,0\n2,1,0,1\n3,2,0,0", [0], [[0, 1, 0]], "not 'i'"),
    "a column named for the species": ("x,y,depth,frog\n0,0,0,y\n1,0,2,n", [0], [[1, 0]], "'frog' was taken"),
    "counts": ("x,y,count\n0,0,3\n1,0,0", [0], [[1, 0]], "'count' was taken"),
    "a code for no record": ("x,y,presence\n0,0,1\n1,0,999", [0], [[1, 1]], "999 was taken as a count"),
    "a date in three columns": ("x,y,day,month,year,presence\n0,0,25,3,2021,1\n0,0,2,4,2021,0", [0, 8], [[1], [0]], ()),
}  # fmt: skip


@pytest.mark.parametrize("name", FILES)
def test_a_survey_with_its_own_sites(name, told):
    text, times, presence, warned = FILES[name]
    survey = told(sl.read_survey, StringIO(text), of=warned)
    assert_array_equal(survey.times, times)
    assert_array_equal(survey.presence, presence)


@pytest.mark.parametrize(
    ("dates", "times"),
    [
        ("20211215|20220115|20220215", [0, 31, 62]),
        ("3/25/21|4/25/21", [0, 31]),
        ("25/03/2021|01/04/2021", [0, 7]),
        ("01.02.2021|01.03.2021", [0, 28]),
        ("25-Mar-21|25-Apr-21", [0, 31]),
        ("March 25th, 2021|2 April 2021", [0, 8]),
        ("2021-12|2022-01", [0, 31]),
        ("2021-03-25 06:00|2021-03-25T18:00:00", [0, 0.5]),
        ("2019/20|2021/22", [0, 2]),
        ("week 2|week 10", [0, 8]),
        ("2020-01-01|2024-01-01", [0, 4]),
    ],
)
def test_dates_in_their_common_spellings(dates, times, told):
    text = "x,y,date,presence\n" + "".join(f'0,0,"{date}",1\n' for date in dates.split("|")[::-1])
    survey = told(sl.read_survey, StringIO(text))
    assert survey.dates == tuple(dates.split("|"))
    np.testing.assert_allclose(survey.times, times, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        (LONG, []),
        (LONG.replace("C,2021", "c,2021"), ["Matched 'c'"]),
        (LONG + "Z,2021,1\n", [r"no site has \('Z'\): line 10"]),
        ("patch,2019,2020,2021\nC,0,,3\nB,0,1,1\nA,2,1,0", []),
        ("2019\t2020\t2021\r1\t1\t0\r0\t1\t1\r0\tNA\t1", ["by row"]),
        ("x,y,2019,2020,2021\n2.5,1,0,,1\n1,0.5,0,1,1\n0,0,1,1,0", ["by place"]),
        ("year,C,A,B\n2021,1,0,1\n2019,0,1,0\n2020,,1,1", []),
        ("year,A,B,C\n2019,0,0,0\n2019,1,0,\n2020,1,1,\n2021,0,1,1", ["as visits"]),
        (
            ",2019,,2020,,2021,\npatch,1,2,1,2,1,2\nA,0,1,1,-,0,0\nB,0,0,1,1,0,1\nC,0,-,-,-,1,0",
            ["one header", "visits"],
        ),
        ("patch,ch\nA,110\nB,011\nC,0.1", ["'ch' was taken as presences", "as histories"]),
    ],
)
def test_a_survey_of_sites_from_another_file(text, warned, told):
    survey = told(sl.read_survey, StringIO(text), sites=StringIO(PATCHES), of=[*warned, UNKNOWN])
    assert survey.sites == sl.read_sites(StringIO(PATCHES))
    assert_array_equal(survey.times, [0, 1, 2])
    assert_array_equal(survey.presence, SEEN)


def test_a_row_that_the_sites_left_out_does_not_shift_the_survey(told):
    sites, census = StringIO("x,y\n0,0\nNA,1\n2,0\n"), StringIO("2019,2020\n1,0\n1,1\n0,1\n")
    survey = told(sl.read_survey, census, sites=sites, of=("by row", "site was left out: line 3", "missing coordinate"))
    assert_array_equal(survey.presence, [[1, 0], [0, 1]])


@pytest.mark.parametrize("shape", [{}, {"values": "occupied"}, None])
def test_a_dataframe_may_be_long_or_pivoted(shape, told):
    frame, sites = pd.read_csv(StringIO(LONG)), sl.read_sites(StringIO(PATCHES))
    frame = frame if shape is None else frame.pivot(index="patch", columns="year", **shape)
    survey = told(sl.read_survey, frame, sites=sites, of=UNKNOWN)
    assert_array_equal(survey.presence, SEEN)
    assert_array_equal(survey.start(2020), [True, True, False])
    with pytest.raises(IndexError, match=r"no date 1991.*2019, 2020, 2021"):
        survey.start(1991)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("patch,2019,2020\nX,1,0\nY,1,1\nZ,0,0", "No 'patch' here is a label of the sites"),
        ("2019,2020\n1,0\n1,1", "2 rows for 3 sites"),
        ("patch,year,occupied\nA,2019,maybe", "line 2: 'maybe'"),
        ("patch,year\nA,2019", "Which column holds the presences is not clear"),
    ],
)
def test_a_survey_that_does_not_fit_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        sl.read_survey(StringIO(text), sites=StringIO(PATCHES))


def test_covariates_are_not_taken_for_coordinates():
    with pytest.raises(ValueError, match="If they are in another file, give that as sites"):
        sl.read_survey(StringIO("plot,survey1,survey2,cover,slope\n1,0,1,9,0\n2,1,1,18,5\n"))


@pytest.mark.parametrize("sites", ["pika_patches.txt", "pika_distances.txt"])
def test_the_pika_census_loads_as_it_is(sites, told):
    census, patches = shared_file("data/pika_census.txt"), shared_file(f"data/{sites}")
    survey = told(sl.read_survey, census, sites=patches, of=("by row", "13 sites"))
    assert survey.presence.shape == (21, 79)
    assert [survey.start(year).sum() for year in (1972, 1977, 1989, 2010)] == [38, 36, 26, 21]


def test_the_wilt_files_load_as_they_are(told):
    onsets, plants = shared_file("data/wilt_infection_observations.csv"), shared_file("data/wilt_plant_locations.csv")
    survey = told(sl.read_survey, onsets, sites=plants, of=("by row", "first seen on"))
    assert [survey.start(day).sum() for day in (42, 56, 70, 84, 98)] == [13, 62, 109, 216, 327]
