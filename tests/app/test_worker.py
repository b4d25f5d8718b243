import gc
import queue
import weakref

import pytest

from spinleap_app.live.worker import Worker
from spinleap_app.setup.setup import Setup


class Browser:
    def __init__(self):
        self.frames = queue.Queue()
        self.framed = self.frames.put

    def loaded(self, *_):
        pass

    failed = status_changed = loaded


def test_a_worker_waits_for_its_browser_and_leaves_nothing_behind():
    browser = Browser()
    worker = Worker(browser, playing=True, speed=1)
    worker.load(1, lambda: Setup().edited("size", 32))
    worker.thread.start()
    assert "scene" in browser.frames.get(timeout=120)
    with pytest.raises(queue.Empty):
        browser.frames.get(timeout=0.5)
    worker.acknowledge()
    assert 0 < browser.frames.get(timeout=120)["time"] < 0.1

    race = weakref.ref(worker._scene.race)
    worker.close()
    worker.thread.join(120)
    gc.collect()
    assert (worker.thread.is_alive(), race()) == (False, None)
