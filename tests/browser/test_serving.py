import re
import subprocess
import sys
import time
import zipfile

import psutil
import pytest
from dashboard import COMMAND, ROOT, serving
from playwright.sync_api import expect


def test_the_procfile_serves_the_dashboard(visit):
    command = (ROOT / "Procfile").read_text().removeprefix("web: ")
    settings = {"BIND": "127.0.0.1", "PORT": "{port}", "PUBLIC_HOST": "localhost:{port}"}
    with serving(["sh", "-c", f"exec {command}"], **settings) as (address, _):
        board = visit("size=64", f"{address}/app")
        assert board.keeps_running()
    expect(board.alert).to_contain_text("connection to the server was lost")


def test_a_wheel_serves_the_dashboard_outside_the_checkout(visit, tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    program = (
        f"from spinleap_app import assets, cli; assert assets.STATIC.is_relative_to({str(tmp_path)!r}); cli.main()"
    )
    command = [sys.executable, "-c", program, "--no-browser", "--port", "{port}"]
    with serving(command, tmp_path, PYTHONPATH=str(tmp_path / "site")) as (address, _):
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
        with board.page.expect_navigation():
            board.press("Reconnect")
        expect(board.page.locator("#infection")).to_have_value("2.5")
        board.press("Share")
        expect(board.page.get_by_alt_text("QR code")).to_be_visible()
        link = board.page.get_by_label("Link to this run", exact=True).input_value()
        assert link.startswith(f"http://127.0.0.2:{port}/?")
        site, _, query = link.partition("?")
        student = visit(query, site)
        expect(student.page.get_by_label("Seed")).to_have_value("7")
        assert student.keeps_running()
