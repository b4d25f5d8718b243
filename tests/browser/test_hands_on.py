import re

import pytest
from playwright.sync_api import expect


def shares(board):
    return [float(re.search(r"([\d.]+)%", label)[1]) for label in board.read("aria-label")]


def test_the_brush_sets_and_clears_sites_in_every_panel(visit):
    board = visit("size=64&start=random&chance=0&play=0")
    board.press("Paint infected")
    picture = board.pictures.nth(1)
    picture.drag_to(picture, source_position={"x": 30, "y": 30}, target_position={"x": 200, "y": 200})
    board.wait_until(lambda: shares(board)[0] > 3)
    assert len(set(board.images())) == 1
    painted = shares(board)[0]
    board.press("Paint healthy")
    board.pictures.last.click()
    board.wait_until(lambda: shares(board)[0] < painted)
    board.press("Share")
    expect(board.page.get_by_text("A link cannot carry what was painted")).to_be_visible()


def test_a_finger_paints(visit):
    board = visit("size=64&start=random&chance=0&play=0", size=(390, 844), has_touch=True)
    board.press("Paint infected")
    board.pictures.first.tap()
    board.wait_until(lambda: shares(board)[-1] > 0)


def test_a_rate_changed_during_a_run_is_marked_and_its_link_repeats_it(visit):
    board = visit("size=48&play=0")
    board.step_to(1)
    board.type("recovery", "2")
    expect(board.page.locator("text.mark").first).to_have_text("Recovery γ 0.5 → 2")
    assert board.time == 1
    board.step_to(2)
    before = board.images()
    other = visit(board.page.url.partition("?")[2])
    expect(other.page.locator("#recovery")).to_have_value("0.5")
    other.step_to(2)
    expect(other.page.locator("#recovery")).to_have_value("2")
    assert other.images() == before


def test_the_timeline_goes_back_and_the_run_plays_on_from_there(visit):
    board = visit("size=48&play=0")
    seen = {}
    for time in 1, 3:
        board.step_to(time)
        seen[time] = board.images()
    board.page.get_by_label("Timeline").fill("1")
    board.wait_until(lambda: board.time == 1)
    assert board.images() == seen[1]
    board.step_to(3)
    assert board.images() == seen[3]


def test_hovering_shows_a_sites_potential_and_rates(visit):
    board = visit("size=48&play=0&start=random&chance=1&boundary=periodic")
    board.pictures.first.hover()
    tip = re.compile(r"Row \d+, column \d+: infected\s+potential 1\s+rate → infected 1.5\s+rate → healthy 0.5")
    expect(board.page.get_by_role("tooltip")).to_have_text(tip)


def test_a_lattice_zooms_in_every_panel(visit):
    board = visit("size=64&play=0&start=random")
    whole = board.images()
    board.pictures.first.hover()
    board.page.mouse.wheel(0, -500)
    board.wait_until(lambda: board.images() != whole)
    assert len(set(board.images())) == 1


def test_theory_and_four_methods_stand_beside_the_exact_run(visit):
    board = visit("size=100&play=0&start=random")
    board.unfold("Methods and their steps")
    for count in 4, 5:
        board.press("Add another")
        expect(board.pictures).to_have_count(count)
    board.press("Use the paper’s steps")
    expect(board.page.get_by_label("Own step in panel 3")).to_have_value("0.1")
    board.unfold("Coupling and theory")
    board.page.get_by_label("Coupling", exact=True).select_option("clocks")
    expect(board.page.get_by_text("clocks coupling")).to_be_visible()
    for switch in "Show the mean field", "Show Euler’s predicted bias":
        board.page.get_by_label(switch).check()
    expect(board.pictures).to_have_count(7)
    board.step_to(0.3)
    titles = ["Exact", "Euler", "Predicted bias of Euler", "Midpoint", "Tau-leap", "Independent sites", "Mean field"]
    assert [label.split(":")[0] for label in board.read("aria-label")] == titles
    assert shares(board)[-1] == pytest.approx(shares(board)[0], abs=1.5)
    expect(board.page.get_by_role("img", name="Plot of euler’s bias")).to_be_visible()
    expect(board.page.get_by_role("img", name=re.compile("Plot of infected.*Mean field"))).to_be_visible()


def test_clocks_on_a_large_lattice_are_refused_with_the_way_out(visit):
    board = visit("size=1024&play=0")
    board.unfold("Coupling and theory")
    board.page.get_by_label("Coupling", exact=True).select_option("clocks")
    expect(board.alert).to_contain_text("basic")
    expect(board.page.get_by_label("Coupling", exact=True)).to_have_value("basic")
