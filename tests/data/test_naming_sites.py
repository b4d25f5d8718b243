"""A start, a change and a ranking name sites in the same ways, and a number is always a position."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import spinleap as sl
from spinleap.sites import unmistakable

CASES = Path(__file__).parent / "cases"
BOTH = r"2 was taken as a position from 0, which is the site labelled '3'.*write \['2'\].*write \['3'\]"
GRID = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9999\n"
pytestmark = pytest.mark.filterwarnings("error")


def epidemic(sites):
    return sl.SIS(sites, *[sl.Gaussian(1)] * (not isinstance(sites, sl.Network)), infection=1, recovery=1)


def started(sites, start):
    return np.flatnonzero(sl.simulate(epidemic(sites), start=start, until=0).final).tolist()


def turned_on(sites, chosen):
    run = sl.simulate(epidemic(sites), start=0, until=0, changes=[sl.Change(0, on=chosen)])
    return np.flatnonzero(run.final).tolist()


def ranked(sites, chosen):
    ranking = sl.Hanski(sites, sl.Exponential(1), colonisation=1, extinction=1).rank_patches(chosen)
    return sites.indices(ranking.index).tolist()


@pytest.mark.parametrize("choose", [started, turned_on, ranked])
def test_a_number_that_is_another_sites_label_is_a_position_with_a_warning(choose):
    patches = sl.read_sites(CASES / "numbered_patches.csv")
    for numbers in [2], np.array([2]):
        with pytest.warns(UserWarning, match=BOTH):
            assert choose(patches, numbers) == [2]
    assert choose(patches, ["2"]) == choose(patches, patches.area == 5) == [1]
    assert choose(patches, [0]) == [0]


def test_a_mask_gets_no_warning_when_it_is_saved_and_run_again(tmp_path):
    patches = sl.read_sites(CASES / "numbered_patches.csv")
    changes = [sl.Change(0, on=patches.area == 5)]
    sl.simulate(epidemic(patches), start=0, until=0, changes=changes).save(tmp_path / "run.nc")
    again = sl.simulate(epidemic(patches), start=0, until=0, changes=sl.load(tmp_path / "run.nc").changes)
    assert_array_equal(again.final, [False, True, False, False])


def test_a_runs_changes_hold_a_mask_as_positions_whatever_the_labels(tmp_path):
    patches = sl.read_sites(CASES / "numbered_patches.csv")
    run = sl.simulate(epidemic(patches), start=0, until=0, changes=[sl.Change(0, on=patches.area == 5)])
    run.save(tmp_path / "run.nc")
    for again in run, run.replay(), run.scenario.run(), sl.load(tmp_path / "run.nc"), pickle.loads(pickle.dumps(run)):
        assert again.changes[0].on.tolist() == [1]
        assert turned_on(patches, again.changes[0].on) == [1]


def test_positions_that_a_program_found_get_no_warning():
    patches = sl.read_sites(CASES / "numbered_patches.csv")
    assert turned_on(patches, unmistakable(patches, np.array([2, 1]))) == [1, 2]


def test_a_start_lists_sites_unless_it_could_be_a_whole_state():
    assert started(sl.Lattice((16, 16)), [200]) == [200]
    assert started(sl.Lattice(2), [0, 1]) == [1]
    assert started(sl.Lattice(3), [0, 1]) == [0, 1]
    with pytest.raises(ValueError, match="shape of the sites"):
        started(sl.Lattice(4), [0, 1, 1])
    with pytest.raises(ValueError, match="from 0 to 255"):
        started(sl.Lattice((16, 16)), [256])


@pytest.mark.parametrize("choose", [started, turned_on])
def test_a_series_goes_by_its_index_when_the_labels_are_numbers(choose):
    nodes = sl.read_network(CASES / "numbered_nodes.txt")
    (site,) = choose(nodes, pd.Series({0: True, 1: False, 2: False, 3: False}))
    assert nodes.labels[site] == "0"


def test_a_series_cut_from_a_larger_frame_is_a_mask_in_order():
    assert turned_on(sl.Points([0, 1], labels=["Heath", "Bog"]), pd.Series({7: False, 3: True})) == [1]


@pytest.mark.parametrize("choose", [started, turned_on])
def test_a_map_chooses_sites_as_it_gives_a_rate(choose, tmp_path):
    (tmp_path / "cover.asc").write_text(GRID + "1 1 -9999\n2 1 1\n")
    (tmp_path / "burnt.asc").write_text(GRID + "0 1 -9999\n1 0 1\n")
    cover, burnt = sl.read_map(tmp_path / "cover.asc"), sl.read_map(tmp_path / "burnt.asc")
    assert choose(cover.lattice(1), burnt) == choose(cover.lattice(1), burnt.values) == [1, 5]
    assert choose(sl.Points([[5, 5], [5, 15]]), burnt) == [0]
    with pytest.raises(ValueError, match=r"\[1, 0\] is 2"):
        choose(cover.lattice(), cover)
