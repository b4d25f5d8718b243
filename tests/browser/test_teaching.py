import csv
import io
import re
import subprocess
import sys

import pytest
from PIL import Image
from playwright.sync_api import expect

from spinleap_app.setup.lessons import LESSONS


def test_a_lesson_is_picked_from_the_gallery_predicted_and_answered(visit):
    board = visit("play=0&size=32")
    board.press("Lessons")
    expect(board.page.locator(".gallery img")).to_have_count(len(LESSONS))
    assert all(board.page.locator(".gallery img").evaluate_all("all => all.map(one => one.naturalWidth)"))
    board.page.get_by_role("link", name="Shared luck").click()
    expect(board.page.get_by_text("independent coupling")).to_be_visible()
    assert board.keeps_running()

    board.press("Step 3 of 4: Share the luck")
    expect(board.page.get_by_text("basic coupling")).to_be_visible()
    board.page.reload()
    answer = board.page.get_by_text("two exact runs are identical")
    expect(board.page.get_by_role("heading", name="Share the luck")).to_be_visible()
    expect(board.status).to_have_text("paused")
    expect(answer).to_be_hidden()
    assert board.time == 0
    board.page.get_by_label("Speed").select_option("10")
    board.press("About 10%")
    expect(answer).to_be_visible()  # once the run has come to rest
    expect(board.page.get_by_text("You predicted “About 10%”")).to_be_visible()
    board.wait_until(lambda: board.time == 8)

    board.press("Next")
    expect(board.page.get_by_role("heading", name="Now errors can be seen")).to_be_visible()
    board.page.get_by_role("article").get_by_label("Coupling").select_option("independent")
    expect(board.page.get_by_text("independent coupling")).to_be_visible()


def test_a_clicker_and_the_arrow_keys_go_through_a_lesson(visit):
    board = visit("lesson=threshold:2&mode=present")
    press, lesson = board.page.keyboard.press, board.page.get_by_role("article")
    expect(lesson).to_contain_text("A head start")
    press("PageDown")
    assert board.keeps_running()
    press("PageDown")
    expect(lesson).to_contain_text("no head start can save it")
    board.pictures.first.click()  # a picture has arrow keys of its own, but only if the keyboard reached it
    press("ArrowRight")
    expect(lesson).to_contain_text("Just above the threshold")
    press("PageUp")
    expect(lesson).to_contain_text("A head start")
    press("ArrowLeft")
    expect(lesson).to_contain_text("Each case causes two")
    board.press("Close the lesson")
    expect(board.pictures).to_have_count(3)


def test_a_rate_that_is_typed_in_a_lesson_saves_the_population(visit):
    board = visit("lesson=allee:3&size=48&speed=10")
    rates, trace = (board.page.get_by_role("img", name=name) for name in ("The rates against", "Plot of sites on"))
    expect(rates).to_have_attribute("aria-label", re.compile(r"20.0% \(unstable\)"))
    expect(trace).to_have_attribute("aria-label", re.compile(r"Now: Exact [\d.]+%, Mean field [\d.]+%\.$"))
    box = board.page.get_by_role("article").get_by_label("Rate of turning on")
    box.fill("b * * v")
    box.press("Enter")
    expect(board.page.get_by_role("article").get_by_role("alert")).to_be_in_viewport()
    box.fill("b * v")
    box.press("Enter")
    expect(trace).to_have_attribute("aria-label", re.compile(r"Mean field 84\.0%"))  # 1 − 1/b


def test_downloads_hold_the_run(visit):
    board = visit("size=48&play=0&seed=3")
    board.step_to(2)
    label, shown = board.read("aria-label")[0], board.images()
    arrived = []
    board.page.on("download", lambda file: arrived.append(file.suggested_filename))
    board.press("Share")
    expect(board.page.get_by_label("Link to this run", exact=True)).to_have_value(re.compile("seed=3"))
    picture = Image.open(io.BytesIO(board.download("Picture (PNG)"))).convert("RGB")
    assert picture.width > 2000
    under_the_pictures = picture.crop((0, 1000, picture.width, picture.height))
    assert {(0xB5, 0x17, 0x9E), (0x0E, 0x7C, 0x57)} <= {rgb for _, rgb in under_the_pictures.getcolors(2**24)}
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
