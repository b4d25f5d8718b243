"""No column of records is dropped, and no two dates are merged, on a guess."""

from io import StringIO
from pathlib import Path

import pytest

import spinleap as sl

CASES = Path(__file__).parent / "cases"
FOUR_DATES, TWO_DATES = [[0, 1, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0]], [[1, 1], [0, 1], [1, 0]]


def headed(headings):
    return StringIO(f"site,x,y,{headings}\nA,0,0,0,1,1,0\nB,1,0,0,0,0,1\nC,0,2,1,0,0,0\n")


@pytest.mark.parametrize(
    ("given", "times"),
    [
        (CASES / "half_years.csv", [0, 0.5, 1, 1.5]),
        (CASES / "month_headings.csv", [0, 92, 184, 365]),
        ("X2021.03,X2021.06,X2021.09,X2022.03", [0, 92, 184, 365]),
        ("occ_2021_3,occ_2021_6,occ_2021_9,occ_2022_3", [0, 92, 184, 365]),
        ("3/2021,6/2021,9/2021,3/2022", [0, 92, 184, 365]),
        ("2021 Mar,2021 June,2021 September,2022 Mar", [0, 92, 184, 365]),
        ("2021-1,2021-2,2021-3,2021-4", [0, 31, 59, 90]),
        ("2021-3-1,2021-3-2,2021-3-9,2021-3-10", [0, 1, 8, 9]),
        ("2019_occupied,2020_occupied,2021_occupied,2022_occupied", [0, 1, 2, 3]),
    ],
)
def test_headings_that_differ_in_a_month_or_a_fraction_are_different_dates(given, times, told):
    survey = told(sl.read_survey, headed(given) if isinstance(given, str) else given)
    assert (survey.times.tolist(), survey.presence.T.tolist()) == (times, FOUR_DATES)


@pytest.mark.parametrize(
    "given",
    [
        CASES / "year_visit_headings.csv",
        "1-1,1-2,2-1,2-2",
        "y.1.1,y.1.2,y.2.1,y.2.2",
        "2019a,2019b,2020a,2020b",
        "X2019.1,X2019.2,X2020.1,X2020.2",
        "2019,2019.1,2020,2020.1",
        "2019 visit 1,2019 visit 2,2020 visit 1,2020 visit 2",
    ],
)
def test_headings_that_count_within_each_date_are_visits(given):
    with pytest.warns(UserWarning, match="taken") as caught:
        survey = sl.read_survey(headed(given) if isinstance(given, str) else given)
    assert "taken as visits" in str(caught[-1].message)
    assert (survey.times.tolist(), survey.presence.T.tolist()) == ([0, 1], TWO_DATES)


@pytest.mark.parametrize(
    "headings",
    [
        (CASES / "season_headings.csv").read_text().split()[0].removeprefix("site,x,y,"),
        "Spring2019,Autumn2019,Spring2020,Spring2021",
        "2019Q1,2019Q2,2020Q1,2020Q2",
    ],
)
def test_rival_series_are_refused_until_the_columns_are_chosen(headings, told):
    with pytest.raises(ValueError, match=", ".join(map(repr, names := headings.split(","))) + r".*presence=\["):
        sl.read_survey(headed(headings))
    survey = told(sl.read_survey, headed(headings), presence=names, of="one unit of time apart")
    assert survey.presence.T.tolist() == FOUR_DATES


def test_a_word_that_begins_as_a_month_does_is_no_month(told):
    survey = told(sl.read_survey, headed("2019_marked,2020_marked,2021_marked,2022_marked"), of="taken from")
    assert survey.dates == ("2019", "2020", "2021", "2022")


def test_numbers_that_could_be_months_or_visits_are_refused():
    with pytest.raises(ValueError, match="could be months or visits"):
        sl.read_survey(headed("2019-1,2019-2,2020-1,2020-2"))


def test_a_dated_column_that_is_left_out_is_named(told):
    told(sl.read_survey, headed("2019,2020,2021,2022 (partial)"), of=r"and not '2022 \(partial\)'")


def test_visits_may_be_rows(told):
    text = (CASES / "visits_by_row.csv").read_text()
    for heading, choice in ("visit", None), ("day", "year"):
        survey = told(sl.read_survey, StringIO(text.replace("visit", heading)), date=choice, of=f"'{heading}'.*visits")
        assert (survey.dates, survey.presence.T.tolist()) == (("2019", "2020"), [[1, 0], [0, 1]])
    with pytest.raises(ValueError, match=r"line 10.*contradicts"):
        sl.read_survey(StringIO(text + "B,1,0,2020,2,0\n"))


def test_a_date_with_no_records_keeps_its_place_in_a_table_with_no_header(told):
    survey = told(sl.read_survey, StringIO("0,NA,1\n1,NA,1\n"), sites=sl.Lattice(2), of=("row", "header", "No pres"))
    assert (survey.times.tolist(), survey.start(2).tolist()) == ([0, 1, 2], [True, True])
