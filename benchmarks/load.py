"""The real server on loopback, with a class of visitors on the same computer."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence

import psutil

from benchmarks.browser import dashboard
from benchmarks.report import Row
from benchmarks.visitor import Visitor

Part = Callable[[str, psutil.Process], AsyncIterator[Row]]
_CLASS, _VISITS, _AT_ONCE = 30, 200, 20
_WAITING_SECONDS = 10  # in place of half an hour
_LARGEST = "size=2048&start=random&chance=0.5"


def megabytes(server: psutil.Process) -> float:
    return float(server.memory_info().rss / 1e6)


async def watched(visitors: Sequence[Visitor], name: str, seconds: float = 15) -> list[Row]:
    before, began = [(visitor.frames, visitor.time) for visitor in visitors], time.perf_counter()
    await asyncio.sleep(seconds)
    seconds = time.perf_counter() - began
    frames = sorted((one.frames - frames) / seconds for one, (frames, _) in zip(visitors, before, strict=True))
    pace = min((one.time - then) / seconds for one, (_, then) in zip(visitors, before, strict=True))
    pauses = [await visitor.pause_and_play() for visitor in visitors[::3]]
    return [
        Row(f"{name}: frames a second, at worst", frames[0], f"at best {frames[-1]:.1f}", at_least=5),
        Row(f"{name}: model time a second, at worst", pace, "1 is asked for"),
        Row(f"{name}: seconds for Pause to hold, at worst", max(pauses), f"of {len(pauses)}", at_most=1),
    ]


async def a_class(site: str, server: psutil.Process) -> AsyncIterator[Row]:
    began = time.perf_counter()
    visitors = await asyncio.gather(*(Visitor.open(site) for _ in range(_CLASS)))
    yield Row(f"Seconds until {_CLASS} visitors who come at once all have a picture", time.perf_counter() - began)
    for row in await watched(visitors, f"{_CLASS} visitors"):
        yield row
    await visitors[0].until(lambda: min(visitor.time for visitor in visitors) > 45)
    for row in await watched(visitors, "The same, once the epidemic fills the lattice", 10):
        yield row
    yield Row(f"{_CLASS} visitors: server's MB", megabytes(server), at_most=2000)
    greedy = await Visitor.open(site, _LARGEST)
    for row in await watched(visitors, "The same, beside a run on 2048²", 10):
        yield row
    for visitor in (*visitors, greedy):
        visitor.is_hidden = True
    await asyncio.sleep(5)
    server.cpu_percent()
    await asyncio.sleep(5)
    yield Row(f"{_CLASS + 1} hidden tabs: share of one core", server.cpu_percent() / 100, at_most=0.05)
    await asyncio.gather(*(visitor.close() for visitor in (*visitors, greedy)))


async def brief_visit(site: str) -> None:
    visitor = await Visitor.open(site)
    await visitor.until(lambda: visitor.frames > 3)
    await visitor.close()


async def comings_and_goings(site: str, server: psutil.Process) -> AsyncIterator[Row]:
    async def after(visits: int) -> tuple[int, float]:
        for _ in range(visits // _AT_ONCE):
            await asyncio.gather(*(brief_visit(site) for _ in range(_AT_ONCE)))
            await asyncio.sleep(3)
        await asyncio.sleep(25 + _WAITING_SECONDS)  # a closed page is noticed late, and its memory is released later
        return server.num_threads(), megabytes(server)

    (threads, _), (_, first), _, (later_threads, later) = [await after(visits) for visits in (0, 100, 100, 100)]
    detail = f"{threads} at the start, and then {later_threads}"
    yield Row("Threads gained over 300 visits", later_threads - threads, detail, at_most=0)
    name = "Memory after three crowds of 100 visits over that after one, once their workspaces have expired"
    yield Row(name, later / first, f"{later:.0f} MB / {first:.0f} MB", at_most=1.1)
    _, last = await after(_VISITS)  # the allocator keeps a part of the most that it has ever held
    yield Row(f"The same, after a crowd of {_VISITS}", last / first, f"{last:.0f} MB / {first:.0f} MB", at_most=1.1)


async def workspaces_that_wait(site: str, server: psutil.Process) -> AsyncIterator[Row]:
    before = megabytes(server)
    for _ in range((100 + _VISITS) // _AT_ONCE):
        await asyncio.gather(*(brief_visit(site) for _ in range(_AT_ONCE)))
        await asyncio.sleep(3)
    await asyncio.sleep(25)
    name = f"MB gained while the workspaces of {100 + _VISITS} visits wait"
    yield Row(name, megabytes(server) - before, "their limit is 500")


async def a_long_run(site: str, server: psutil.Process) -> AsyncIterator[Row]:
    visitor = await Visitor.open(site, "speed=100&step=1")
    sizes = []
    for minutes in 10, 60:
        await visitor.until(lambda: visitor.time > 60 * minutes)  # noqa: B023 - awaited at once
        sizes.append(megabytes(server))
    detail = f"{sizes[1]:.0f} MB / {sizes[0]:.0f} MB, played at full speed"
    yield Row(
        "Memory after an hour of the default scene over that after ten minutes",
        sizes[1] / sizes[0],
        detail,
        at_most=1.1,
    )
    await visitor.close()


def measure() -> Iterator[Row]:
    async def rows(part: Part, site: str, server: psutil.Process) -> list[Row]:
        await (await Visitor.open(site)).close()  # the first visit loads the compiled code
        return [row async for row in part(site, server)]

    for part in a_class, comings_and_goings, workspaces_that_wait, a_long_run:
        settings = {"SPINLEAP_WAITING_SECONDS": str(_WAITING_SECONDS)} if part is comings_and_goings else {}
        with dashboard.serving(**settings) as (site, process):
            yield from asyncio.run(rows(part, site, psutil.Process(process.pid)))
