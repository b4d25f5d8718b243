import re

import pytest
from playwright.sync_api import expect

from oracle import shared_file

THREE_PATCHES = b"name,x,y,area\n<b>West</b>,0,0,2\n<i>Middle</i>,1,0,3\nEast,2,0,1\nLost,NA,1,1\n"


@pytest.mark.parametrize(
    ("name", "found", "first"),
    [
        ("pika_patches.txt", "79 sites", "occupied"),
        ("citrus_orchard.csv", "400 sites", "17.3% infected"),
        ("tomato_field.csv", "1,440 sites", "18.1% infected"),
        ("hartford.edgelist", "212 nodes", "infected"),
    ],
)
def test_real_files_load_and_run_as_they_are(visit, name, found, first):
    data = shared_file(f"data/{name}").read_bytes()
    board = visit("play=0")
    board.upload(name, data)
    expect(board.page.get_by_text(f"{name}: {found}")).to_be_visible()
    expect(board.pictures.first).to_have_attribute("aria-label", re.compile(first))
    board.wait_until(lambda: board.page.get_by_role("button", name="Zoom in").count())
    began = board.images()
    board.step_to(2)
    assert board.images() != began
    expect(board.alert).to_have_count(0)


def test_a_patch_can_be_inspected_removed_and_restored(visit):
    board = visit("play=0")
    board.upload("three.csv", THREE_PATCHES)
    expect(board.page.get_by_text("Left out 1 row with a missing coordinate or area: line 5.")).to_be_visible()
    capacity = board.page.get_by_text("Capacity λ")
    whole = capacity.inner_text()
    board.pictures.first.hover()
    expect(board.page.locator(".tip")).to_contain_text("<i>Middle</i>")
    board.press("Remove patches")
    board.pictures.first.click()
    expect(capacity).not_to_have_text(whole)
    expect(board.page.get_by_role("button", name="Restore 1 removed")).to_be_visible()
    board.pictures.last.click()
    expect(capacity).to_have_text(whole)
    board.page.get_by_label("Show contributions").check()
    expect(board.page.get_by_role("img", name="Contribution of each patch")).to_be_visible()


def test_all_panels_zoom_and_pan_together(visit):
    board = visit("model=hanski&play=0")
    views = [board.images()]
    board.press("Zoom in")
    board.wait_until(lambda: board.images() != views[-1])
    views.append(board.images())
    board.pictures.last.drag_to(board.pictures.last, target_position={"x": 40, "y": 40})
    board.wait_until(lambda: board.images() != views[-1])
    assert len(set(board.images())) == 1
    expect(board.page.get_by_role("button", name="Remove patches")).to_be_visible()


def test_columns_can_be_chosen_when_their_names_say_nothing(visit):
    board = visit("play=0")
    board.upload("odd.csv", b"p,q,r,s\n5,1,1,7\n6,2,1,7\n4,2,3,9\n")
    expect(board.alert).to_contain_text("Which columns hold the coordinates is not clear")
    board.press("Own data")
    expect(board.page.get_by_role("region", name="odd.csv").get_by_role("row")).to_have_count(4)
    board.page.get_by_label("x or longitude").select_option(label="q")
    expect(board.page.get_by_role("region", name="Own data")).to_contain_text("odd.csv: 3 sites")
    expect(board.alert).to_have_count(0)


def test_a_survey_starts_from_a_chosen_date_and_shows_the_later_ones(visit):
    rows = [f"{x},0,{year},{int(x < year - 2000)}" for year in (2001, 2002, 2004) for x in range(10)]
    board = visit("play=0")
    board.upload("survey.csv", "\n".join(["x,y,year,infected", *rows]).encode())
    expect(board.page.locator("svg circle:has(title)")).to_have_count(3)
    board.unfold("Start")
    board.page.get_by_label("Observed in").select_option(label="2002")
    expect(board.pictures.first).to_have_attribute("aria-label", "Exact: 20.0% infected")
    expect(board.page.locator("svg circle:has(title)")).to_have_count(2)


def test_files_dropped_together_have_a_view_with_a_map_and_reach_the_study(visit):
    files = {
        "patches.csv": b"name,x,y,area\nA,0,0,1\nB,1,0,2\nC,2,1,3\nD,1,2,1\n",
        "census.csv": b"name,1990,1991,1993\nA,1,1,1\nB,0,1,1\nC,0,0,1\nD,1,0,0\n",
    }
    board = visit("play=0")
    expect(board.page.get_by_role("button", name="Own data")).to_be_hidden()
    chosen = [{"name": name, "mimeType": "text/csv", "buffer": data} for name, data in files.items()]
    board.page.locator("input[type=file]").set_input_files(chosen)
    expect(board.pictures.first).to_have_attribute("aria-label", "Exact: 50.0% occupied")
    expect(board.page.get_by_role("img", name="Plot of occupied")).to_contain_text("1993")
    expect(board.page.get_by_text("These rates are made up")).to_be_visible()
    expect(board.page.get_by_text("made-up rates")).to_be_in_viewport()
    board.press("Own data")
    expect(board.page.get_by_role("region", name="Map").locator("canvas").first).to_be_attached()
    expect(board.page.get_by_role("region", name="patches.csv").get_by_label("x or longitude")).to_have_value("1")
    board.check_access()
    board.press("Study")
    expect(board.page.get_by_role("img", name="Fan chart with the observations")).to_be_visible()
