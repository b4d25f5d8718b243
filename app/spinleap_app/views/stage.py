"""The transport, the pictures and the traces."""

from typing import ClassVar

from spinleap_app import assets
from spinleap_app.views.component import Component


class Stage(Component):
    """Messages hold a `frame`, or any of `playing`, `speed`, `status` and `problem`."""

    _esm = assets.text("js/stage.js")
    _importmap = assets.import_map(
        "transport",
        "panels",
        "habitat",
        "palette",
        "lattice_picture",
        "point_map",
        "point_picture",
        "trace",
        "dom",
    )  # type: ignore[assignment]
    _stylesheets: ClassVar = [assets.text("css/parts.css"), assets.text("css/stage.css")]
