"""Ctrl-C, a scheduler's SIGTERM and a closed terminal, heard alike."""

import signal
from typing import Any, Self

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")


class Stopped(KeyboardInterrupt):
    pass


class Signals:
    """Within it, each of those signals raises `Stopped`, unless it was being ignored, as under nohup."""

    heard = 0

    def __enter__(self) -> Self:
        numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
        self._before: dict[int, Any] = {
            number: signal.signal(number, self._hear)
            for number in numbers
            if signal.getsignal(number) != signal.SIG_IGN
        }
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _hear(self, number: int, _: object) -> None:
        self.heard = number
        raise Stopped

    def heed(self) -> None:
        """Raise again, because Python drops an exception that is raised within a finaliser or a C callback."""
        if self.heard:
            raise Stopped
