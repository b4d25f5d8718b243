"""Which format a file is in, by its contents and never by its name."""

import io
import re
import zipfile
from enum import Enum

from spinleap.data.cells import looks_numeric
from spinleap.data.map_formats import map_kind
from spinleap.data.text import as_utf8


class Format(Enum):
    TABLE = "table"
    WORKBOOK = "workbook"
    RASTER = "raster"
    LAYER = "GIS layer"
    GRAPHML = "GraphML"
    GEXF = "GEXF"
    GML = "GML"
    NODE_LINK = "node-link JSON"
    PAJEK = "Pajek"
    MATRIX_MARKET = "Matrix Market"
    KONECT = "KONECT"
    TAGGED = "node and edge rows"


TABLES = (Format.TABLE, Format.WORKBOOK)
MAPS = (Format.RASTER, Format.LAYER)
SAVE_AS_TABLE = "Save it as CSV or xlsx."

_COMMENTS = rb"(?:[ \t]*(?:[#%][^\n]*)?\n)*+[ \t]*"
_TEXT_FORMATS = {
    Format.GRAPHML: rb"\s*<(?s:.*?)(?<=[<:])graphml\b",
    Format.GEXF: rb"\s*<(?s:.*?)(?<=<)gexf\b",
    Format.MATRIX_MARKET: rb"\s*%+ ?MatrixMarket",
    Format.KONECT: rb"\s*%[ \t]*(sym|asym|bip)[ \t]+\w+[ \t]*\n",
    Format.PAJEK: _COMMENTS + rb"\*(network|vertices|partition|vector|cluster|permutation)\b",
    Format.GML: _COMMENTS + rb"((creator|version|comment)\b[^\n]*\n\s*)*+graph\s*\[",
    Format.NODE_LINK: rb'\s*\{(?s:.*?)"(nodes|links|edges)"\s*:\s*\[',
    Format.TAGGED: _COMMENTS + rb"((c\b[^\n]*\n\s*)*+p[ \t]+\w+[ \t]+\d+[ \t]+\d+\s+[cean]\s"
    rb"|(node|vertex)[ \t,;][^\n]*\n(node|vertex|edge|link|arc)[ \t,;])",
}
_NOT_READ = {
    rb"\xd0\xcf\x11\xe0": f"an old .xls workbook, or one with a password. {SAVE_AS_TABLE}",
    rb"RD[XAB][23]\n|[XAB]\n\0\0\0[\2\3]": "a file of R objects. Load it in R, and save the table with write.csv.",
    rb"PAR1|ARROW1|FEA1": "a Parquet or Feather file. Read it with pandas, and pass the DataFrame or save it as CSV.",
    rb"\x93NUMPY": "a NumPy array. Load it with numpy.load, and pass it to Points, Network or Distances.",
    rb"\x80[\2-\5]": "a Python pickle, which is never opened, as it can run code. Save the table as CSV.",
    rb"MATLAB \d": "a MATLAB file. Save the table with writetable, or the matrix with writematrix.",
    rb"\x89HDF|CDF[\1\2\5]": "an HDF5 or netCDF file. Open a result with load; export others as CSV or GeoTIFF.",
    rb"SQLite format|\0\x01\0\0Standard ": "a database. Export the table as CSV.",
    rb"\$FL[23]|<stata_dta>": "an SPSS or Stata file. Export the table as CSV.",
    rb"%PDF|\{\\rtf": f"a document. Copy the table into a spreadsheet. {SAVE_AS_TABLE}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture. Export a map as GeoTIFF, or a table as CSV.",
    rb"EHFA_HEADER_TAG": "an Erdas Imagine raster. Export it from a GIS as GeoTIFF.",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|(?s:.{257})ustar[\0 ]": "a tar, 7z, RAR or zstd archive. Unpack it first.",
}
_TEXT_NOT_READ = {
    rb"version https://git-lfs": "a Git LFS pointer, and not the data. Download the file itself.",
    rb"\s*<(?s:.*?)(?<=<)(kml|gpx)\b": "a KML or GPX file. Export it from a GIS as GeoJSON or CSV.",
    rb"(?s)\s*(<\?xml.*?)?<(OGR)?VRTData": "a VRT file, which only refers to others. Export the map from a GIS.",
    rb"\s*(proj|north):|\[general\]\s": "a raster of GRASS or R. Export it as GeoTIFF.",
    rb'(?s)\s*\{.*?"type"\s*:\s*"Topology"': "TopoJSON. Export it from a GIS as GeoJSON.",
    rb"\s*<(!doctype html|html|table)\b": "a web page. Download the raw file, or save its table as CSV.",
    rb"\s*<[?!]": "XML, but neither GraphML nor GEXF. Save a table as CSV, or a network as GraphML.",
    rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': "JSON, but neither GeoJSON nor nodes and links. Save a table as CSV.",
    rb"\s*dl[\s,]+(n[rcm]?\s*=?\s*\d|format)": "a UCINET DL file. Export it as Pajek, GraphML or an edge list.",
    rb"\s*(strict\s+)?(di)?graph\b[^\n,]*\s*\{": "a Graphviz file. Export it as GraphML or an edge list.",
    rb"nodedef>|\*node data": "a GDF or VNA file. Export it as GraphML or an edge list.",
}
_ZIPS_NOT_READ = {
    "content.xml": f"an OpenDocument file. {SAVE_AS_TABLE}",
    "xl/workbook.bin": f"a binary .xlsb workbook. {SAVE_AS_TABLE}",
    "Index/Document.iwa": "a Numbers file. Export it as CSV or xlsx.",
    "word/document.xml": f"a Word document. Copy the table into a spreadsheet. {SAVE_AS_TABLE}",
}
_HEAD = 100_000


