"""Scenarios, saved results and CSV."""

from spinleap.storage.kinds import KERNEL_KINDS, METHOD_KINDS, MODEL_KINDS, check_keys, checked_table, kind_of, within
from spinleap.storage.maps import map_bytes
from spinleap.storage.saved import is_saved_run, load, netcdf_bytes
from spinleap.storage.scenario import Scenario, parse_scenario, read_scenario
from spinleap.storage.scenario_sites import path_of
from spinleap.storage.writing import remove_drafts, require_writable, write_whole

__all__ = [
    "KERNEL_KINDS",
    "METHOD_KINDS",
    "MODEL_KINDS",
    "Scenario",
    "check_keys",
    "checked_table",
    "export",
    "fit_layout",
    "fit_table",
    "is_saved_run",
    "kind_of",
    "load",
    "map_bytes",
    "netcdf_bytes",
    "parse_scenario",
    "path_of",
    "read_scenario",
    "remove_drafts",
    "require_writable",
    "within",
    "write_whole",
]
