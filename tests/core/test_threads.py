from concurrent.futures import ThreadPoolExecutor

from spinleap.core import threads


def test_a_thread_that_works_alone_leaves_others_their_helpers(monkeypatch):
    monkeypatch.setenv("SPINLEAP_THREADS", "2")

    def ranges():
        return threads.split(lambda first, last: (first, last), 10, cost=1e9)

    with threads.alone(), ThreadPoolExecutor(1) as pool:
        assert ranges() == [(0, 10)]
        assert pool.submit(ranges).result() == [(0, 5), (5, 10)]
    assert ranges() == [(0, 5), (5, 10)]
