"""The controls, drawn from their descriptions."""

from typing import Any, ClassVar

from spinleap_app import assets
from spinleap_app.setup.setup import Setup
from spinleap_app.setup.upload import GROUP, Given, Upload
from spinleap_app.views.component import Component


class SideBar(Component):
    """Each message is a whole form."""

    _esm = assets.text("js/side_bar.js")
    _importmap = assets.import_map(*assets.imports_of("side_bar"))  # type: ignore[assignment]
    _stylesheets: ClassVar = [assets.text("css/parts.css"), assets.text("css/side_bar.css")]


def form(setup: Setup, upload: Upload | Given | None) -> dict[str, Any]:
    model = setup.model()
    controls = [
        {
            "key": control.key, "label": control.label, "kind": control.kind, "group": control.group,
            "options": [list(pair) for pair in control.options.items()], "span": list(control.span),
            "hint": control.hint, "value": control.written(value) if control.key == "method" else value,
        }
        for control, value in setup.controls(with_actions=True) + (upload.controls() if upload else [])
    ]  # fmt: skip
    return {
        "controls": controls,
        "rates": [[model.words.on, model.formulas[0]], [model.words.off, model.formulas[1]]],
        "story": model.words.story,
        "upload": {"group": GROUP, "preview": upload and upload.preview()},
    }
