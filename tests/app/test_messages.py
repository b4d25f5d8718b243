"""The JavaScript sends and hears the messages that are declared, and no others."""

import re

from spinleap_app import assets
from spinleap_app.messages import CARD_REQUESTS, REQUESTS, ToStage, is_declared

SCRIPTS = "\n".join(path.read_text(encoding="utf-8") for path in (assets.STATIC / "js").rglob("*.js"))


def test_every_request_that_the_page_sends_is_declared():
    sent = set(re.findall(r'(?:send|send_msg|ask)\((?:\w+, )?\["([\w ]+)"', SCRIPTS))
    assert sent == (REQUESTS.keys() | CARD_REQUESTS.keys()) - {"replay"}


def test_the_stage_listens_for_every_message_to_it():
    listeners = re.search(r"const listeners = \{(.*?)\n  \};", assets.text("js/stage.js"), re.S)[1]
    assert set(re.findall(r"^    (\w+):", listeners, re.M)) == set(ToStage.__annotations__)


def test_a_request_needs_its_name_and_types():
    assert is_declared(["probe", 3, 0])
    assert not any(map(is_declared, [["probe", "3", 0], ["probe", 3], ["prod", 3, 0], [], [[]], "step", None]))
