"""Dropping a map, choosing its habitat, and clearing some of it."""

import io

import numpy as np
from playwright.sync_api import expect

import spinleap as sl


def grid(values):
    header = "ncols {1}\nnrows {0}\nxllcorner 400000\nyllcorner 300000\ncellsize 100\n".format(*values.shape)
    return (header + " ".join(map(str, values.ravel().tolist()))).encode()


def test_a_map_is_coarsened_given_its_habitat_cleared_and_downloaded(visit):
    board = visit("play=0&size=16")
    page, brush = board.page, board.page.get_by_role("button", name="Clear habitat")
    expect(brush).to_be_hidden()
    board.upload("cover.asc", grid(np.tile(np.repeat([1, 2, 2, 3], 2100 // 4), (2000, 1))))
    board.press("Use cells 2 times as wide")
    page.get_by_label("Cells", exact=True).select_option("16")
    board.press("2 (49.6%)")
    expect(page.get_by_role("img", name="Map of 8,125 sites.")).to_be_visible()
    board.check_access()
    board.press("Watch it run")
    expect(page.locator(".scale-bar").first).to_have_text("50,000")  # the grid names no unit
    board.keeps_running()
    board.press("Pause")
    assert board.pixels_of(0, "bare") > 0.4 * board.pictures.first.evaluate("canvas => canvas.width * canvas.height")

    board.pictures.first.hover(position={"x": 10, "y": 10})
    expect(page.get_by_role("tooltip").first).to_contain_text("no habitat\nmap value 1")
    brush.click()
    board.pictures.first.click()
    board.wait_until(lambda: board.pixels_of(1, "cleared"))
    page.get_by_role("button", name="Share").click()
    saved = sl.read_map(io.BytesIO(board.download("Map (GeoTIFF)")), band=1)
    assert (saved.spacing, saved.values[62, 65], np.isfinite(saved.values).sum()) == (1600, 0, 8125)
    page.keyboard.press("Escape")
    board.press("Restore all")
    board.wait_until(lambda: not board.pixels_of(1, "cleared"))
