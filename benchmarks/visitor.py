"""A visitor with no browser, who says to the server what the page would. Thirty browsers would not fit beside it."""

import asyncio
import json
import re
import time
from typing import Any, Self
from urllib.parse import urlsplit

from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import WebSocketClientConnection, websocket_connect

_PING_SECONDS = 1.5


class Visitor:
    def __init__(self, socket: WebSocketClientConnection) -> None:
        self._socket, self._ids = socket, dict[str, str]()
        self.frames, self.time, self.status, self.problem = 0, 0.0, "", ""
        self.speed, self.is_hidden = 1.0, False
        self._listening, self._pinging = asyncio.create_task(self._listen()), asyncio.create_task(self._ping())

    @classmethod
    async def open(cls, site: str, query: str = "") -> Self:
        page = (await AsyncHTTPClient().fetch(f"{site}/?{query}", request_timeout=120)).body.decode()
        token = re.findall(r'"token":\s*"([^"]+)"', page)[0]
        socket = await websocket_connect(f"ws://{urlsplit(site).netloc}/ws", subprotocols=["bokeh", token])
        await socket.read_message()  # the server listens only once it has greeted
        visitor = cls(socket)
        visitor._write("PULL-DOC-REQ", {})
        await visitor.until(lambda: visitor.frames)
        return visitor

    def _write(self, kind: str, content: object) -> None:
        for part in {"msgid": "1", "msgtype": kind}, {}, content:
            self._socket.write_message(json.dumps(part))

    def _announce(self, name: str, **values: object) -> None:
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": list(values.items())}}
        self._write("PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]})

    def say(self, *message: object, component: str = "stage") -> None:
        self._announce("data_event", model={"id": self._ids[component]}, data=message)

    async def _ping(self) -> None:
        while True:
            await asyncio.sleep(_PING_SECONDS)
            if self._ids:
                self.say("ping")

    async def _listen(self) -> None:
        while (part := await self._socket.read_message()) is not None:
            if isinstance(part, bytes) or len(part) < 3:
                continue
            if part.startswith('{"doc"'):
                self._take_document(json.loads(part)["doc"])
            elif part.startswith('{"events"'):
                self._take_events(part)

    def _take_document(self, document: Any) -> None:
        for root in document["roots"]:
            self._ids[root["attributes"].get("name")] = root["id"]
        self._announce("document_ready")
        self.say("ready", "side bar", component="side_bar")
        self.say("ready", "views", component="sheet")
        self.say("ready", "stage")

    def _take_events(self, text: str) -> None:
        """Searched and not parsed, to leave the processor to the server."""
        for name in "status", "problem":
            if found := re.findall(rf'\["{name}",\s*("(?:[^"\\]|\\.)*")', text):
                setattr(self, name, json.loads(found[-1]))
        if found := re.findall(r'\["speed",\s*([\d.]+)', text):
            self.speed = float(found[-1])
        if '["frame",' in text:
            self.frames, self.time = self.frames + 1, float(re.findall(r'\["time",\s*([^\]]+)', text)[0])
            if not self.is_hidden:
                self.say("drawn")

    async def until(self, condition: Any, patience: float = 120) -> float:
        """Wait for something, and give the seconds that it took."""
        began = time.perf_counter()
        while not condition():
            if time.perf_counter() > began + patience:
                raise TimeoutError(f"Gave up waiting; the server says {self.status!r} and {self.problem!r}.")
            await asyncio.sleep(0.01)
        return time.perf_counter() - began

    async def pause_and_play(self) -> float:
        """The seconds that Pause took to hold."""
        self.say("play", False)
        seconds = await self.until(lambda: self.status.startswith("paused"))
        self.say("play", True)
        return seconds

    async def close(self) -> None:
        self.is_hidden = True
        self._pinging.cancel()
        self._socket.close()
        await self._listening
