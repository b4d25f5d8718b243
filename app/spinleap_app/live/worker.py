"""One visitor's thread. It carries out their requests, plays their scene at the chosen speed, and hands over frames.

At most one frame is on its way to the browser, and the worker stays at most one ahead of that. So a
slow browser gets fewer frames, and a hidden or closed one costs nothing.
"""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, Protocol

from spinleap.core import threads
from spinleap_app.live.scene import Scene
from spinleap_app.live.scheduler import Quota

_FRAME_SECONDS = 1 / 30
_LONGEST_GAP = 0.5  # a browser that was away does not make the run jump
_CATCH_UP_STRIDES = 200  # each gives a point of the traces
_MOST_REQUESTS = 1000  # waiting; a page sends far fewer
_UNEXPECTED = "Something went wrong on the server. Press Reset, or choose other settings."
_log = logging.getLogger(__name__)


class Employer(Protocol):
    """What the worker needs of its session. It is only touched from the worker's thread."""

    scene: Scene | None
    stale: bool  # the scene is not that of the set-up
    destination: float | None  # a time that the run has been at, and must be taken to again

    @property
    def speed(self) -> float: ...
    def handle(self, request: Any, worker: "Worker") -> None: ...
    def build(self, shown: Scene | None) -> None: ...
    def complain(self, problem: str) -> None: ...
    def follow_run(self) -> None: ...
    def show_again(self) -> None: ...


