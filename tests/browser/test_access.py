import pytest
from playwright.sync_api import expect


@pytest.mark.parametrize(("theme", "size"), [("light", (1366, 768)), ("dark", (390, 844))])
def test_no_view_has_a_serious_fault_or_scrolls_sideways(visit, theme, size):
    query = "lesson=habitat&method=euler,midpoint,tau-leap,independent-sites&bias=1&play=0&step=0"
    board = visit(f"{query}&theme={theme}", size=size)
    board.step_to(0.2)
    board.page.locator("details").evaluate_all("all => all.forEach(one => one.open = true)")
    for opener, shown in (None, ".lesson"), ("Settings", "aside"), ("Share", "dialog"), ("Lessons", ".gallery ol"):
        if opener:
            board.press(opener)
        expect(board.page.locator(shown)).to_be_visible()
        board.check_access()
        board.page.keyboard.press("Escape")


def test_the_transport_and_the_brush_work_by_keyboard(visit):
    board = visit("size=48&play=0&start=random&chance=0.01")
    press = board.page.keyboard.press
    press("s")
    board.wait_until(lambda: board.time == 0.5)
    press("j")
    board.wait_until(lambda: board.time == 0.45)
    press("Space")
    assert board.keeps_running()
    press("Space")
    expect(board.status).to_have_text("paused")
    press("r")
    board.wait_until(lambda: board.time == 0)

    before = board.pixels_of(2, "on")
    board.page.get_by_role("button", name="Paint infected").press("Enter")
    board.pictures.first.press("ArrowLeft")
    press("Enter")
    board.wait_until(lambda: board.pixels_of(2, "on") > before)
    press("p")
    expect(board.page.get_by_label("Model")).to_be_hidden()
    press("Escape")
    expect(board.page.get_by_label("Model")).to_be_visible()


def test_nothing_moves_unasked_when_motion_is_reduced(visit):
    board = visit("size=32", reduced_motion="reduce")
    expect(board.status).to_have_text("paused")
    assert board.time == 0
    board.press("Play")
    assert board.keeps_running()


def test_space_pauses_whatever_was_clicked_last(visit):
    board = visit("size=32&play=0")
    for clicked in ("Present", "Reset", "Dark", "Paint infected"):
        board.press(clicked)
        for status in "running", "paused":
            board.page.keyboard.press("Space")
            expect(board.status).to_have_text(status)
    expect(board.page.get_by_role("button", name="Stop presenting")).to_be_visible()
    board.page.get_by_role("button", name="Light").focus()
    board.page.keyboard.press("Shift+Tab")
    board.page.keyboard.press("Space")  # on a button that the keyboard reached, it still presses
    expect(board.page.get_by_role("button", name="Present", exact=True)).to_be_visible()
