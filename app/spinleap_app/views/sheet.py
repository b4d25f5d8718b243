"""The component that shows the cards of the views beside the live one."""

from typing import ClassVar

from spinleap_app import assets
from spinleap_app.views.component import Component


class Sheet(Component):
    """Each message names a `view` and a `card`, and holds the parts of that card which have changed."""

    _esm = assets.text("js/sheet.js")
    _importmap = assets.import_map(*assets.imports_of("sheet"))  # type: ignore[assignment]
    _stylesheets: ClassVar = [assets.text(f"css/{name}.css") for name in ("parts", "side_bar", "sheet")]