def format_of(data: bytes) -> Format | None:
    """None for a zip of other files. A format that is not read is an error, which names it and says what to do."""
    if kind := map_kind(data):
        return Format.RASTER if kind == "raster" else Format.LAYER
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_format(data)
    _refuse(data[:300], _NOT_READ, 0)
    head, _ = as_utf8(data[:_HEAD])
    for known, pattern in _TEXT_FORMATS.items():
        if re.match(pattern, head, re.I):
            return known
    _refuse(head, _TEXT_NOT_READ, re.I)
    if _is_spatial_weights(head):
        raise ValueError(
            "This is a GAL or GWT file of spatial weights. Open it with libpysal, and give read_network its "
            "to_networkx(), or export it as an edge list."
        )
    return Format.TABLE


def _is_spatial_weights(head: bytes) -> bool:
    """GeoDa's files begin with a count of sites. In GAL, two lines then count and list each site's neighbours."""
    first, *rows = [line.split() for line in head.split(b"\n", 40)[:-1]] or [[]]
    is_named = re.fullmatch(rb"[01] \d+ .*[a-z].* [a-z_]\S*", b" ".join(first), re.I) is not None
    if len(rows) < 2 or not (is_named or (len(first) == 1 and first[0].isdigit())):
        return False
    if all(row[1:] == [b"%d" % len(listed)] for row, listed in zip(rows[::2], rows[1::2], strict=False)):
        return is_named or len(rows) >= min(2 * int(first[0]) - 1, 39)
    return is_named and all(len(row) == 3 and looks_numeric(row[2].decode(errors="replace")) for row in rows if row)


def _refuse(head: bytes, reasons: dict[bytes, str], flags: int) -> None:
    for pattern, reason in reasons.items():
        if re.match(pattern, head, flags):
            raise ValueError(f"This is {reason}")


def _zip_format(data: bytes) -> Format | None:
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise ValueError("This is not a readable xlsx workbook or zip: it is damaged. Save it again.") from None
    for name, reason in _ZIPS_NOT_READ.items():
        if name in names:
            raise ValueError(f"This is {reason}")
    return Format.WORKBOOK if "[Content_Types].xml" in names else None
