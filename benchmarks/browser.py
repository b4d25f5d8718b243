"""The tests' own means of starting the server and Chromium."""

import importlib
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests" / "browser"))
chromium, dashboard = map(importlib.import_module, ("chromium", "dashboard"))
