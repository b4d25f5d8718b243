"""The static files. They travel with the page, so it works under any server and loads nothing from elsewhere."""

import base64
import re
from pathlib import Path

_INSTALLED = Path(__file__).parent / "static"
STATIC = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[2] / "static"


def text(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")


def data_url(name: str, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode((STATIC / name).read_bytes()).decode()}"


def import_map(*modules: str) -> dict[str, dict[str, str]]:
    """Lets a component import static/js/PATH.js as "spinleap/PATH", for these modules and all that they import."""
    names = list(modules)
    for name in names:
        names += [needed for needed in imports_of(name) if needed not in names]
    return {"imports": {f"spinleap/{name}": data_url(f"js/{name}.js", "text/javascript") for name in names}}


def imports_of(module: str) -> list[str]:
    """The modules that one imports, each named by its path, such as "dom" or "lessons/steps"."""
    return re.findall(r'^(?:import|export) [^;]*?"spinleap/([\w/-]+)";$', text(f"js/{module}.js"), flags=re.M)
