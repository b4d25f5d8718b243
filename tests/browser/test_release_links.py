"""Links and downloads of release 0.1.0 open the same runs. test_serving.py covers its routes."""

import pytest
import release_facts as facts
from playwright.sync_api import expect

import spinleap as sl

PAGE = facts.recorded("page")


@pytest.mark.parametrize("link", facts.LINKS, ids=lambda link: link.partition("&")[0])
def test_a_link_opens_the_same_scenario(link, visit):
    board = visit(f"{link}&play=0")
    expect(board.page.get_by_text("was not used")).to_have_count(0)
    rewritten = ("until", "methods") if link.startswith("lesson=") else ()  # a lesson's own choices may change
    expected = {name: value for name, value in PAGE[link].items() if name not in rewritten}
    facts.assert_kept(facts.scenario_facts(facts.downloaded_scenario(board)), expected)


def density_after(*changes):
    """Of the run that both the link and the download describe, by this release's engine."""
    model = sl.SIS(sl.Lattice((16, 16)), sl.Gaussian(4), infection=4, recovery=0.5)
    start = sl.read_scenario(facts.HERE / "scenarios/painted.toml").start
    changes = [sl.Change(0.75, infection=0.5), *changes]
    return sl.simulate(model, start=start, times=[1.5], changes=changes, seed=3).density[0]


def test_a_link_replays_its_change_of_rate(visit):
    assert facts.exact_picture_at(visit(f"{facts.LINK_WITH_HISTORY}&play=0"), 1.5) == density_after()


def test_a_download_replays_what_was_painted_and_changed(visit):
    board = visit("size=8&play=0")
    board.upload("painted.toml", (facts.HERE / "scenarios/painted.toml").read_bytes())
    board.wait_until(lambda: "size=16" in board.page.url)
    assert facts.exact_picture_at(board, 1.5) == density_after(sl.Change(1.25, on=[*range(20, 70), *range(200, 240)]))
