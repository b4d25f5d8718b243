"""The controls, drawn from their descriptions."""

from typing import Any, ClassVar

from spinleap_app import assets, limits
from spinleap_app.setup.setup import Setup
from spinleap_app.setup.upload import GROUP, Upload
from spinleap_app.views.component import Component


class SideBar(Component):
    """Each message is a whole form."""

    _esm = assets.text("js/side_bar.js")
    _importmap = assets.import_map("dom", "fields", "upload")  # type: ignore[assignment]
    _stylesheets: ClassVar = [assets.text("css/parts.css"), assets.text("css/side_bar.css")]


def form(setup: Setup, upload: Upload | None, link: str | None) -> dict[str, Any]:
    model = setup.model()
    controls = [
        {
            "key": control.key, "label": control.label, "kind": control.kind, "group": control.group,
            "options": [list(pair) for pair in control.options.items()], "span": list(control.span),
            "hint": control.hint, "value": value,
        }
        for control, value in setup.controls() + (upload.controls() if upload else [])
    ]  # fmt: skip
    return {
        "controls": controls,
        "rates": [[model.words.on, model.formulas[0]], [model.words.off, model.formulas[1]]],
        "story": model.words.story,
        "link": link,
        "upload": {"group": GROUP, "limit": limits.MAX_UPLOAD_BYTES, "preview": upload and upload.preview()},
    }
