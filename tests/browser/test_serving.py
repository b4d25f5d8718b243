import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
from dashboard import BIN, COMMAND, ROOT, serving
from playwright.sync_api import expect


def test_the_procfile_serves_the_dashboard(visit):
    command = (ROOT / "Procfile").read_text().removeprefix("web: ")
    settings = {"BIND": "127.0.0.1", "PORT": "{port}", "PUBLIC_HOST": "localhost:{port}"}
    with serving(["sh", "-c", f"exec {command}"], **settings) as (address, _):
        assert visit("size=32", f"{address}/app").keeps_running()
        board = visit("size=32&seed=77", f"{address}/")
        expect(board.page.get_by_label("Seed")).to_have_value("77")
        fetched = "performance.getEntries().reduce((sum, entry) => sum + (entry.transferSize ?? 0), 0)"
        assert 10**5 < board.page.evaluate(fetched) < 1.5 * 10**6
        assert board.page.request.get(f"{address}/liveness").ok
    expect(board.alert).to_contain_text("connection to the server was lost")


def test_panel_serves_the_dashboard(visit):
    with serving([BIN / "panel", "serve", "app", "--address", "127.0.0.1", "--port", "{port}"]) as (address, _):
        assert visit("size=32", f"{address}/app").keeps_running()


def test_a_page_whose_session_expired_while_its_scripts_loaded_works_and_asks_no_other_host(browser):
    program = """
from spinleap_app import cli, visit
from spinleap_app.commands import serve
import os, pathlib
serve._UNUSED_SESSION_MILLISECONDS, close = 500, visit.Visit.close
visit.Visit.close = lambda self, context: (close(self, context), pathlib.Path(os.environ["EXPIRED"]).touch())
cli.main()
"""
    with tempfile.TemporaryDirectory() as folder, browser.new_context() as context:
        expired, page, elsewhere = Path(folder, "expired"), context.new_page(), []

        def deliver(route):
            if urlsplit(route.request.url).hostname != "localhost":
                elsewhere.append(route.request.url)
                return route.abort()
            while route.request.resource_type == "script" and not expired.exists():
                time.sleep(0.05)
            return route.continue_()

        with serving([sys.executable, "-c", program, *COMMAND[1:]], EXPIRED=str(expired)) as (address, _):
            page.route("**/*", deliver)
            page.goto(f"{address}/?size=32&seed=77", timeout=0)
            expect(page.get_by_label("Seed")).to_have_value("77")
            expect(page.locator("canvas[role=img][data-time]").first).to_be_visible()
    assert not elsewhere


def test_a_wheel_serves_the_dashboard_outside_the_checkout(visit, tmp_path):
    visit("size=32").keeps_running()
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    program = (
        f"from spinleap_app import assets, cli; assert assets.STATIC.is_relative_to({str(tmp_path)!r}); cli.main()"
    )
    command = [sys.executable, "-c", program, "--no-browser", "--port", "{port}"]
    # The same source has the same compiled code, so the checkout's serves, and a busy machine has none to compile.
    cache = (
        os.environ.get("NUMBA_CACHE_DIR")
        or shutil.copytree(ROOT / "engine/spinleap/__pycache__/compiled", tmp_path / "cache/spinleap").parent
    )
    with serving(command, tmp_path, PYTHONPATH=str(tmp_path / "site"), NUMBA_CACHE_DIR=str(cache)) as (address, _):
        assert visit("size=32", address).keeps_running()


def test_a_closed_tab_frees_its_thread_and_its_place(visit, browser):
    with serving(SPINLEAP_MAX_VISITORS="1", SPINLEAP_THREADS="1") as (address, process):
        board = visit("size=32", address)
        busy = psutil.Process(process.pid).num_threads()
        turned_away = browser.new_page()
        turned_away.goto(address)
        expect(turned_away.get_by_text("This server is full")).to_be_visible()
        turned_away.close()
        board.page.close()
        for _ in range(600):
            if psutil.Process(process.pid).num_threads() < busy:
                break
            time.sleep(0.1)
        assert psutil.Process(process.pid).num_threads() < busy
        assert visit("size=32", address).keeps_running()


def listening_at(process):
    return {link.laddr.ip for link in psutil.Process(process.pid).net_connections() if link.status == "LISTEN"}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
def test_only_a_classroom_is_open_to_the_network_and_a_page_comes_back_after_a_restart(visit):
    with serving() as (address, process):
        assert listening_at(process) == {"127.0.0.1"}
        board = visit("size=32&seed=7&play=0", address)
        board.type("infection", "2.5")
        expect(board.page).to_have_url(re.compile("infection=2.5"))
    board.press("Reconnect")
    expect(board.alert).to_contain_text("does not answer yet")

    port = int(address.rpartition(":")[2])
    with serving([*COMMAND, "--classroom", "127.0.0.2"], port=port) as (_, process):
        assert listening_at(process) == {"0.0.0.0"}
        expect(board.alert).to_contain_text("could not be kept: the steps of Undo.")
        expect(board.page.locator("#infection")).to_have_value("2.5")
        board.press("Share")
        expect(board.page.get_by_alt_text("QR code")).to_be_visible()
        link = board.page.get_by_label("Link to this run", exact=True).input_value()
        assert link.startswith(f"http://127.0.0.2:{port}/?")
        site, _, query = link.partition("?")
        student = visit(query, site)
        expect(student.page.get_by_label("Seed")).to_have_value("7")
        assert student.keeps_running()
