"""The transport, the pictures and the traces."""

from typing import ClassVar

from spinleap_app import assets
from spinleap_app.views.component import Component

_STYLES = ("parts", "side_bar", "stage", "lessons", "share", "stage_layouts")


class Stage(Component):
    """The keys of its messages are those of `listeners` in stage.js."""

    _esm = assets.text("js/stage.js")
    _importmap = assets.import_map(*assets.imports_of("stage"))  # type: ignore[assignment]
    _stylesheets: ClassVar = [assets.text(f"css/{name}.css") for name in _STYLES]
