"""The comparison stays in sight, at a useful size, on a phone and on a projector."""

import re

import pytest
from playwright.sync_api import expect

from spinleap_app.setup.lessons import LESSONS, lesson_setup

PHONE, PROJECTOR = (390, 844), (1366, 768)


def resize(board, size):
    board.page.set_viewport_size({"width": size[0], "height": size[1]})


def boxes(board):
    return [picture.bounding_box() for picture in board.pictures.all()]


def widths(board):
    return [box["width"] for box in boxes(board)]


def first_trace(board):
    return board.page.get_by_role("img", name="Plot of").first


def check_in_sight(board, least_width):
    """A part that a scrolling box has cut off does not count as in the viewport."""
    for part in *board.pictures.all(), first_trace(board):
        expect(part).to_be_in_viewport(ratio=0.999, timeout=5000)
    assert min(widths(board)) >= least_width
    assert first_trace(board).bounding_box()["height"] >= 80


def test_a_phone_shows_three_pictures_and_the_error_while_a_slider_is_dragged(visit):
    board = visit("size=64", size=PHONE)
    expect(first_trace(board)).to_have_attribute("aria-label", re.compile("^Plot of wrong sites"))
    assert len(widths(board)) == 3
    check_in_sight(board, 160)
    board.press("Settings")
    board.page.get_by_label("Step size").hover()
    board.page.mouse.down()
    board.page.mouse.move(370, board.page.get_by_label("Step size").bounding_box()["y"])
    expect(board.page.get_by_text("step 1.5").first).to_be_visible()
    check_in_sight(board, 160)
    resize(board, (390, 664))  # the same phone, with the browser's own bars
    check_in_sight(board, 100)


def test_a_tap_enlarges_a_picture_or_reads_a_trace_and_removes_no_patch(visit):
    board = visit("model=hanski&patches=2000&play=0", size=PHONE, has_touch=True)
    before = widths(board)
    board.pictures.nth(1).tap()
    board.wait_until(lambda: widths(board)[1] > 350)
    check_in_sight(board, 100)
    board.pictures.nth(1).tap()
    board.wait_until(lambda: widths(board) == before)
    first_trace(board).tap()
    expect(board.page.get_by_role("tooltip")).to_contain_text("t = 0.00")

    resize(board, PROJECTOR)
    board.pictures.first.tap()
    expect(board.page.get_by_role("tooltip")).to_contain_text("of the capacity")
    board.press("Remove patches")
    board.pictures.first.tap()
    expect(board.page.get_by_role("button", name="Restore 1 removed")).to_be_visible()  # not restored by this tap


def test_no_message_moves_the_pictures(visit):
    board = visit("size=32&play=0&mode=present")
    for size in PROJECTOR, (900, 700), PHONE:
        resize(board, size)
        board.status.evaluate("status => status.textContent = 'paused'")
        before = boxes(board)
        board.status.evaluate("status => status.textContent = 'the engine cannot keep up · '.repeat(6)")
        assert boxes(board) == before
    board.press("Settings")
    before = boxes(board)
    board.type("infection", "-1")
    expect(board.alert).to_be_in_viewport()
    assert boxes(board) == before


@pytest.mark.parametrize("mode", ["", "present"])
def test_settings_in_a_lesson_leave_three_large_pictures(visit, mode):
    board = visit(f"lesson=habitat&mode={mode}&play=0")
    board.press("Settings")
    expect(board.pictures).to_have_count(3)
    check_in_sight(board, 320)
    overflows = board.page.locator(".panels .heading").evaluate_all(
        "all => all.map(h => h.scrollWidth > h.clientWidth)"
    )
    assert overflows == [False] * 3


def test_every_step_of_every_lesson_fits_a_projector_and_a_phone(visit):
    board = visit(f"lesson={next(iter(LESSONS))}&mode=present", reduced_motion="reduce")
    card = board.page.get_by_role("article")

    def check_fit(step):
        for size, least_width, large in (PHONE, 160, 260), (PROJECTOR, 320, 500):
            resize(board, size)
            assert card.locator(".body").evaluate("body => body.scrollHeight <= body.clientHeight"), step.title
            check_in_sight(board, large if step.focus == "map" else least_width)
            assert step.focus != "curves" or first_trace(board).bounding_box()["width"] > large

    for name in LESSONS:
        for step in lesson_setup(name).lesson.steps:
            expect(card.get_by_role("heading", name=step.title, exact=True)).to_be_visible()
            if step.choices:
                check_fit(step)
            for _ in range(bool(step.choices) + bool(step.answer)):
                board.page.keyboard.press("PageDown")
            expect(card.locator(".field")).to_have_count(len(step.controls))
            check_fit(step)
            board.page.keyboard.press("PageDown")
    expect(board.page.get_by_role("heading", name="Lessons")).to_be_visible()
