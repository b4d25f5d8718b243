"""Undo, Back and the notices, under a mouse, a keyboard and a finger. tests/app/test_workspace.py has the rules."""

import csv
import io
import re

import pytest
from playwright.sync_api import expect

from small_files import BAD_CELL, COSTS, SURVEY
from spinleap.storage import parse_scenario


def button(board, name):
    return board.page.get_by_role("button", name=name, exact=True)


def test_undo_appears_with_the_first_edit_and_takes_back_a_whole_drag_of_a_slider(visit):
    board = visit("size=32&play=0")
    expect(button(board, "Undo")).to_be_hidden()
    board.step_to(1)
    before, slider = board.images(), board.page.locator("#step")
    slider.hover()
    board.page.mouse.down()
    for share in 0.7, 0.99:
        box, address = slider.bounding_box(), board.page.url
        board.page.mouse.move(box["x"] + share * box["width"], box["y"] + 5)
        board.wait_until(lambda: board.page.url != address)  # noqa: B023 - used at once
    board.page.mouse.up()
    board.page.keyboard.press("Control+z")
    expect(slider).to_have_value("0.5")
    expect(button(board, "Undo")).to_be_disabled()
    board.wait_until(lambda: (board.time, board.images()) == (1, before))
    board.press("Redo")
    expect(slider).to_have_value("1.5")

    board.page.get_by_label("Seed").press("Control+z")  # which is the text box's own
    board.type("seed", "5")
    expect(board.page).to_have_url(re.compile("step=1.5.*seed=5"))
    board.press("More to compare")
    expect(button(board, "Add another")).to_be_focused()


def test_a_fingers_stroke_on_a_playing_run_is_one_change_and_a_notice_brings_it_back(visit):
    board = visit("size=48&speed=0.25", size=(390, 844), has_touch=True, is_mobile=True)
    button(board, "Paint infected").tap()
    board.swipe(board.pictures.first, (0.1, 0.1), (0.9, 0.2))
    assert board.keeps_running()
    button(board, "Pause").tap()
    button(board, "Share").tap()
    (stroke,) = parse_scenario(board.download("Scenario (TOML)")).changes
    assert len(stroke.on) > 100
    board.page.keyboard.press("Escape")

    before = board.time, board.images()
    button(board, "Reset").tap()
    expect(board.page.get_by_text("Dropped what was painted.")).to_be_in_viewport(ratio=1)
    board.check_access()
    button(board, "Undo this change").tap()
    board.wait_until(lambda: (board.time, board.images()) == before)
    button(board, "Undo").tap()
    expect(board.page.locator("text.mark")).to_have_count(0)
    expect(button(board, "Undo")).to_be_disabled()


def test_the_picture_the_trace_and_the_csv_agree_about_a_stroke(visit):
    board = visit("size=48&play=0")
    board.step_to(2)
    before = board.read("aria-label")[0]
    board.press("Paint infected")
    board.pictures.first.drag_to(board.pictures.first, source_position={"x": 9, "y": 9})
    expect(board.pictures.first).not_to_have_attribute("aria-label", before)
    board.step_to(3)
    board.page.get_by_label("Timeline").fill("2")
    board.wait_until(lambda: board.time == 2)
    board.press("Share")
    rows = csv.DictReader(io.StringIO(board.download("Traces (CSV)").decode()))
    listed = [f"Exact: {float(row['Exact density']):.1%} infected" for row in rows if row["time"] == "2"]
    assert listed == [before, board.read("aria-label")[0]]


def test_dropped_files_stay_in_the_list_and_a_refusal_is_told_once(visit):
    board = visit("size=16&play=0")
    board.drop(SURVEY)
    expect(board.page.locator(".transport .time")).to_have_text("2001.00")
    board.drop(COSTS)
    expect(board.page.get_by_text("“survey.csv” stays in the list of Sites")).to_be_visible()
    board.press("Own data")
    board.page.get_by_label("Data set").select_option(label="survey.csv")
    expect(board.page.get_by_role("region", name="survey.csv").get_by_label("x or longitude")).to_have_value("1")
    board.drop(BAD_CELL)
    expect(board.alert).to_have_text([re.compile("typo.csv: line 3")])
    expect(board.page.get_by_role("img", name="Map of 3 sites. Seen on")).to_be_visible()
    board.check_access()
    board.page.get_by_role("region", name="Own data").get_by_role("button", name="Remove this data set").click()
    expect(board.page.get_by_role("region", name="Own data")).to_contain_text("costs.csv: 3 sites")
    board.press("Undo")
    expect(board.page.get_by_role("region", name="Own data")).to_contain_text("survey.csv: 3 sites")


def test_back_returns_through_the_steps_of_a_lesson_each_over_its_own_view(visit):
    board = visit("lesson=firebreak:5&size=40&play=0")
    page, lesson, fit = board.page, board.page.get_by_role("article"), board.page.get_by_role("region", name="Fit")
    board.pictures.first.click()
    board.wait_until(lambda: board.pixels_of(0, "cleared"))
    board.press("Show the answer")
    board.press("Next lesson")
    expect(lesson).to_contain_text("An orchard")
    board.press("Next")
    expect(fit).to_be_visible()
    page.go_back()
    expect(lesson).to_contain_text("An orchard")
    expect(board.pictures.first).to_be_visible()
    page.go_forward()
    expect(lesson).to_contain_text("One step a year")
    expect(fit).to_be_visible()
    page.evaluate("history.go(-2)")
    expect(lesson).to_contain_text("Your turn")
    board.wait_until(lambda: board.pixels_of(0, "cleared"))


@pytest.mark.parametrize("has_days", [False, True])
def test_the_clock_is_whole_on_the_narrowest_phones(visit, has_days):
    board = visit("size=16&step=100&play=0")
    if has_days:
        board.upload("days.csv", b"x,y,2024-05-01,2024-06-01\n0,0,1,1\n1,0,0,1\n")
    else:
        board.type("seed", "2")  # so that Undo and Redo are in the header
        expect(button(board, "Undo")).to_be_enabled()
        board.step_to(100)
    clock = board.page.locator(".transport .time")
    expect(clock).to_have_text("2024-05-01" if has_days else "t = 100.00")
    for width in 320, 360, 390:
        board.page.set_viewport_size({"width": width, "height": 700})
        assert clock.evaluate("clock => clock.scrollWidth <= clock.clientWidth")
        for part in (
            clock,
            button(board, "Undo"),
            button(board, "Dark"),
            board.page.get_by_label("Speed"),
            button(board, "Paper"),
        ):
            expect(part).to_be_in_viewport(ratio=1)
        assert board.page.evaluate("document.documentElement.scrollWidth") <= width
        assert board.page.locator(".transport").bounding_box()["height"] < 75  # two rows
        assert board.page.get_by_role("banner").bounding_box()["height"] < 80
