"""A short way through Bokeh's websocket, in Bokeh's own protocol.

By its usual way, each frame and its acknowledgement take the document's lock twice and eight writes to the
socket, all on the one event loop, which is then what limits a class. Here a message is encoded by the thread
that made it, and written once. Bokeh has no public way to its sockets, so its minor version is pinned.
"""

import contextlib
import json
import struct
from collections import deque
from collections.abc import Callable
from typing import Any

from bokeh.core.serialization import Serializer
from bokeh.document import Document
from tornado.iostream import StreamClosedError

_HEADER = {"msgid": "spinleap", "msgtype": "PATCH-DOC"}
_compact = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def _websocket_message(payload: str | bytes) -> bytes:
    """As RFC 6455 has it, from a server."""
    kind, data = (0x81, payload.encode()) if isinstance(payload, str) else (0x82, payload)
    if len(data) < 126:
        return struct.pack("!BB", kind, len(data)) + data
    form, mark = ("!BBH", 126) if len(data) < 2**16 else ("!BBQ", 127)
    return struct.pack(form, kind, mark, len(data)) + data


def _as_bokeh_writes(value: Any, buffers: list[bytes]) -> Any:
    """Bokeh's own serializer takes twice as long over a frame as making the frame does."""
    kind = type(value)
    if kind is dict and value:
        return {"type": "map", "entries": [[key, _as_bokeh_writes(item, buffers)] for key, item in value.items()]}
    if kind is list or kind is tuple:
        return [_as_bokeh_writes(item, buffers) for item in value]
    if kind is bytes:
        buffers.append(value)
        return {"type": "bytes", "data": {"id": f"b{len(buffers)}"}}
    if value is None or kind is str or (kind in (bool, int, float) and abs(value) < 2**53):
        return value
    return Serializer(deferred=False).encode(value)


def encoded(model_id: str, message: dict[str, Any]) -> bytes:
    """What Bokeh would write for an event that hands a component this message."""
    buffers: list[bytes] = []
    values = {"type": "map", "entries": [["model", {"id": model_id}], ["data", _as_bokeh_writes(message, buffers)]]}
    event = {"type": "event", "name": "esm_event", "values": values}
    content = {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]}
    parts: list[str | bytes] = [json.dumps(_HEADER | {"num_buffers": len(buffers)}), "{}", _compact(content)]
    for number, buffer in enumerate(buffers, 1):
        parts += [f'{{"id":"b{number}"}}', buffer]
    return b"".join(map(_websocket_message, parts))


def _is_acknowledgement(message: Any) -> bool:
    match message.content:
        case {"events": [{"msg_data": {"name": "data_event", "values": {"entries": [_, ["data", ["drawn"]]]}}}]}:
            return True
    return False


class Channel:
    def __init__(self, document: Document) -> None:
        context: Any = document.session_context
        self._context, self.event_loop = context, context.server_context.application_context.io_loop
        self._outbox: deque[bytes] = deque()

    def _sockets(self) -> list[Any]:
        session = self._context and self._context.session
        return [connection._socket for connection in session._subscribed_connections] if session else []

    @property
    def is_connected(self) -> bool:
        return bool(self._sockets())

    def open(self, on_drawn: Callable[[], None]) -> None:
        """Once the page has connected. Its acknowledgements of frames then go straight to `on_drawn`."""
        for socket in self._sockets():

            async def handle(message: Any, as_usual: Any = socket._handle) -> Any:
                return on_drawn() if _is_acknowledgement(message) else await as_usual(message)

            socket._handle = handle
            socket.set_nodelay(True)

    def send(self, model_id: str, message: dict[str, Any]) -> None:
        """Safe from any thread. Messages arrive in the order in which they were sent."""
        self._outbox.append(encoded(model_id, message))
        self.event_loop.add_callback(self._flush)

    async def _flush(self) -> None:
        data = b"".join(self._outbox.popleft() for _ in range(len(self._outbox)))
        for socket in self._sockets() if data else ():
            async with socket.write_lock:  # Bokeh holds it between the parts of its own messages
                if socket.ws_connection and not socket.ws_connection.is_closing():
                    with contextlib.suppress(StreamClosedError):
                        socket.ws_connection.stream.write(data)

    def close(self) -> None:
        self._context = None
