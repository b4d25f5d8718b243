"""Redraws the lessons' thumbnails and the docs' screenshots, from the real page."""

import base64
import importlib
import io
import sys
from pathlib import Path
from typing import Any

from PIL import Image
from playwright.sync_api import sync_playwright

from spinleap_app.setup.lessons import LESSONS, lesson_setup

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests" / "browser"))
chromium, dashboard = map(importlib.import_module, ("chromium", "dashboard"))

SIDE, GAP = 200, 12
# The time at which a lesson is pictured, where the middle of its span is not the best.
MOMENTS = {"front": 20, "step": 4, "threshold": 3, "reach": 12, "voter": 30}


def opened_at(browser: Any, address: str, time: float, **options: Any) -> Any:
    """A lesson's page, at rest at the end of a span that is cut short."""
    board = dashboard.Dashboard(browser, f"{address}&until={time}&speed=10", **options)
    board.wait_until(lambda: board.time == time)
    return board


def thumbnail(board: Any) -> Image.Image:
    panels = [Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2]))) for url in board.images()]
    strip = Image.new("RGBA", (3 * SIDE + 2 * GAP, SIDE))
    left = (3 - len(panels)) * (SIDE + GAP) // 2
    for place, panel in enumerate(panels):
        side = min(panel.size)
        x, y = (panel.width - side) // 2, (panel.height - side) // 2
        square = panel.resize((SIDE, SIDE), Image.Resampling.BOX, (x, y, x + side, y + side))
        strip.paste(square, (left + place * (SIDE + GAP), 0))
    return strip


(ROOT / "static/thumbnails").mkdir(exist_ok=True)
with sync_playwright() as playwright, dashboard.serving() as (site, _):
    browser = chromium.launch(playwright)
    for name in LESSONS:
        board = opened_at(browser, f"{site}?lesson={name}", MOMENTS.get(name, lesson_setup(name).scenario.until / 2))
        for theme, other in ("light", "Dark"), ("dark", "Light"):
            thumbnail(board).save(ROOT / f"static/thumbnails/{name}-{theme}.webp", quality=50, alpha_quality=50)
            board.press(other)
            board.page.wait_for_timeout(500)
        board.page.context.close()

    board = dashboard.Dashboard(browser, site)
    board.wait_until(lambda: board.time > 19)
    board.page.screenshot(path=ROOT / "docs/dashboard.png")
    board.page.context.close()
    opened_at(browser, f"{site}?lesson=magnet&mode=present", 15).page.screenshot(path=ROOT / "docs/lesson.png")
