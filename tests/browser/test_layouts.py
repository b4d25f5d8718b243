"""The comparison stays in sight, at a useful size, on a phone and on a projector."""

import re

import pytest
from playwright.sync_api import expect

from spinleap_app.setup.lessons import LESSONS, lesson_setup

PHONE, PROJECTOR, LARGE_PROJECTOR = (390, 844), (1366, 768), (1920, 1080)


def resize(board, size):
    board.page.set_viewport_size({"width": size[0], "height": size[1]})


def boxes(board):
    return [picture.bounding_box() for picture in board.pictures.all()]


def widths(board):
    return [box["width"] for box in boxes(board)]


def first_trace(board):
    return board.page.get_by_role("img", name="Plot of").first


# An observer gives the part of an element that neither the window nor a scrolling box has cut off.
MEASURE = """(parts) => new Promise((resolve) => {
    const observer = new IntersectionObserver((entries) => {
        observer.disconnect();
        resolve(entries.map(({ target, intersectionRatio, boundingClientRect: { width, height } }) =>
            ({ tag: target.tagName, whole: intersectionRatio > 0.999, width, height })));
    });
    parts.forEach((part) => observer.observe(part));
    if (!parts.length) resolve([]);
})"""


def check_in_sight(board, least_width, count=3, least_trace_width=100):
    """So many pictures and the first trace are wholly in sight together, as soon as the page has drawn them."""
    parts = board.page.locator(".panels canvas[role=img], .traces .card:first-child svg")

    def measured():
        found[:] = parts.evaluate_all(MEASURE)
        return len(found) == count + 1 and all(part["whole"] for part in found)

    found = []
    board.wait_until(measured)
    *pictures, trace = found
    assert min(picture["width"] for picture in pictures) >= least_width
    assert trace["width"] >= least_trace_width
    assert trace["height"] >= 70


def check_table(board, title):
    table = board.page.get_by_role("group", name=f"Table of {title}", exact=True)
    expect(table).to_contain_text("Midpoint")
    assert table.evaluate("box => box.scrollWidth <= box.clientWidth")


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
    board.page.mouse.up()
    resize(board, (390, 664))  # the same phone, with the browser's own bars
    check_in_sight(board, 100)
    board.press("Done")
    resize(board, PHONE[::-1])
    check_in_sight(board, 160)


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


def test_a_table_is_not_cut_off_on_a_phone(visit):
    board = visit("size=16&until=1&play=0", size=PHONE)
    board.page.get_by_role("button", name="Accuracy").click()
    check_table(board, "Every step")


def test_every_step_of_every_lesson_fits_a_phone_and_two_projectors(visit):
    board = visit(f"lesson={next(iter(LESSONS))}&mode=present", reduced_motion="reduce")
    card = board.page.get_by_role("article")
    screens = [(PHONE, 160, 240), (PROJECTOR, 320, 500), (LARGE_PROJECTOR, 450, 700)]

    def check_fit(state):
        step, beside = state.lesson.step, len(state.scenario.methods) + state.viewing.meanfield + state.viewing.bias
        count = len(step.pictures) or (1 if step.focus else 1 + beside)
        for size, least, large in screens:
            resize(board, size)
            has_large_trace = step.focus in ("curves", "rates")
            if not step.view:
                check_in_sight(board, large if step.focus == "map" else least, count, large if has_large_trace else 100)
            assert card.locator(".body").evaluate("body => body.scrollHeight <= body.clientHeight"), (step.title, size)
        screens.reverse()  # which saves a resize

    for name in LESSONS:
        for number, step in enumerate(lesson_setup(name).lesson.steps, 1):
            state = lesson_setup(f"{name}:{number}")
            expect(card.get_by_role("heading", name=step.title, exact=True)).to_be_visible()
            if step.choices:
                check_fit(state)
                board.page.keyboard.press("PageDown")
                board.page.keyboard.press("k")  # only the layout matters here
            # In one go, since a run that comes to rest shows its answer by itself, and the button then leads on.
            card.evaluate("card => card.dataset.phase === 'watching' && card.querySelector('.primary').click()")
            expect(card.locator(".field")).to_have_count(len(step.controls))
            check_fit(state)
            if step.card == "Fit":
                resize(board, PHONE)
                check_table(board, "Fit")
            board.page.keyboard.press("PageDown")
    expect(board.page.get_by_role("heading", name="Lessons")).to_be_visible()
