"""A page that is reloaded, cut off, stalled or left without its server comes back by itself, with its work."""

import contextlib
import re

import pytest
from dashboard import COMMAND, serving
from playwright.sync_api import expect
from relay import Relay

from small_files import RASTER, SURVEY
from spinleap.storage import parse_scenario


@pytest.fixture
def relay():
    with contextlib.closing(Relay()) as relay:
        yield relay


@contextlib.contextmanager
def serving_behind(relay):
    with serving([*COMMAND, "--public-host", f"localhost:{relay.port}", "--bind", "127.0.0.1"]) as (address, _):
        relay.server_port = int(address.rpartition(":")[2])
        yield f"http://localhost:{relay.port}"


def draw_a_firebreak(board):
    board.drop(RASTER)
    board.press("2 (50.0%)")
    expect(board.page.get_by_role("img", name="Map of 128 sites.")).to_be_visible()
    board.press("Watch")
    board.press("Clear habitat")
    board.page.get_by_label("Brush width").select_option("Broad")
    board.pictures.first.drag_to(board.pictures.first, source_position={"x": 30, "y": 30})
    board.step_to(1)
    assert board.pixels_of(0, "cleared")


def screen(board):
    return board.time, board.images()


def wait_for(board, seen):
    expect(board.pictures.first).to_have_attribute("data-time", f"{seen[0]:g}")
    board.wait_until(lambda: screen(board) == seen)


def test_a_reload_keeps_the_moment_the_files_undo_and_what_was_being_typed(visit):
    board = visit("size=16&play=0")
    draw_a_firebreak(board)
    page, seen = board.page, screen(board)
    board.press("Share")
    traces, link = board.download("Traces (CSV)"), page.get_by_label("Link to this run", exact=True).input_value()
    assert page.evaluate("history.state.tab.secret") not in link + page.url
    page.keyboard.press("Escape")
    page.get_by_label("Seed").fill("123")

    page.reload()
    wait_for(board, seen)
    expect(page.get_by_label("Seed")).to_have_value("123")
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile("seed=123"))
    board.press("Undo")
    wait_for(board, seen)
    page.reload()
    wait_for(board, seen)
    board.press("Share")
    assert board.download("Traces (CSV)").splitlines()[-1] == traces.splitlines()[-1]
    page.keyboard.press("Escape")
    board.press("Own data")
    expect(page.get_by_role("button", name="2 (50.0%)")).to_have_attribute("aria-pressed", "true")

    stranger = visit(link.partition("?")[2] + "&play=0")
    expect(stranger.alert).to_contain_text("which a link cannot carry")


def test_a_page_outlasts_a_stall_a_cut_and_a_restart(visit, relay):
    with serving_behind(relay) as address:
        board = visit("size=16&play=0", address)
        page = board.page
        board.drop(SURVEY)
        draw_a_firebreak(board)
        seen = screen(board)
        board.wait_until(lambda: page.evaluate("Object.values(sessionStorage).some(one => one.includes('remove'))"))

        relay.stall()
        page.get_by_label("Speed").select_option("2")  # before the page can know
        board.press("Share")
        expect(board.alert).to_contain_text("connection to the server was lost")
        (firebreak,) = parse_scenario(board.download("Scenario (TOML)")).changes
        assert len(firebreak.remove)
        assert board.download("Traces (CSV)").splitlines()[-1].startswith(b"1,")
        page.keyboard.press("Escape")
        with page.expect_navigation(timeout=120_000):
            relay.mend()
        wait_for(board, seen)
        expect(page).to_have_url(re.compile("speed=2"))

        board.press("Fit")
        board.press("Fit a made-up survey")
        fit = page.get_by_role("region", name=re.compile("^Fit"))
        expect(fit.get_by_role("row", name="Euler")).to_be_visible(timeout=300_000)
        estimates = fit.get_by_role("row", name="Euler").inner_text()
        relay.cut()
        expect(board.alert).to_contain_text("connection to the server was lost")
        with page.expect_navigation(timeout=120_000):
            relay.mend()
        expect(fit.get_by_role("row", name="Euler")).to_have_text(estimates, use_inner_text=True)
        expect(fit.get_by_role("row", name="Exact")).to_be_visible(timeout=300_000)
        board.press("Undo")
        board.press("Watch")
        wait_for(board, seen)
        board.wait_until(lambda: page.evaluate("Object.values(sessionStorage).some(one => one.includes('remove'))"))

    expect(board.alert).to_contain_text("connection to the server was lost")
    with serving_behind(relay):
        lost = "the data set “survey.csv”; the choices of how to read “cover.asc”; 1 fit; the steps of Undo."
        expect(board.alert).to_contain_text(f"could not be kept: {lost}")
        wait_for(board, seen)
