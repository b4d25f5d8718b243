import base64
import io
import re

import pytest
from PIL import Image
from playwright.sync_api import expect

import spinleap as sl
from spinleap.storage.kinds import MODEL_KINDS
from spinleap_app.setup.link import read_link


def test_the_first_screen_shows_three_runs_parting(visit, server):
    board = visit("speed=5")
    board.wait_until(lambda: board.time > 8)
    board.press("Pause")
    expect(board.status).to_have_text("paused")
    assert [label.split(":")[0] for label in board.read("aria-label")] == ["Exact", "Euler", "Midpoint"]
    assert len(set(board.read("data-time"))) == 1
    assert (
        board.pixels_of(1, "wrongly-off") > board.pixels_of(2, "wrongly-off") > board.pixels_of(0, "wrongly-off") == 0
    )
    for part in board.pictures.last, board.page.get_by_role("img", name="Plot of wrong sites"):
        expect(part).to_be_in_viewport(ratio=1)
    assert all(url.startswith((server, "data:", "blob:")) for url in board.requests)


def test_the_page_shows_what_the_library_computes(visit):
    query = {"size": "64", "seed": "7", "step": "0.75", "play": "0"}
    board = visit("&".join(map("=".join, query.items())))
    board.step_to(3)
    scenario = read_link(query).state.scenario
    race = sl.compare(scenario.model, scenario.methods, start=scenario.start, until=3, seed=7)
    labels = board.read("aria-label")
    assert f"{race.exact.density[-1]:.1%} infected" in labels[0]
    assert all(f"{error:.1%} wrong" in label for error, label in zip(race.error[:, -1], labels[1:], strict=True))


def test_pause_holds_and_reset_replays(visit):
    board = visit("play=0&size=64")
    board.step_to(2)
    first = board.images()
    board.press("Play")
    board.wait_until(lambda: board.time > 2.2)
    board.press("Pause")
    expect(board.status).to_have_text("paused")
    board.page.wait_for_timeout(500)
    held = board.time
    board.page.wait_for_timeout(400)
    assert board.time == held
    board.press("Reset")
    board.wait_until(lambda: board.time == 0)
    board.step_to(2)
    assert board.images() == first


def test_another_step_or_method_replays_the_same_exact_run_and_another_seed_does_not(visit):
    board = visit("play=0&size=64&step=0.5")

    def after(change):
        change()
        board.wait_until(lambda: board.time == 0)
        board.step_to(2)
        return board.images()

    first = after(lambda: None)
    second = after(lambda: board.page.get_by_label("Step size").fill("1"))
    assert (first[0] == second[0], first[1] == second[1]) == (True, False)
    assert after(lambda: board.type("seed", "2"))[0] != first[0]
    exact = board.read("aria-label")[0]
    assert len(after(lambda: board.page.get_by_label("Method").get_by_text("Euler").click())) == 2
    assert board.read("aria-label")[0] == exact


def test_every_model_runs_from_the_menu(visit):
    board = visit("speed=3")
    for kind, model in MODEL_KINDS.items():
        board.page.get_by_label("Model").select_option(kind)
        expect(board.pictures.first).to_have_attribute("aria-label", re.compile(f"% {model.words.on}$"))
        assert board.keeps_running()
        assert board.pixels_of(0, "on")
    expect(board.alert).to_have_count(0)


def test_a_line_is_drawn_with_time_running_up(visit):
    board = visit("sites=line&size=200&play=0&step=2&start=half")
    before = board.pixels_of(0, "on")
    board.step_to(2)
    assert board.pixels_of(0, "on") > 10 * before > 0
    drawn = Image.open(io.BytesIO(base64.b64decode(board.images()[0].partition(",")[2])))
    _, top, _, bottom = drawn.getbbox()
    assert drawn.height / 2 < top < bottom == drawn.height
    expect(board.page.locator(".axis.bottom").first).to_have_text("t = 0.0")


def test_a_trace_gives_its_values_under_the_mouse(visit):
    board = visit("size=48&play=0&start=random")
    board.step_to(0.5)
    earlier = re.search(r"[\d.]+%", board.read("aria-label")[0])[0]
    board.step_to(2)
    plot = board.page.get_by_role("img", name="Plot of infected")
    plot.hover(position={"x": 0.32 * plot.bounding_box()["width"], "y": 40})
    expect(board.page.get_by_role("tooltip")).to_have_text(re.compile(rf"t = 0.50Exact {earlier}Euler.*Midpoint"))
    board.page.mouse.move(0, 0)
    expect(board.page.get_by_role("tooltip")).to_be_hidden()


def test_extinction_is_announced_and_play_begins_again(visit):
    board = visit("size=32&infection=0&speed=10")
    expect(board.status).to_have_text(re.compile(r"^extinct at t = \d"))
    frames = board.frames
    board.press("Play")
    board.wait_until(lambda: board.frames > frames + 1)


def test_an_engine_that_falls_behind_says_so_and_spares_other_visitors(visit):
    heavy, light = visit("size=1024&start=random&speed=100"), visit("size=64")
    expect(heavy.status).to_contain_text("cannot keep up")
    heavy.press("Pause")
    expect(heavy.status).to_have_text("paused")
    assert light.keeps_running()


def test_the_address_holds_the_set_up(visit):
    board = visit("play=0&size=48")
    board.type("infection", "2.5")
    board.page.wait_for_url(re.compile("infection=2.5"))
    board.step_to(1)
    again = visit(board.page.url.split("?")[1] + "&play=0")
    again.step_to(1)
    assert again.images() == board.images()


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_both_themes_colour_the_pictures_and_the_text(visit, scheme):
    board = visit("play=0", color_scheme=scheme)
    for other in ("Dark", "Light") if scheme == "light" else ("Light", "Dark"):
        board.wait_until(lambda: board.pixels_of(0, "on"))
        ink = board.page.locator("body").evaluate("body => getComputedStyle(body).color")
        for part in board.page.get_by_label("Model"), board.page.get_by_role("button", name="Reset"):
            expect(part).to_have_css("color", ink)
        board.press(other)
