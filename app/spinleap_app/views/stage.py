"""The transport, the pictures and the traces."""

from typing import Any, ClassVar

import param

from spinleap_app import assets
from spinleap_app.views.component import Component


class Stage(Component):
    playing = param.Boolean(default=True)
    speed = param.Number(default=1)
    status = param.String(default="preparing")
    problem = param.String()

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

    def draw(self, frame: dict[str, Any]) -> None:
        self._send_msg(frame)
