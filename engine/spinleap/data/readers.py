"""The readers, for Python. Whatever they guess or leave out becomes a warning."""

from collections.abc import Sequence
from typing import Any

from spinleap.core import checks
from spinleap.data.contents import File, as_rows
from spinleap.data.formats import MAPS
from spinleap.data.graph_markup import links_of
from spinleap.data.links import network_of
from spinleap.data.map_sites import MapOptions
from spinleap.data.report import FileReport, naming, warn_of
from spinleap.data.roles import ColumnChoice
from spinleap.data.sources import Given, opened
from spinleap.sites import Network, Points, Sites
from spinleap.sites.distances import Distances
from spinleap.sites.listed import is_a
from spinleap.sites.survey import Survey


def read_sites(
    path: Given,
    *,
    x: ColumnChoice = None,
    y: ColumnChoice = None,
    area: ColumnChoice = None,
    z: ColumnChoice = None,
    label: ColumnChoice = None,
    date: ColumnChoice = None,
    sheet: str | None = None,
    header: bool | None = None,
    layer: str | None = None,
    crs: str | None = None,
) -> Points:
    """Read sites from a table, or from a GIS layer of points or polygons.

    Args:
        path: A file's name, an open file or a DataFrame.
        x, y, area, z, label: A column's name or its position from 0, or False for none. By default the headings
            decide. Latitude and longitude become kilometres.
        date: Likewise. A table with a row for each site and date gives each site once.
        sheet: The name of a workbook's sheet.
        header: Whether the table has a header, if that is guessed wrongly.
        layer: The name of a layer, in a GeoPackage or a zip that has several.
        crs: A map's coordinate system, such as "EPSG:27700", in place of any that the file names.

    Returns:
        `Points`, with any further numeric columns in their `columns`. A raster gives the `Lattice` of its habitat.
        Whatever was guessed or left out is named in a warning.

    Example:
        >>> read_sites(io.StringIO("name,x,y,area\\nHeath,0,0,2\\nBog,1,0.5,0.4")).labels
        ('Heath', 'Bog')
    """
    chosen = {"x": x, "y": y, "z": z, "area": area, "label": label, "date": date}
    file = File(opened(path), chosen, sheet, header, map_options=MapOptions(layer, crs))
    if (layer is not None or crs is not None) and file.source.format not in MAPS:
        raise ValueError(f"{file.source.name} is no map, so it takes no layer or crs. Leave them out.")
    with naming(file.source.name):
        sites: Any = file.sites()[0].sites
    warn_of(file.report)
    return sites  # type: ignore[no-any-return]


def read_survey(
    path: Given,
    *,
    sites: "Given | Sites | None" = None,
    x: ColumnChoice = None,
    y: ColumnChoice = None,
    area: ColumnChoice = None,
    z: ColumnChoice = None,
    label: ColumnChoice = None,
    presence: ColumnChoice | Sequence[str | int] = None,
    date: ColumnChoice | Sequence[str | int] = None,
    onset: ColumnChoice = None,
    sheet: str | None = None,
    header: bool | None = None,
) -> Survey:
    """Read what was seen at the sites: a row for each site and date, a column for each date or site, or onsets.

    Args:
        path: A file's name, an open file or a DataFrame.
        sites: Sites of any kind, or a file of them, if they are not in this table. Rows are joined to them by
            their labels or any other column that both have; or else by place or by row, with a warning.
        x, y, area, z, label, sheet, header: As for `read_sites`. The first four are of the file that holds the sites.
        presence: The column of presences or counts, or a list with one for each date.
        date: The column of dates, or a list of those of the year, the month and the day.
        onset: The column with the date at which each site was first seen on. It is empty for one that never was.

    Returns:
        A `Survey`, whose times count from its first date.

    Example:
        >>> read_survey(io.StringIO("x,y,2019,2020\\n0,0,1,0\\n1,0,1,1")).density
        array([1. , 0.5])
    """
    sites = Network(sites) if is_a(sites, "networkx", "Graph") else sites
    places = {"x": x, "y": y, "z": z, "area": area}
    seen = {"label": label, "presence": presence, "date": date, "onset": onset}
    beside, located = list[File](), None
    if isinstance(sites, Sites):
        located = as_rows(sites)
    elif sites is not None:
        beside.append(File(opened(sites), places))
        with naming(beside[0].source.name):
            located = beside[0].any_sites()
        places = {"x": x, "y": y} if beside[0].source.format in MAPS else {}
    file = File(opened(path, getattr(located and located.sites, "labels", None)), seen | places, sheet, header)
    with naming(file.source.name):
        survey = file.survey_of(located) if located else file.own_survey()
    warn_of(*(own.report for own in (file, *beside)))
    return survey


def read_network(
    path: Given,
    *,
    directed: bool | None = None,
    source: ColumnChoice = None,
    target: ColumnChoice = None,
    weight: ColumnChoice = None,
    sheet: str | None = None,
    header: bool | None = None,
) -> Network:
    """Read a network: a list of links or contacts, a matrix, or GraphML, GML, GEXF, Pajek, Matrix Market or KONECT.

    Args:
        path: A file's name, an open file, a DataFrame or a networkx graph.
        directed: Whether the source only pulls on the target, as one who infects another. By default this is as
            the format says, and a list of links is undirected: one listed in both directions counts once.
        source, target, weight: A column's name or its position from 0. `weight=False` gives every link weight 1.
        sheet, header: As for `read_sites`.

    Returns:
        A `Network`, with the nodes' names as labels.

    Example:
        >>> read_network(io.StringIO("from,to\\nAnn,Bo\\nBo,Cy"))
        Network(3 sites, 4 weights)
    """
    directed = None if directed is None else checks.flag("directed", directed)
    if is_a(path, "networkx", "Graph"):
        report = FileReport("The graph")
        network = network_of(links_of(path, weight, report), directed, report)
        warn_of(report)
        return network
    file = File(opened(path), {"source": source, "target": target, "weight": weight}, sheet, header)
    with naming(file.source.name):
        network = file.network(directed)
    warn_of(file.report)
    return network


def read_distances(path: Given, *, sheet: str | None = None, header: bool | None = None) -> Distances:
    """Read the distances between sites: a square matrix, one triangle of it, or the columns from, to and distance.

    Args:
        path: A file's name, an open file or a DataFrame.
        sheet, header: As for `read_sites`.

    Returns:
        `Distances`, with any names along the matrix's edges as labels.

    Example:
        >>> read_distances(io.StringIO(",Heath,Bog\\nHeath,0,120\\nBog,120,0")).labels
        ('Heath', 'Bog')
    """
    file = File(opened(path), {}, sheet, header)
    with naming(file.source.name):
        distances = file.distances()
    warn_of(file.report)
    return distances
