import gc
import queue
import subprocess
import sys
import weakref
from urllib.parse import urlencode

import pytest

from spinleap_app.live import scheduler
from spinleap_app.live.scheduler import Quota, Scheduler
from spinleap_app.live.worker import Worker
from spinleap_app.session import Session


class Page:
    public_address, view = None, "watch"

    def __init__(self, playing=True, **query):
        self.frames, self.session = queue.Queue(), Session(self)
        self.worker = Worker(self.session, self.tell, Quota(), playing)
        self.worker.request(["open", urlencode(query)])
        self.worker.wake()

    def tell(self, frame=None, **_):
        if frame:
            self.frames.put(frame)

    def show_form(self, form):
        pass

    def refresh_views(self):
        pass

    def next_frame(self):
        self.worker.acknowledge()
        return self.frames.get(timeout=120)

    def gets_nothing_more(self):
        with pytest.raises(queue.Empty):
            self.frames.get(timeout=0.5)
        return True


@pytest.fixture(autouse=True)
def _no_warm_up(monkeypatch):
    monkeypatch.setenv("SPINLEAP_NO_WARM_UP", "1")


def test_a_worker_waits_for_its_browser_and_leaves_nothing_behind():
    page = Page(size="32")
    assert "scene" in page.next_frame()
    assert page.gets_nothing_more()
    assert 0 < page.next_frame()["time"] < 0.1

    race, thread = weakref.ref(page.session.scene.playback.race), page.worker.thread
    page.worker.sleep()
    thread.join(120)
    del page
    gc.collect()
    assert (thread.is_alive(), race()) == (False, None)


def test_a_lesson_pauses_at_the_end_of_its_span_and_plays_on():
    page = Page(lesson="front", size="32", until="0.2")
    while (time := page.next_frame()["time"]) < 0.2:
        pass
    assert time == 0.2
    page.worker.acknowledge()
    assert page.gets_nothing_more()
    page.worker.play(True)
    assert page.next_frame()["time"] > 0.2
    page.worker.sleep()


def test_a_visitor_whose_turns_overrun_gets_no_more_time_than_the_others(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(scheduler, "monotonic", lambda: now[0])
    fair = Scheduler(1)
    lengths = {Quota(fair): seconds for seconds in (0.5, 0.02, 0.02)}
    had, asked = dict.fromkeys(lengths, 0.0), [fair.ask(quota) for quota in lengths]
    while now[0] < 30:
        (turn,) = [turn for turn in asked if turn.granted.is_set()]
        now[0] += lengths[turn.quota]
        had[turn.quota] += lengths[turn.quota]
        asked.remove(turn)
        fair.end(turn)
        asked.append(fair.ask(turn.quota))
    assert list(had.values()) == pytest.approx([10, 10, 10], abs=0.6)


@pytest.mark.parametrize("sites", ["lattice", "line"])
def test_what_is_done_after_pause_is_done_at_the_time_on_the_screen(sites):
    page = Page(sites=sites, size="32", speed="5", start="random")
    while (shown := page.next_frame()["time"]) < 1:
        pass
    assert page.next_frame()["time"] > shown  # on its way when Pause is pressed
    page.worker.play(False)
    page.worker.acknowledge(drawn=False)
    assert page.gets_nothing_more()
    page.worker.request(["set", "infection", 2])
    frame = page.frames.get(timeout=120)
    assert (frame["time"], frame["end"], frame["marks"][0][0]) == (shown, shown, shown)
    page.worker.sleep()


def test_the_server_gives_numpy_one_thread_before_importing_it():
    program = (
        "import os, sys; from spinleap_app import cli; os.environ.pop('OPENBLAS_NUM_THREADS', None)\n"
        "cli.serve._listen = lambda *_: sys.exit(print(os.environ['OPENBLAS_NUM_THREADS'], 'numpy' in sys.modules))\n"
        "cli.main([])"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "1 False\n"
