"""What any server calls for each visitor."""

import panel as pn
from panel.io.resources import LOCAL_DIST

from spinleap_app.visit import open_visit


def visitors_page(public_address: str | None = None) -> pn.Template:
    # On a slow link the session expires before the scripts arrive, and the WebSocket makes a new one. Panel tells
    # a session where its stylesheets are only when it writes the HTML, so that one would ask a CDN.
    assert pn.state.curdoc
    pn.state.curdoc.template_variables["dist_url"] = LOCAL_DIST
    return open_visit(public_address)
