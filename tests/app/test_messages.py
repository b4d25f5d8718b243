"""The JavaScript sends and hears the messages that are declared, and no others."""

import json
import re

import pytest
from bokeh.document import Document
from bokeh.document.events import MessageSentEvent
from bokeh.models import Div
from bokeh.protocol import Protocol
from panel.models.esm import ESMEvent

from spinleap_app import assets
from spinleap_app.channel import encoded
from spinleap_app.messages import CARD_REQUESTS, REQUESTS, ToStage, is_declared

SCRIPTS = "\n".join(path.read_text(encoding="utf-8") for path in (assets.STATIC / "js").rglob("*.js"))


def test_every_request_that_the_page_sends_is_declared():
    sent = set(re.findall(r'(?:(?:send|send_msg|ask)\((?:\w+, )?|const edit = )\["([\w ]+)"', SCRIPTS))
    assert sent == (REQUESTS.keys() | CARD_REQUESTS.keys()) - {"replay", "read as", "discard"}  # the server's own


def test_the_stage_listens_for_every_message_to_it():
    listeners = re.search(r"const listeners = \{(.*?)\n  \};", assets.text("js/stage.js"), re.S)[1]
    assert set(re.findall(r"^    (\w+):", listeners, re.M)) == set(ToStage.__annotations__)


def test_a_request_needs_its_name_and_types():
    assert is_declared(["probe", 3, 0])
    assert not any(map(is_declared, [["probe", "3", 0], ["probe", 3], ["prod", 3, 0], [], [[]], "step", None]))


@pytest.mark.parametrize("size", [0, 125, 126, 2**16 - 1, 2**16])
def test_the_channel_writes_what_bokeh_would(size):
    message = {"frame": {"time": 0.5, "pictures": bytes(size), "error": [float("nan")], "words": "<é>", "x": None}}
    document, model = Document(), Div()
    document.add_root(model)
    document.models.flush_synced()
    usual = Protocol().create("PATCH-DOC", [MessageSentEvent(document, "bokeh_event", ESMEvent(model, message))])

    data, parts = encoded(model.id, message), []
    while data:
        width = {126: 2, 127: 8}.get(data[1], 0)
        end = 2 + width + (int.from_bytes(data[2 : 2 + width]) if width else data[1])
        parts.append(data[2 + width : end])
        data = data[end:]
    header, _, content, reference, payload = parts
    assert json.loads(header)["num_buffers"] == 1
    assert payload == bytes(size)
    same_ids = usual.content_json.replace(usual.buffers[0].id, json.loads(reference)["id"])
    assert json.loads(content) == json.loads(same_ids)