class Worker:
    def __init__(self, session: Employer, tell: Callable[..., None], quota: Quota, playing: bool) -> None:
        """`tell` sends a message to the stage."""
        self._session, self._tell, self._quota = session, tell, quota
        self._changed = threading.Condition()
        # What is asked for, under the condition's lock.
        self._requests: deque[Any] = deque()
        self._playing, self._steps, self._browser_ready, self._commands = playing, 0, True, 0
        self._is_wanted, self._has_new_page = False, False
        self._last_act: Callable[[], None] | None = None
        self._sought: float | None = None
        self._holding = False  # Pause came while a frame was being made, so that frame waits
        self._sent_time = self._drawn_time = 0.0  # of the last frame that was sent, and the last on the screen
        self._overshot = False  # so the run may be ahead of the screen
        self._status: tuple[bool, str] | None = None
        self._running = False  # the status says so
        # The thread's own.
        self._shown: Scene | None = None  # the scene that the browser knows
        self._unsent, self._broken = False, False
        self._is_catching_up = False  # for more than one slice, so the frames on the way are shown
        self._goal: float | None = None  # of a step, or of a move along the timeline
        self._last_tick: float | None = None  # when the last frame was played
        self._pace = 1.0  # the share of the asked speed that is reached
        self._stride = math.inf  # the model time that fits in a slice, when others are waiting
        self.thread: threading.Thread | None = None  # there is none while it sleeps
        self.is_idle = threading.Event()  # it has done all that it was asked, and waits

    def _ask(self, **changes: Any) -> None:
        with self._changed:
            vars(self).update(changes, _commands=self._commands + 1)
            self.is_idle.clear()
            self._changed.notify()

    def request(self, request: Any) -> None:
        """Have the session handle something, after all that was requested before."""
        with self._changed:
            if len(self._requests) < _MOST_REQUESTS:
                self._requests.append(request)
                self._ask()

    def play(self, playing: bool) -> None:
        """Pause holds at once, even in the middle of a slow sum."""
        with self._changed:
            holding = not playing and (self._running or self._holding)
            self._ask(_playing=playing, _steps=0, _status=None, _holding=holding, _overshot=holding)
            if self._holding:
                self.say("paused")

    def step(self) -> None:
        with self._changed:
            self._ask(_playing=False, _steps=self._steps + 1, _holding=False)

    def seek(self, time: float) -> None:
        self._ask(_sought=time, _steps=0, _holding=False, _overshot=False)

    def wake(self) -> None:
        """Work for a page that has no frame yet."""
        with self._changed:
            self._ask(_is_wanted=True, _has_new_page=True, _last_act=None)
            self._start()

    def sleep(self, last_act: Callable[[], None] | None = None) -> None:
        """End the thread, once the requests that wait have been carried out."""
        with self._changed:
            self._ask(_is_wanted=False, _last_act=last_act)
            if last_act:
                self._start()

    def _start(self) -> None:
        if not self.thread:
            self.thread = threading.Thread(target=self._run, name="spinleap-visitor", daemon=True)
            self.thread.start()

    def acknowledge(self, drawn: bool = True) -> None:
        """The browser has the last frame. It leaves one undrawn that was on its way when Pause was pressed."""
        with self._changed:
            self._browser_ready = True
            self.is_idle.clear()
            if drawn:
                self._drawn_time = self._sent_time
            else:
                self._holding = self._overshot = not self._playing
            self._changed.notify()

    def return_to_screen(self) -> None:
        """From the worker's thread: take back the frame or two by which the run overshot a Pause."""
        scene = self._session.scene
        if self._overshot and scene and scene is self._shown:
            with self._quota.time_slice():
                scene.rewind(self._drawn_time)
        self._overshot = False

    def redraw(self) -> None:
        """From the worker's thread: the scene has changed without moving."""
        self._unsent, self._holding = True, False

    def say(self, status: str, playing: bool | None = None) -> None:
        with self._changed:
            told = self._playing if playing is None else playing, status
            self._running = status.startswith("running")
            if told != self._status:
                self._status = told
                self._tell(transport={"playing": told[0], "status": status})

    def interruption(self, seconds: float = math.inf) -> Callable[[], bool]:
        """A function that is true once some time is up, or anything more has been asked."""
        commands, deadline = self._commands, time.monotonic() + seconds
        return lambda: self._commands != commands or time.monotonic() > deadline

    @property
    def has_requests(self) -> bool:
        """Whether anything waits that is more than a look at a site, or at the set-up."""
        with self._changed:
            names = (asked[0] if isinstance(asked, list) else "" for asked in self._requests)
            return not self._is_wanted or any(name not in ("probe", "copy") for name in names)

    @property
    def finished(self) -> bool:
        """Whether there is nothing left to play."""
        scene = self._session.scene
        return self._broken or bool(scene and scene.playback.ended)

    def _run(self) -> None:
        while (action := self._next_action()) is not None:
            try:
                action()
            except Exception as error:  # whatever it is, the page must hear of it
                self._broken |= action in (self._play, self._approach, self._catch_up, self._send)
                if not isinstance(error, ValueError):
                    _log.error("A run failed.", exc_info=error)
                self._session.complain(str(error) if isinstance(error, ValueError) else _UNEXPECTED)

    def _next_action(self) -> Callable[[], None] | None:
        with self._changed:
            while True:
                if self._has_new_page:
                    return self._meet_new_page
                # A stroke needs its scene, and the page sends its edits in a burst when it comes back.
                if self._requests and not (self._is_behind and self._needs_scene(self._requests[0])):
                    return self._handle
                if not self._is_wanted and not self._requests:
                    last_act, self._last_act, self._shown = self._last_act, None, None
                    self.thread = self.thread if last_act else None
                    return last_act
                if self._session.stale:
                    return self._build
                scene, wait = self._session.scene, None
                self._report()
                if self._is_behind and (self._requests or not (self._unsent and self._is_catching_up)):
                    return self._catch_up
                if scene and self._sought is not None and not self._broken:
                    self._unsent = self._shown is not scene  # any other frame is out of date
                    if not self._unsent:
                        return self._approach
                if scene and self._unsent:
                    if self._browser_ready and not self._holding:
                        self._browser_ready = False
                        return self._send
                elif scene and not self._broken and (self._goal is not None or (self._steps and not self.finished)):
                    return self._approach
                elif scene and not self.finished and self._playing:
                    wait = (self._last_tick or -1) + _FRAME_SECONDS - time.monotonic()
                    if wait <= 0:
                        return self._play
                else:
                    self._last_tick = None
                if wait is None:
                    self.is_idle.set()
                self._changed.wait(wait)

    @property
    def _is_behind(self) -> bool:
        session = self._session
        return session.stale or bool(session.scene and session.destination is not None and self._sought is None)

    @staticmethod
    def _needs_scene(request: Any) -> bool:
        return isinstance(request, list) and request[0] == "edit" and request[3][0] in ("paint", "clear")

    def _meet_new_page(self) -> None:
        self.return_to_screen()
        with self._changed:
            self._has_new_page, self._browser_ready, self._status, self._shown = False, True, None, None
            self._last_tick = None
            self.redraw()
        self._session.show_again()

    def _handle(self) -> None:
        self._session.handle(self._requests.popleft(), self)

    def _build(self) -> None:
        self.say("preparing")
        with self._quota.time_slice():
            self._session.build(self._shown)
        with self._changed:
            self._broken = self._overshot = False
            self._pace, self._last_tick, self._goal, self._sought = 1.0, None, None, None
            self.redraw()

    def _advance(self, scene: Scene, until: float, seconds: float) -> None:
        with threads.alone() if self._quota.is_contested else nullcontext():
            scene.advance(until, self.interruption(seconds))
        self._unsent = True

    def _play(self) -> None:
        scene, speed = self._session.scene, self._session.speed
        assert scene
        with self._quota.time_slice() as seconds:
            now, began, worked = time.monotonic(), scene.time, time.thread_time()
            wanted = speed * min(now - (self._last_tick or now - _FRAME_SECONDS), _LONGEST_GAP)
            self._last_tick = now
            stride = min(wanted, self._stride) if self._quota.is_contested else wanted
            # Round times make short links, should a rate be changed here.
            target, rest = round(began + stride, 3) if stride > 0.005 else began + stride, scene.next_rest
            self._advance(scene, min(target, rest), max(seconds, _FRAME_SECONDS))
            # By processor time: waiting for Python's lock would shrink strides until frames were all overhead.
            fitting = seconds / max(time.thread_time() - worked, 1e-6)
        self._stride = max(stride * min(max(fitting, 0.7), 1.3), speed / 200)
        self._pace += 0.1 * ((scene.time - began) / wanted - self._pace)
        if scene.time >= rest:
            self._ask(_playing=False)

    def _catch_up(self) -> None:
        """Go towards the session's destination, which may lie beyond the latest time that this scene has reached."""
        scene, time = self._session.scene, self._session.destination
        assert scene
        assert time is not None
        self._session.destination = None  # should it fail
        with self._quota.time_slice() as seconds:
            if time < scene.time:  # never forwards, which would leave out the rows of a line's picture
                scene.jump_towards(time)
            interrupted = self.interruption(max(seconds, _FRAME_SECONDS))
            while scene.time < time:
                self._advance(scene, min(scene.time + time / _CATCH_UP_STRIDES, time), seconds)
                if interrupted():
                    break
        self._is_catching_up, self._last_tick, self._goal = scene.time < time, None, None
        self._session.destination = time if self._is_catching_up else None
        self._session.follow_run()  # behind another view no frame is sent, but the sliders are in sight
        self.redraw()

    def _approach(self) -> None:
        """Go towards the end of a step, or a time on the timeline."""
        scene = self._session.scene
        assert scene
        self.return_to_screen()
        with self._changed:
            sought, self._sought, self._last_tick = self._sought, None, None
            if sought is None and self._goal is None:
                self._goal, self._steps = scene.next_step(), self._steps - 1
        with self._quota.time_slice() as seconds:
            if sought is not None:
                self._session.destination = None
                self._goal = min(max(sought, 0.0), scene.playback.end)
                scene.jump_towards(self._goal)
            assert self._goal is not None
            self._advance(scene, self._goal, seconds)
        if scene.time >= self._goal:
            self._goal = None

    def _send(self) -> None:
        scene = self._session.scene
        assert scene
        self._unsent = False
        frame, self._sent_time = scene.frame(), scene.time
        if self._shown is not scene:
            frame["scene"], self._shown = scene.description_after(self._shown), scene
        self._tell(frame=frame)
        self._session.follow_run()

    def _report(self) -> None:
        scene, playing = self._session.scene, self._playing and not self.finished
        if scene is None:
            return
        parts = ["running" if playing else "stopped" if self._broken else "paused"]
        if playing and self._pace < 0.8:
            parts.append(f"the engine cannot keep up: {max(round(self._pace, 1), 0.01):.0%} of this speed")
        if self._is_catching_up and (time := self._session.destination) is not None:
            parts = [f"catching up to t = {time:.2f}"]
        elif scene.fate:
            parts = [scene.fate] if scene.playback.ended else [*parts, f"exact run {scene.fate}"]
        self.say(" · ".join(parts), playing)
