import subprocess
import sys
import time
import zipfile

import psutil
from dashboard import ROOT, serving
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
