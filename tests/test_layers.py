import ast
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

APP = Path(__file__).parents[1] / "app"


def test_the_engine_imports_nothing_of_the_dashboard():
    program = "import sys, spinleap; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "spinleap" in loaded
    assert not {"panel", "bokeh", "holoviews", "param", "spinleap_app"} & set(loaded)


def unexported(source):
    """The engine's names that a source takes, by import or as an attribute, and that are in no `__all__`."""
    tree, modules, found = ast.parse(source), {}, set()

    def take(module, name):
        """A module that is exported whole, and has no `__all__` of its own, offers all its public names."""
        whole, owner = f"{module}.{name}", importlib.import_module(module)
        public = [name] * (not name.startswith("_") and not hasattr(owner, "__path__"))
        if name not in (*getattr(owner, "__all__", public), "__version__"):
            found.add(whole)
        return whole

    def reach(path):
        """A package is always open. A module is open only if its package exports it."""
        if not hasattr(importlib.import_module(path), "__path__"):
            take(*path.rsplit(".", 1))

    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in (alias for alias in node.names if alias.name.partition(".")[0] == "spinleap"):
                reach(alias.name)
                modules[alias.asname or "spinleap"] = alias.name if alias.asname else "spinleap"
        elif isinstance(node, ast.ImportFrom) and (node.module or "").partition(".")[0] == "spinleap":
            reach(node.module)
            for alias in node.names:
                whole = take(node.module, alias.name)
                if inspect.ismodule(getattr(__import__(node.module, fromlist=[alias.name]), alias.name)):
                    modules[alias.asname or alias.name] = whole
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and (module := modules.get(getattr(node.value, "id", None))):
            take(module, node.attr)
    return found


def test_the_dashboard_takes_only_exported_names():
    paths = APP.rglob("*.py")
    found = {str(path.relative_to(APP)): unexported(path.read_text(encoding="utf-8")) for path in paths}
    assert found
    assert not {path: names for path, names in found.items() if names}


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("from spinleap import Euler\nfrom spinleap.core import checks\nchecks.number", set()),
        ("from spinleap.methods import euler", {"spinleap.methods.euler"}),
        ("def later():\n    import spinleap.methods.euler", {"spinleap.methods.euler"}),
        ("from spinleap.plots.wording import np", {"spinleap.plots.wording.np"}),
        ("from spinleap.plots import wording as words\nwords.np", {"spinleap.plots.wording.np"}),
        ("import spinleap as sl\nsl.loops", {"spinleap.loops"}),
    ],
)
def test_a_name_that_is_not_exported_is_found(source, names):
    assert unexported(source) == names
