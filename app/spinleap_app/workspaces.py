"""The server's workspaces, by their secrets. One whose page has gone waits for it, within limits of time and memory."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from spinleap_app import limits
from spinleap_app.live import memory
from spinleap_app.workspace import Screen, Workspace


@dataclass
class _Wait:
    timeout: object
    size: int = 0  # in bytes, once it is known


class Workspaces:
    """It runs on the server's event loop."""

    def __init__(self, event_loop: Any) -> None:
        self._event_loop = event_loop
        self._known: dict[str, Workspace] = {}
        self._waiting: dict[str, _Wait] = {}  # the oldest first

    def new(self, screen: Screen, public_address: str | None = None, playing: bool = True) -> Workspace:
        workspace = Workspace(self._event_loop, public_address, playing)
        self._known[workspace.secret] = workspace
        workspace.attach(screen)
        return workspace

    def resumed(self, secret: str, screen: Screen) -> Workspace | None:
        if workspace := self._known.get(secret):
            self._end_wait(secret)
            workspace.attach(screen)
        return workspace

    def leave(self, workspace: Workspace) -> None:
        timeout = self._event_loop.call_later(limits.WAITING_SECONDS, partial(self._close, workspace.secret))
        self._waiting[workspace.secret] = wait = _Wait(timeout)
        workspace.detach(weighed=partial(self._make_room, wait))

    def _make_room(self, wait: _Wait, size: int) -> None:
        wait.size = size
        too_large = [secret for secret, own in self._waiting.items() if own.size > limits.MAX_WAITING_BYTES]
        for secret in too_large:  # it would push out all the others, and still not fit
            self._close(secret)
        while sum(own.size for own in self._waiting.values()) > limits.MAX_WAITING_BYTES:
            self._close(next(iter(self._waiting)))

    def _end_wait(self, secret: str) -> None:
        if wait := self._waiting.pop(secret, None):
            self._event_loop.remove_timeout(wait.timeout)

    def _close(self, secret: str) -> None:
        self._end_wait(secret)
        self._known.pop(secret).close()
        memory.release_soon(self._event_loop)
