import csv
import io
import re
import subprocess
import sys

import pytest
from PIL import Image
from playwright.sync_api import expect

from spinleap_app.setup.lessons import LESSONS


def test_a_lesson_is_picked_from_the_gallery_tried_and_answered(visit):
    board = visit("play=0&size=32")
    board.press("Lessons")
    expect(board.page.locator(".gallery img")).to_have_count(len(LESSONS))
    assert all(board.page.locator(".gallery img").evaluate_all("all => all.map(one => one.naturalWidth)"))
    board.page.get_by_role("link", name="Shared luck").click()
    expect(board.page.get_by_text("independent coupling")).to_be_visible()
    assert board.keeps_running()
    board.press("Share the luck")
    expect(board.page.get_by_text("basic coupling")).to_be_visible()
    answer = board.page.get_by_text("Hardly:")
    expect(answer).to_be_hidden()
    board.unfold("Show the answer")
    expect(answer).to_be_visible()
    board.page.reload()
    expect(board.page.get_by_role("heading", name="Shared luck")).to_be_visible()
    expect(board.page.get_by_text("basic coupling")).to_be_visible()


def test_downloads_hold_the_run(visit):
    board = visit("size=48&play=0&seed=3")
    board.step_to(2)
    label, shown = board.read("aria-label")[0], board.images()
    arrived = []
    board.page.on("download", lambda file: arrived.append(file.suggested_filename))
    board.press("Share")
    expect(board.page.get_by_label("Link to this run", exact=True)).to_have_value(re.compile("seed=3"))
    assert Image.open(io.BytesIO(board.download("Picture (PNG)"))).width > 2000
    rows = list(csv.DictReader(io.StringIO(board.download("Traces (CSV)").decode())))
    assert (rows[-1]["time"], f"Exact: {float(rows[-1]['Exact density']):.1%} infected") == ("2", label)
    script = subprocess.run([sys.executable, "-"], input=board.download("Script (Python)"), capture_output=True)
    assert f"Exact: density {label.split()[1]}" in script.stdout.decode()
    film = Image.open(io.BytesIO(board.download("Film (GIF)")))
    first = film.convert("RGB").tobytes()
    film.seek(film.n_frames - 1)
    assert film.n_frames > 50
    assert film.convert("RGB").tobytes() != first
    assert arrived == ["spinleap.png", "spinleap-traces.csv", "repeat_run.py", "spinleap.gif"]

    other = visit("model=voter&play=0")
    other.upload("scenario.toml", board.download("Scenario (TOML)"))
    expect(other.page.get_by_label("Seed")).to_have_value("3")
    expect(other.pictures.first).to_have_attribute("aria-label", re.compile("infected"))
    other.step_to(2)
    assert other.images() == shown


def test_an_uploaded_lesson_stays_text(visit):
    board = visit("play=0&size=32")
    text = LESSONS["voter"].read_text(encoding="utf-8").replace("Voters reach", "<img src=x onerror=alert(1)>")
    board.upload("mine.toml", text.encode())
    expect(board.page.get_by_role("heading", name="<img src=x onerror=alert(1)>")).to_be_visible()
    board.upload("<b>.toml", text.replace("noise = 0.0", '"<i>noise" = 0.0').encode())
    expect(board.alert).to_contain_text(re.compile("<b>.toml.*<i>noise"))


@pytest.mark.parametrize("mode", ["present", "embed"])
def test_a_lecture_and_a_course_page_have_no_side_bar(visit, mode):
    board = visit(f"size=32&mode={mode}")
    expect(board.page.get_by_label("Model")).to_be_hidden()
    type_size = board.status.evaluate("status => parseFloat(getComputedStyle(status).fontSize)")
    assert (type_size > 18) == (mode == "present")
    expect(board.page.get_by_role("img", name="Plot of wrong sites")).to_be_in_viewport(ratio=1)
    board.press("Settings")
    expect(board.page.get_by_label("Model")).to_be_visible()


def test_the_embed_code_runs_in_another_page(visit):
    board = visit("size=32")
    board.press("Share")
    code = board.page.get_by_label("Code for a course page", exact=True)
    expect(code).to_have_value(re.compile("<iframe"))
    board.page.set_content(code.input_value())
    picture = board.page.frame_locator("iframe").locator("canvas[data-time]").first
    expect(picture).to_have_attribute("data-time", re.compile("^[1-9]"))
