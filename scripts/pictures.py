"""Redraws the lessons' thumbnails and the docs' screenshots, from the real page.

With the names of some lessons, it draws only their thumbnails.
"""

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
PHONE = (390, 844)
# The step that a lesson's thumbnail shows, where that is not the first.
STEPS = {"step": 3, "tau-leaping": 2, "equilibrium": 2, "habitat": 2, "voter": 4, "allee": 5, "firebreak": 2, "fit": 5}

# The first trace's lines alone, stretched over a canvas of their own.
CURVES = """(svg, [width, height]) => {
    const canvas = Object.assign(document.createElement("canvas"), { width, height });
    const [context, paths] = [canvas.getContext("2d"), [...svg.querySelectorAll("path")]];
    const boxes = paths.map((path) => path.getBBox());
    const [left, top] = ["x", "y"].map((edge) => Math.min(...boxes.map((box) => box[edge])));
    const right = Math.max(...boxes.map((box) => box.x + box.width));
    const bottom = Math.max(...boxes.map((box) => box.y + box.height));
    const tall = Math.max(bottom - top, svg.clientHeight / 2); // a flat line stays flat
    const stretch = new DOMMatrix().translate(12, height / 2)
        .scale((width - 24) / (right - left), (height - 24) / tall).translate(-left, -(top + bottom) / 2);
    for (const path of paths) {
        const line = new Path2D();
        line.addPath(new Path2D(path.getAttribute("d")), stretch);
        const strokeStyle = getComputedStyle(path).stroke;
        Object.assign(context, { strokeStyle, lineWidth: 4, lineCap: "round", lineJoin: "round" });
        context.setLineDash(path.matches(".dotted") ? [0, 9] : []);
        context.stroke(line);
    }
    return canvas.toDataURL();
}"""


def played(browser: Any, site: str, step: str, more: str = "", **options: Any) -> Any:
    """The page of a lesson's step, once its run has come to rest."""
    board = dashboard.Dashboard(browser, f"{site}?lesson={step}{more}", **options)
    if lesson_setup(step).lesson.waits:  # type: ignore[union-attr]
        board.press("Run it")
    board.wait_until(lambda: board.time > 0)
    board.page.get_by_role("button", name="Play", exact=True).wait_for(timeout=300_000)
    board.page.wait_for_timeout(500)
    return board


def image_at(data_url: str) -> Image.Image:
    return Image.open(io.BytesIO(base64.b64decode(data_url.partition(",")[2])))


def square(picture: Image.Image) -> Image.Image:
    side = min(picture.size)
    x, y = (picture.width - side) // 2, (picture.height - side) // 2
    return picture.resize((SIDE, SIDE), Image.Resampling.BOX, (x, y, x + side, y + side))


def thumbnail(board: Any) -> Image.Image:
    """The step's pictures, and its curves in any room that those leave."""
    parts = [square(image_at(url)) for url in board.images()[:3]]
    strip = Image.new("RGBA", (3 * SIDE + 2 * GAP, SIDE))
    if (room := strip.width - len(parts) * (SIDE + GAP)) > 0:
        parts.append(image_at(board.page.get_by_role("img", name="Plot of").first.evaluate(CURVES, [room, SIDE])))
    for place, part in enumerate(parts):
        strip.paste(part, (place * (SIDE + GAP), 0))
    return strip


def draw_thumbnails(browser: Any, site: str, name: str) -> None:
    board = played(browser, site, f"{name}:{STEPS.get(name, 1)}")
    for theme, other in ("light", "Dark"), ("dark", "Light"):
        thumbnail(board).save(ROOT / f"static/thumbnails/{name}-{theme}.webp", quality=50, alpha_quality=50)
        board.press(other)
        board.page.wait_for_timeout(1000)
    board.page.context.close()


def draw_screenshots(browser: Any, site: str) -> None:
    board = dashboard.Dashboard(browser, site)
    board.wait_until(lambda: board.time > 19)
    board.page.screenshot(path=ROOT / "docs/dashboard.png")
    board.page.context.close()
    played(browser, site, "allee:5", "&mode=present").page.screenshot(path=ROOT / "docs/lesson.png")
    played(browser, site, "front:3", size=PHONE).page.screenshot(path=ROOT / "docs/phone.png")


with sync_playwright() as playwright, dashboard.serving() as (address, _):
    launched = chromium.launch(playwright)
    for lesson in sys.argv[1:] or LESSONS:
        draw_thumbnails(launched, address, lesson)
    if not sys.argv[1:]:
        draw_screenshots(launched, address)
