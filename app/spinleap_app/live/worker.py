"""One visitor's thread. It builds scenes, plays them at the chosen speed, and hands over frames.

At most one frame is on its way to the browser, and the worker stays at most one ahead of that. So a
slow browser gets fewer frames, and a hidden or closed one costs nothing.
"""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from spinleap_app.live.scene import Scene
from spinleap_app.setup.setup import Setup

_FRAME_SECONDS = 1 / 30
_WORK_SECONDS = 0.04  # for one frame; if that is not enough, model time runs slower than asked
_LONGEST_GAP = 0.5  # a browser that was away does not make the run jump
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Status:
    playing: bool
    text: str


class Listener(Protocol):
    """Called from the worker's thread."""

    def loaded(self, ticket: int, setup: Setup) -> None: ...
    def failed(self, ticket: int | None, error: Exception) -> None: ...
    def framed(self, frame: dict[str, Any]) -> None: ...
    def status_changed(self, status: Status) -> None: ...


class Worker:
    def __init__(self, listener: Listener, playing: bool, speed: float) -> None:
        self._listener = listener
        self._changed = threading.Condition()
        # What is asked for, under the condition's lock.
        self._request: tuple[int, Callable[[], Setup]] | None = None
        self._playing, self._speed, self._steps = playing, speed, 0
        self._browser_ready, self._closed, self._commands = True, False, 0
        # The thread's own.
        self._scene: Scene | None = None
        self._shown: Scene | None = None  # the scene that the browser knows
        self._unsent, self._broken = False, False
        self._stepping_to: float | None = None
        self._last_tick: float | None = None  # when the last frame was played; None after a step or a new scene
        self._pace = 1.0  # the share of the asked speed that is reached
        self._status: Status | None = None
        self.thread = threading.Thread(target=self._run, name="spinleap-visitor", daemon=True)

    def _ask(self, **changes: Any) -> None:
        with self._changed:
            vars(self).update(changes, _commands=self._commands + 1)
            self._changed.notify()

    def load(self, ticket: int, prepare: Callable[[], Setup]) -> None:
        """Start on a set-up, which may be slow to make. A later request replaces one that is still waiting."""
        self._ask(_request=(ticket, prepare), _steps=0)

    def play(self, playing: bool) -> None:
        """Pause holds at once, even in the middle of a slow sum: the frame being made waits for the next Play."""
        with self._changed:
            was_running, self._status = self._status and self._status.text.startswith("running"), None
            self._ask(_playing=playing, _steps=0)
            if was_running and not playing:
                self._tell(Status(False, "paused"))

    def step(self) -> None:
        with self._changed:
            self._ask(_playing=False, _steps=self._steps + 1)

    def set_speed(self, speed: float) -> None:
        self._ask(_speed=speed)

    def close(self) -> None:
        self._ask(_closed=True)

    def acknowledge(self) -> None:
        with self._changed:
            self._browser_ready = True
            self._changed.notify()

    @property
    def finished(self) -> bool:
        """Whether there is nothing left to play."""
        return self._broken or bool(self._scene and self._scene.ended)

    def _run(self) -> None:
        while (job := self._next_job()) is not None:
            try:
                job()
            except Exception as error:  # whatever it is, the page must hear of it
                self._broken = True
                self._fail(None, error)
        self._scene = self._shown = None

    def _next_job(self) -> Callable[[], None] | None:
        with self._changed:
            while not self._closed:
                if request := self._request:
                    self._request = None
                    return lambda: self._build(*request)
                self._report()
                wait = None
                if self._unsent:
                    if self._browser_ready and (self._playing or self._steps or self._last_tick is None):
                        self._browser_ready = False
                        return self._send
                elif self._scene and not self.finished and self._steps:
                    return self._step
                elif self._scene and not self.finished and self._playing:
                    wait = (self._last_tick or -1) + _FRAME_SECONDS - time.monotonic()
                    if wait <= 0:
                        return self._play
                else:
                    self._last_tick = self._stepping_to = None
                self._changed.wait(wait)
        return None

    def _build(self, ticket: int, prepare: Callable[[], Setup]) -> None:
        self._tell(Status(self._playing, "preparing"))
        try:
            scene = Scene(prepare(), self._shown)
        except Exception as error:  # the last good scene goes on
            self._fail(ticket, error)
            return
        self._scene, self._unsent, self._broken, self._pace = scene, True, False, 1.0
        self._last_tick = self._stepping_to = None
        self._listener.loaded(ticket, scene.setup)

    def _fail(self, ticket: int | None, error: Exception) -> None:
        if not isinstance(error, ValueError):
            _log.error("A run failed.", exc_info=error)
        self._listener.failed(ticket, error)

    def _advance(self, until: float) -> None:
        assert self._scene
        commands, deadline = self._commands, time.monotonic() + _WORK_SECONDS
        self._scene.advance(until, lambda: self._commands != commands or time.monotonic() > deadline)
        self._unsent = True

    def _play(self) -> None:
        assert self._scene
        now, began = time.monotonic(), self._scene.time
        wanted = self._speed * min(now - (self._last_tick or now - _FRAME_SECONDS), _LONGEST_GAP)
        self._last_tick, self._stepping_to = now, None
        self._advance(began + wanted)
        self._pace += 0.1 * ((self._scene.time - began) / wanted - self._pace)

    def _step(self) -> None:
        assert self._scene
        self._stepping_to, self._last_tick = self._stepping_to or self._scene.next_step(), None
        self._advance(self._stepping_to)
        if self._scene.time >= self._stepping_to:
            with self._changed:
                self._steps, self._stepping_to = max(self._steps - 1, 0), None

    def _send(self) -> None:
        assert self._scene
        frame, self._unsent = self._scene.frame(), False
        if self._shown is not self._scene:
            frame["scene"], self._shown = self._scene.description, self._scene
        self._listener.framed(frame)

    def _report(self) -> None:
        scene, playing = self._scene, self._playing and not self.finished
        if scene is None:
            return
        parts = ["running" if playing else "stopped" if self._broken else "paused"]
        if playing and self._pace < 0.8:
            parts.append(f"the engine cannot keep up: {max(round(self._pace, 1), 0.01):.0%} of this speed")
        if scene.fate:
            parts = [scene.fate] if scene.ended else [*parts, f"exact run {scene.fate}"]
        self._tell(Status(playing, " · ".join(parts)))

    def _tell(self, status: Status) -> None:
        if status != self._status:
            self._status = status
            self._listener.status_changed(status)
