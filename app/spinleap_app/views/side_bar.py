"""The controls, drawn from their descriptions."""

from typing import ClassVar

from spinleap_app import assets
from spinleap_app.messages import ToSideBar
from spinleap_app.setup.setup import Setup
from spinleap_app.setup.upload import GROUP, Given, Upload
from spinleap_app.views.component import Component


class SideBar(Component):
    """Each message is a whole form."""

    _esm = assets.text("js/side_bar.js")
    _importmap = assets.import_map(*assets.imports_of("side_bar"))  # type: ignore[assignment]
    _stylesheets: ClassVar = [assets.text("css/parts.css"), assets.text("css/side_bar.css")]


def form(setup: Setup, upload: Upload | Given | None) -> ToSideBar:
    model = setup.model()
    shown = setup.controls(with_actions=True) + (upload.controls() if upload else [])
    controls = [control.described(value) for control, value in shown]
    return {
        "controls": controls,
        "rates": [[model.words.on, model.formulas[0]], [model.words.off, model.formulas[1]]],
        "story": model.words.story,
        "upload": {"group": GROUP, "preview": upload and upload.preview()},
    }
