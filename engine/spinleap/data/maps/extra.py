"""The libraries of the `maps` extra, which load when a map needs them."""

import importlib
from typing import Any


def library(name: str) -> Any:
    """Its absence is a ValueError, so that the page and the commands show it as they do any refusal."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ValueError(
            f"This map needs {name.partition('.')[0]} ({error}). "
            "Install the maps extra: in spinleap's folder, run pip install '.[maps]'"
        ) from None
