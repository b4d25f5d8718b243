"""The real server and Chromium, sharing this computer."""

import tempfile
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.browser import chromium, dashboard
from benchmarks.report import Row
from benchmarks.workloads import clustered

# Timed in the page: from the click until the server says that it has paused.
_PAUSE = """async (status) => {
    const began = performance.now();
    [...status.parentElement.children].find((part) => part.textContent === "Pause").click();
    while (status.textContent !== "paused") await new Promise((resolve) => setTimeout(resolve, 2));
    return (performance.now() - began) / 1000;
}"""


def watch(board: Any, name: str, frames_wanted: float) -> Iterator[Row]:
    board.page.wait_for_timeout(1000)
    frames, model_time, began = board.frames, board.time, time.perf_counter()
    board.page.wait_for_timeout(6000)
    frames, model_time, seconds = board.frames - frames, board.time - model_time, time.perf_counter() - began
    yield Row(f"{name}: frames a second", frames / seconds, at_least=frames_wanted)
    yield Row(f"{name}: model time a second", model_time / seconds, "1 is asked for", at_least=0.5)
    yield Row(f"{name}: seconds for Pause to hold", board.status.evaluate(_PAUSE), at_most=0.25)
    board.page.context.close()


def first_frame(browser: Any, **environment: str) -> float:
    page, began = browser.new_page(), time.perf_counter()
    with dashboard.serving(**environment) as (address, _):
        page.goto(address)
        while not page.locator("canvas[data-frame]:not([data-time='0'])").count():
            time.sleep(0.05)
        seconds = time.perf_counter() - began
        page.close()
    return seconds


def measure() -> Iterator[Row]:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as empty:
        browser = chromium.launch(playwright)
        yield Row(
            "Seconds from the command to a moving picture, cold cache",
            first_frame(browser, NUMBA_CACHE_DIR=empty),
            at_most=30,
        )
        yield Row("The same, warm cache", min(first_frame(browser) for _ in range(3)), at_most=5)
        with dashboard.serving() as (address, server):
            yield from watch(dashboard.Dashboard(browser, address), "Default scene", 20)
            yield Row("Default scene: server's MB", psutil.Process(server.pid).memory_info().rss / 1e6, at_most=600)
            for side, frames in (512, 20), (1024, 10):
                board = dashboard.Dashboard(browser, f"{address}?size={side}&start=random&chance=0.6")
                yield from watch(board, f"SIS at equilibrium on {side}²", frames)
            board = dashboard.Dashboard(browser, f"{address}?sites=island&size=1024&start=random&chance=0.6")
            yield from watch(board, "SIS at equilibrium on the island's map at 1024²", 10)
            board, table = (
                dashboard.Dashboard(browser, address),
                np.column_stack([clustered(5000).xy, np.geomspace(0.01, 1000, 5000)]),
            )
            board.upload("patches.csv", "\n".join(["x,y,area", *(",".join(map(str, row)) for row in table)]).encode())
            board.page.get_by_text("Capacity λ").wait_for(timeout=120_000)
            yield from watch(board, "5,000 patches with areas over five powers of ten", 20)
