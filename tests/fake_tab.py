"""A browser tab and an event loop, faked so that a real workspace, with its threads, can be driven without a server."""

import base64
import itertools
import queue
import time

from spinleap_app.workspaces import Workspaces


class EventLoop:
    """Its clock moves only when it is told to."""

    def __init__(self):
        self.callbacks, self._timers, self._now = queue.Queue(), {}, 0.0
        self.add_callback = self.callbacks.put

    def call_later(self, delay, callback):
        self._timers[timeout := object()] = self._now + delay, callback
        return timeout

    def remove_timeout(self, timeout):
        self._timers.pop(timeout, None)

    def pass_time(self, seconds):
        self._now += seconds
        for timeout, (due, callback) in list(self._timers.items()):
            if due <= self._now and self._timers.pop(timeout, None):
                callback()

    def run_until(self, condition):
        deadline = time.monotonic() + 600  # a cold cache has to compile
        while not (condition() and self.callbacks.empty()):
            assert time.monotonic() < deadline, "Gave up waiting."
            try:
                self.callbacks.get(timeout=0.002)()
            except queue.Empty:
                continue


class Server:
    def __init__(self):
        self.loop = EventLoop()
        self.workspaces = Workspaces(self.loop)


class Tab:
    """Paused, and it draws every frame at once. `told` has the last message of each name."""

    _numbers = itertools.count(1)

    def __init__(self, query="", server=None, secret=None):
        self.server, self.told, self.frame, self.samples, self.cards = server or Server(), {}, {}, [], {}
        self.pictures_sent = b""  # on a line, its rows
        self.workspace = self.server.workspaces.resumed(secret, self) if secret else None
        if not self.workspace:
            self.workspace = self.server.workspaces.new(self, playing=False)
            self.workspace.receive(["ping"] if secret else ["open", query])
        self.workspace.autoplay = False
        self.workspace.worker.acknowledge()
        self.settle()

    def tell(self, frame=None, **message):
        self.told |= message
        if frame:
            self.frame |= frame
            self.pictures_sent += frame["pictures"]
            keep, rows = frame["samples"]
            self.samples[keep:] = rows
            if workspace := getattr(self, "workspace", None):
                workspace.worker.acknowledge()

    def show_form(self, form):
        self.form, self.controls = form, {control["key"]: control for control in form["controls"]}

    def show_card(self, view, card, **parts):
        self.cards.setdefault((view, card), {}).update(parts)

    def settle(self):
        def is_at_rest():
            cards = [card for view in self.workspace.views.built.values() for card in view.cards]
            return self.workspace.worker.is_idle.is_set() and not any(card.busy for card in cards)

        self.server.loop.run_until(is_at_rest)

    def send(self, *request, gesture=0):
        self.workspace.receive(["edit", next(self._numbers), gesture, list(request)])

    def do(self, *request, gesture=0):
        self.send(*request, gesture=gesture)
        self.settle()

    def set(self, **settings):
        for key, value in settings.items():
            self.do("set", key, value)

    def step_to(self, until):
        while self.time < until - 1e-9:
            self.do("step")

    def drop(self, files):
        for name, data in files.items():
            self.send("upload", name, len(data), 0, base64.b64encode(data).decode())
        self.do("uploaded", len(files))

    def download(self, what="scenario"):
        self.do("download", what)
        return self.told["download"]["text"]

    def leave(self):
        """As when its socket has closed. Gives the secret."""
        self.server.workspaces.leave(self.workspace)
        self.server.loop.run_until(lambda: not self.workspace.worker.thread)
        return self.workspace.secret

    def _place_of(self, title):
        return next(
            place
            for place, card in self.cards.items()
            if place[0] == self.workspace.view and card.get("title", "").startswith(title) and not card.get("hidden")
        )

    def card(self, title):
        """The one in sight whose title starts so."""
        return self.cards[self._place_of(title)]

    def send_to_card(self, title, *request):
        self.send("card", *self._place_of(title), list(request))

    def on_card(self, title, *request):
        self.send_to_card(title, *request)
        self.settle()

    def values_on(self, title):
        return {control["key"]: control["value"] for control in self.card(title)["controls"]}

    @property
    def state(self):
        return self.workspace.state()

    @property
    def time(self):
        return self.frame["time"]

    @property
    def picture(self):
        return self.frame["time"], self.frame["pictures"], self.frame.get("cleared")

    @property
    def notice(self):
        return self.told["notice"]["text"]

    @property
    def problem(self):
        return self.told["problem"]

    def value(self, key):
        return self.controls[key]["value"]
