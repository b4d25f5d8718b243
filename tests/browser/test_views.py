"""The Accuracy, Study and Paper views."""

import io
import re
import zipfile

from playwright.sync_api import expect

import spinleap as sl


def card(board, title):
    return board.page.get_by_role("region", name=title)


def at_rest(card):
    expect(card.locator(".chart[data-drawn] canvas").first).to_be_attached()
    expect(card.get_by_role("progressbar")).to_be_hidden()


def test_accuracy_ends_in_a_recommendation_that_can_be_watched(visit):
    board = visit("size=24&until=2&start=random&play=0&theme=dark", size=(390, 844))
    board.press("Accuracy")
    charts, advice = card(board, re.compile("^Accuracy and cost")), card(board, "Recommendation")
    expect(advice).to_contain_text(re.compile(r"Use \w+"))
    board.type("accepted", "0.001")
    expect(advice).to_contain_text("Use Exact.")
    expect(card(board, "Every step")).to_contain_text("vacuous")
    expect(card(board, "Every step")).to_contain_text("Share of wrong sites")
    at_rest(charts)
    expect(charts).to_contain_text(re.compile(r"slope \d"))
    board.check_access()
    advice.get_by_role("button", name="Watch").click()
    expect(board.pictures).to_have_count(2)
    assert board.keeps_running()


def test_a_study_fills_in_downloads_and_plays_a_replicate(visit, tmp_path):
    board = visit("size=16&until=2&start=random&method=euler&play=0")
    board.press("Study")
    board.type("replicates", "6")
    replicates = card(board, "Replicates")
    expect(replicates.get_by_role("cell", name="6", exact=True)).to_have_count(2)
    at_rest(replicates)
    at_rest(card(board, "Occupancy"))
    board.type("values", "3")
    board.press("Run sweep")
    at_rest(card(board, "Sweep"))
    expect(card(board, "Sweep").get_by_role("img")).to_have_attribute("aria-label", re.compile("9 of 9 points"))
    board.check_access()

    data = board.download(replicates.get_by_role("button", name="Download"))
    study = sl.load(zipfile.ZipFile(io.BytesIO(data)).extract("exact.nc", tmp_path))
    board.type("replicate", "4")
    board.press("Play replicate")
    expect(board.page.get_by_label("Seed")).to_have_value(str(study.seeds[4]))
    board.wait_until(lambda: board.time > 0)
    board.press("Pause")
    board.press("Reset")
    board.wait_until(lambda: board.time == 0)
    board.step_to(2)
    assert board.read("aria-label")[0] == f"Exact: {study.density[4, -1]:.1%} infected"

    board.press("Study")
    plot = replicates.locator(".plot").first
    box = plot.bounding_box()
    for height in range(20, int(box["height"]), 4):
        if board.pictures.first.is_visible():
            break
        board.page.mouse.click(box["x"] + 0.7 * box["width"], box["y"] + height)
        board.page.wait_for_timeout(100)
    expect(board.pictures.first).to_be_visible()
    assert int(board.page.get_by_label("Seed").input_value()) in study.seeds


def test_a_study_says_when_a_step_was_too_large(visit):
    board = visit("size=16&until=8&start=random&method=midpoint&step=4&recovery=2&play=0")
    board.press("Study")
    expect(card(board, "Replicates")).to_contain_text("was clipped")
    board.type("values", "2")
    board.press("Run sweep")
    expect(card(board, "Sweep")).to_contain_text("perhaps at other points")


def test_a_cancelled_study_keeps_what_is_finished(visit):
    board = visit("size=128&until=20&start=random&play=0")
    board.press("Study")
    board.type("replicates", "5000")
    replicates = card(board, "Replicates")
    expect(replicates).to_contain_text("of 15,000 runs")
    expect(replicates.get_by_role("table")).to_be_visible()
    replicates.get_by_role("button", name="Cancel").click()
    at_rest(replicates)
    expect(replicates.get_by_role("button", name="Download")).to_be_visible()


def test_the_paper_is_drawn_can_be_cancelled_and_opens_live(visit):
    board = visit("size=32&play=0")
    board.press("Paper")
    at_rest(card(board, "Figure 1"))
    card(board, "Figure 2").get_by_role("button", name="Cancel").click()
    expect(board.page.get_by_role("progressbar")).to_have_count(0)
    assert board.download(card(board, "Figure 1").get_by_role("button", name="Data")).startswith(b"time,site,exact")
    board.check_access()
    for figure, link in (1, "size=2000&"), (2, "size=10000&"), (3, "method=euler&"), (4, "model=ising-kac"):
        board.press("Paper")
        card(board, f"Figure {figure}").get_by_role("button", name="live").first.click()
        expect(board.page).to_have_url(re.compile(link))
        board.wait_until(lambda: board.time > 0)
        expect(board.alert).to_have_count(0)


def test_back_returns_from_a_view_and_from_a_lesson(visit):
    board = visit("size=24&play=0")
    board.type("infection", "2.5")
    expect(board.page).to_have_url(re.compile("infection=2.5"))
    board.press("Lessons")
    board.page.get_by_role("link", name="voter").click()
    expect(board.page.get_by_label("Model")).to_have_value("voter")
    board.page.go_back()
    expect(board.page.get_by_role("heading", name="Lessons")).to_be_visible()
    board.page.go_back()
    expect(board.pictures.first).to_be_visible()
    expect(board.page.locator("#infection")).to_have_value("2.5")
    expect(board.page).not_to_have_url(re.compile("lesson"))


def test_share_after_pause_is_of_the_moment_on_the_screen(visit):
    board = visit("size=64&speed=5")
    board.wait_until(lambda: board.time > 3)
    board.press("Pause")
    expect(board.status).to_have_text("paused")
    shown, images = board.time, board.images()
    board.press("Share")
    assert f"{shown!r}" in board.download("Script (Python)").decode()
    assert (board.time, board.images()) == (shown, images)


def test_a_study_repeats_what_was_changed_beside_the_same_seeds_without_it(visit, tmp_path):
    board = visit("size=12&until=6&start=random&chance=0.5&method=euler&play=0")
    board.step_to(1)
    board.type("infection", "0")
    expect(board.page).to_have_url(re.compile("before=1.0:infection:1.5"))
    board.press("Study")
    board.type("replicates", "5")
    replicates = card(board, "Replicates")
    expect(replicates.get_by_role("cell", name="5", exact=True)).to_have_count(3)
    expect(replicates).to_contain_text(re.compile("against .* without the changes"))
    at_rest(replicates)
    files = zipfile.ZipFile(io.BytesIO(board.download(replicates.get_by_role("button", name="Download"))))
    changed, plain = (sl.load(files.extract(f"{name}.nc", tmp_path)) for name in ("exact", "exact-without-the-changes"))
    assert list(changed.changes) == [sl.Change(1, infection=0)]
    assert (changed.density[:, changed.times <= 1] == plain.density[:, plain.times <= 1]).all()
    assert (changed.density[:, -1] < plain.density[:, -1]).all()
