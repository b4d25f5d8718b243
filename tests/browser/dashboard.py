"""A real server on loopback, and a page of it driven as a visitor would."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
COMMAND = [BIN / "spinleap", "--no-browser", "--port", "{port}"]
expect.set_options(timeout=60_000)  # a cold cache has to compile


@contextlib.contextmanager
def serving(command=COMMAND, cwd=ROOT, port=None, **environment):
    """Yields the server's address and process, and checks that it logged no traceback."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = port or probe.getsockname()[1]
    environment = {key: value.format(port=port) for key, value in environment.items()}
    path = f"{BIN}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(
            [str(part).replace("{port}", str(port)) for part in command],
            cwd=cwd, env={**os.environ, "SPINLEAP_NO_WARM_UP": "1", "PATH": path, **environment},
            stdout=log, stderr=log,
        )  # fmt: skip
        try:
            for _ in range(3000):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                assert process.poll() is None, (log.seek(0), log.read())
                time.sleep(0.02)
            yield f"http://localhost:{port}", process
        finally:
            process.terminate()
            process.wait(120)
        log.seek(0)
        assert "Traceback" not in (text := log.read()), text


class Dashboard:
    def __init__(self, browser, address, size=(1366, 768), tab=None, **options):
        viewport = {"width": size[0], "height": size[1]}
        self.page = page = tab or browser.new_context(viewport=viewport, **options).new_page()
        page.set_viewport_size(viewport)
        self.faults, self.requests = [], []
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))
        page.goto(address)
        self.pictures = page.locator("canvas[role=img][data-time]")
        self.status, self.alert = page.get_by_role("status"), page.get_by_role("alert")
        expect(self.pictures.first).to_be_visible()

    def read(self, attribute):
        return self.pictures.evaluate_all("(all, name) => all.map(one => one.getAttribute(name))", attribute)

    @property
    def time(self):
        return float(self.read("data-time")[0])

    @property
    def frames(self):
        return int(self.read("data-frame")[0])

    def images(self):
        return self.pictures.evaluate_all("all => all.map(one => one.toDataURL())")

    def wait_until(self, condition):
        for _ in range(3000):
            if condition():
                return
            self.page.wait_for_timeout(30)
        raise AssertionError(f"Gave up waiting; the page says {self.status.inner_text()!r}.")

    def keeps_running(self):
        began = self.time
        self.wait_until(lambda: self.time > began)
        return True

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def step_to(self, until):
        while (began := self.time) < until - 1e-9:
            self.press("Step")
            self.wait_until(lambda: self.time > began)

    def unfold(self, name):
        self.page.locator("summary", has_text=name).click()

    def type(self, key, text):
        box = self.page.locator(f"[data-key={key}] input[type=text]")
        box.fill(text)
        box.press("Enter")

    def upload(self, name, data):
        self.page.locator("input[type=file]").set_input_files({"name": name, "mimeType": "text/plain", "buffer": data})

    def drop(self, files):
        """By the browser's own drag events, as from a file manager."""
        with tempfile.TemporaryDirectory() as folder:
            for name, data in files.items():
                Path(folder, name).write_bytes(data)
            dragged = {"items": [], "files": [str(Path(folder, name)) for name in files], "dragOperationsMask": 1}
            browser, address = self.page.context.new_cdp_session(self.page), self.page.url
            for kind in "dragEnter", "dragOver", "drop":
                browser.send("Input.dispatchDragEvent", {"type": kind, "x": 200, "y": 200, "data": dragged})
            self.wait_until(lambda: self.page.url != address or self.alert.count())  # by then the files have been read

    def swipe(self, element, start, end, moves=8):
        """Drag a finger between two places, which are given as shares of an element's width and height."""
        box, browser = element.bounding_box(), self.page.context.new_cdp_session(self.page)
        for move in range(moves + 1):
            x, y = (first + (last - first) * move / moves for first, last in zip(start, end, strict=True))
            point = {"x": box["x"] + x * box["width"], "y": box["y"] + y * box["height"]}
            browser.send(
                "Input.dispatchTouchEvent", {"type": "touchMove" if move else "touchStart", "touchPoints": [point]}
            )
            self.page.wait_for_timeout(50)
        browser.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def download(self, button):
        with self.page.expect_download(timeout=60_000) as arrival:
            self.press(button) if isinstance(button, str) else button.click()
        return arrival.value.path().read_bytes()

    def check_access(self):
        """What is in sight has no serious fault for axe-core, and does not scroll sideways."""
        violations = Axe().run(self.page).response["violations"]
        serious = [fault for fault in violations if fault["impact"] in ("serious", "critical")]
        faults = [(fault["id"], node["html"]) for fault in serious for node in fault["nodes"]]
        assert not faults, faults
        assert self.page.evaluate("document.documentElement.scrollWidth") <= self.page.viewport_size["width"]

    def pixels_of(self, panel, colour):
        """How many pixels of a panel have one of the theme's colours."""
        return self.pictures.nth(panel).evaluate(
            """(canvas, name) => {
                const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
                const rgb = [1, 3, 5].map((place) => parseInt(hex.slice(place, place + 2), 16));
                const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
                let count = 0;
                for (let at = 0; at < data.length; at += 4) count += rgb.every((value, k) => value === data[at + k]);
                return count;
            }""",
            colour,
        )
