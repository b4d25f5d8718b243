"""What the Share dialog offers: a link that others can open, its QR code, and what the link cannot do."""

from typing import Any
from urllib.parse import urlsplit

import segno

from spinleap_app.setup.link import left_out, write_link
from spinleap_app.setup.state import PageState

_LONGEST_CODE = 1000  # characters; a phone could not read more from a screen


def offer(state: PageState, site: str, public_address: str | None) -> dict[str, Any]:
    """`site` is the page's address as its browser knows it, and `public_address` the one that a class joins by."""
    site, notes = public_address or site[:300], []
    address = f"{site}?{write_link(state)}"
    if missing := left_out(state):
        notes.append(f"A link cannot carry {' or '.join(missing)}. Download the scenario, which can, and pass that on.")
    is_private = urlsplit(site).hostname in ("localhost", "127.0.0.1", "::1")
    if is_private:
        notes.append("This link opens on this computer only. To let a class join, start “spinleap --classroom”.")
    code = None if is_private or len(address) > _LONGEST_CODE else segno.make_qr(address, error="l")
    qr = code and code.svg_data_uri(light="white", border=3, omitsize=True)
    return {"address": address, "site": "" if is_private else site, "qr": qr, "notes": notes}
