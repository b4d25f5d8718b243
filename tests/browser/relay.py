"""A network between the browser and a test's own server, on loopback, that can be stalled or cut."""

import contextlib
import socket
import threading


class Relay:
    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port, self.server_port = self._listener.getsockname()[1], None
        self._links, self._is_up = set(), True
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while near := self._listener.accept()[0]:
                try:
                    if not self._is_up:
                        raise ConnectionRefusedError
                    far = socket.create_connection(("127.0.0.1", self.server_port))
                except OSError:
                    near.close()
                    continue
                self._links |= {near, far}
                for ends in (near, far), (far, near):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(2**16):
                if source in self._links:
                    target.sendall(data)
        with contextlib.suppress(OSError):
            if source in self._links:
                target.shutdown(socket.SHUT_RDWR)
        source.close()

    def stall(self):
        """What is open now stays open for good, and carries nothing."""
        self._is_up, self._links = False, set()

    def cut(self):
        self._is_up = False
        for link in list(self._links):
            with contextlib.suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)

    def mend(self):
        self._is_up = True

    def close(self):
        self.cut()
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
