"""Users' tables, networks and maps, read into sites and surveys.

A file's format is recognised first (`formats`). Text is cut into `cells`, a `table` is found among them, and its
columns are given `roles`. Whatever is guessed or left out on the way goes into one `report`.
"""

from spinleap.data.dropped import Preview, Reading, read_files
from spinleap.data.readers import read_distances, read_network, read_sites, read_survey
from spinleap.data.report import Choice, counted
from spinleap.data.sources import require_size

__all__ = [
    "Choice",
    "Preview",
    "Reading",
    "counted",
    "read_distances",
    "read_files",
    "read_network",
    "read_sites",
    "read_survey",
    "require_size",
]
