"""From a raster or a GIS layer to sites, and to what a visitor can choose about that."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from spinleap.core import checks
from spinleap.data import values
from spinleap.data.map_formats import map_format
from spinleap.data.maps import Layer, LayerChoice, Map, TooManyCells, parse_map, read_layer
from spinleap.data.raw_table import raw_table
from spinleap.data.report import Choice, FileReport
from spinleap.data.roles import Chosen, Roles
from spinleap.data.site_table import choose_label, further_columns, labels_in, require_positive_areas
from spinleap.data.sources import Source, frame_source
from spinleap.data.survey_layout import choose_survey_columns
from spinleap.data.table import Table
from spinleap.sites import MAX_LATTICE_SITES, Lattice, Points

_MOST_TOGGLES = 24  # a map with more values is cut at a threshold
_MOST_BANDS = 500
_SITES = {"cells": "The cells of habitat", "patches": "The connected patches of habitat"}


@dataclass(frozen=True)
class MapOptions:
    """As `read_map` and `Map.lattice` take them. `above` gives the habitat by a threshold."""

    layer: str | None = None
    crs: str | None = None
    band: int | None = None
    coarsen: int = 1
    habitat: Any = None
    above: float | None = None
    patches: bool = False
    most_cells: int = MAX_LATTICE_SITES

    def edited(self, edits: Mapping[str, str]) -> Self:
        """From the values of the choices that reading has offered, by their keys."""
        readers: dict[str, Any] = {
            "layer": str,
            "band": int,
            "coarsen": int,
            "habitat": lambda text: [float(value) for value in text.split(",") if value] or None,
            "above": float,
            "patches": "patches".__eq__,
        }
        return replace(self, **{key: read(edits[key]) for key, read in readers.items() if key in edits})


def raster_in(source: Source, options: MapOptions, report: FileReport) -> Map:
    try:
        found = parse_map(
            source.data,
            band=options.band,
            coarsen=options.coarsen,
            crs=options.crs,
            companions=source.companions,
            most_cells=options.most_cells,
            most_bytes=source.most_bytes,
        )
    except TooManyCells as error:
        report.choices.append(_coarsening(options.coarsen, error.coarsen, report.name))
        report.remedy = "coarsen", str(error.coarsen), f"Use cells {error.coarsen} times as wide"
        raise
    report.notes += found.notes
    return found


def raster_sites(source: Source, options: MapOptions, report: FileReport, most: int) -> tuple[Lattice | Points, Map]:
    found = raster_in(source, options, report)
    report.account.append(found.description)
    report.choices += _raster_choices(found, options, report.name)
    habitat = options.habitat
    if options.above is not None:
        if habitat is not None:
            raise ValueError("Give the habitat's values, or the value that it is above, but not both.")
        habitat = found.values > checks.number("above", options.above)
    if not options.patches:
        return found.lattice(habitat), found
    if (patches := found.patches(habitat)).size > most:
        raise ValueError(f"It has {patches.size:,} patches, and the limit is {most:,}. Crop or coarsen it.")
    return patches, found


def _raster_choices(found: Map, options: MapOptions, name: str) -> list[Choice]:
    classes = found.classes()
    if classes is not None and len(classes) <= _MOST_TOGGLES:
        total = sum(classes.values())
        chosen = "" if options.habitat is None else ",".join(map(str, np.ravel(options.habitat)))
        toggles = {repr(value): f"{value:g} ({max(count / total, 0.001):.1%})" for value, count in classes.items()}
        habitat = Choice("habitat", "Values of habitat; with none chosen, all above 0", toggles, chosen, name, True)
    else:
        cuts = np.nanquantile(found.values[:: 1 + found.shape[0] // 500], np.linspace(0, 0.95, 20))
        digits = 2 - math.floor(math.log10(np.ptp(cuts) or 1)) if np.isfinite(cuts).all() else 0
        thresholds = {0.0, *(round(cut, digits) + 0.0 for cut in cuts.tolist() if math.isfinite(cut))}
        above = {repr(value): f"above {value:g}" for value in sorted(thresholds)}
        habitat = Choice("above", "Values of habitat", above, repr(options.above or 0.0), name)
    choices = [habitat, Choice("patches", "The sites are", _SITES, "patches" if options.patches else "cells", name)]
    if found.band_count > 1:
        bands = {str(band): str(band) for band in range(1, min(found.band_count, _MOST_BANDS) + 1)}
        choices.append(Choice("band", "Band", bands, str(options.band or 1), name))
    return [*choices, _coarsening(options.coarsen, options.coarsen, name)]


def _coarsening(now: int, least: int, name: str) -> Choice:
    factors = sorted({1, 2, 3, 4, 8, 16, now, least})
    options = {str(factor): f"{factor} times as wide" if factor > 1 else "As in the file" for factor in factors}
    return Choice("coarsen", "Cells", options, str(now), name)


def layer_sites(
    source: Source, options: MapOptions, chosen: Chosen, report: FileReport, most_sites: int, with_survey: bool
) -> tuple[Points, Roles | None]:
    """And the roles of its attributes, from which `survey_in` can go on."""
    layer = _layer_in(source, options, report, most_sites)
    rows, area = np.arange(len(layer.xy)), None if chosen.get("area") is False else layer.area
    if not layer.attributes.shape[1]:
        return Points(layer.xy, area, georeference=layer.georeference), None
    raw = raw_table(frame_source(layer.attributes, source.name), FileReport(""), 2**62, None, None)
    names = raw.rows.row(0)
    table = Table(names, 1, raw.rows.take(slice(1, None)), raw)  # every feature is a row, whatever it holds
    report.rows = [names, *table.rows.head(4)]
    roles = Roles.of(table, chosen, report)
    if names[-1] == "fid" and map_format(source.data) == "GeoPackage":
        roles.give("key", len(names) - 1)  # its usual primary key, which a survey may use, but which is no name
    choose_label(roles)
    if area is None and any(map(table.is_numeric, roles.free("area"))):  # an "area" of text names a district
        roles.by_heading("area")
    if (column := roles["area"]) is not None:
        (area,) = values.numbers(table, [column])
        require_positive_areas(table, column, area)
    if with_survey:
        choose_survey_columns(roles)
    return Points(layer.xy, area, labels_in(roles, rows), further_columns(roles, rows, rows), layer.georeference), roles


def _layer_in(source: Source, options: MapOptions, report: FileReport, most_sites: int) -> Layer:
    names: list[str] = []
    try:
        layer = read_layer(
            source.data,
            layer=LayerChoice(options.layer or None, names),
            crs=options.crs,
            log=source.companions.get("-wal"),
            most_sites=most_sites,
            most_bytes=source.most_bytes,
        )
    finally:
        layers = {"": "none"} | {name: name[:40] for name in names}
        report.choices += [Choice("layer", "Layer", layers, options.layer or "", report.name)] * (len(names) > 1)
    report.notes += layer.notes
    kind, unit = "points" if layer.area is None else "polygons", layer.georeference.unit
    report.account.append(f"{len(layer.xy):,} {kind}" + f", with distances in {unit}" * bool(unit))
    return layer
