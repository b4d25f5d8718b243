"""The frame around the components."""

from typing import Any

import panel as pn

from spinleap_app import assets

_TEMPLATE = assets.text("page.html")
_PARTS = {
    "css": assets.text("css/page.css"),
    "script": assets.text("js/page.js"),
    "icon": assets.data_url("icon.svg", "image/svg+xml"),
}


def page(**components: Any) -> pn.Template:
    """The dashboard, or with no components the page for a visitor who finds the server full."""
    template = pn.Template(_TEMPLATE)
    for name, value in {**_PARTS, "full": not components}.items():
        template.add_variable(name, value)
    for name, component in components.items():
        template.add_panel(name, component)
    return template
