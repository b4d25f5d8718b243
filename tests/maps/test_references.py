"""No map makes a reader open another file or ask a host. The host here is the test's own, on loopback."""

import contextlib
import io
import json
import sqlite3
import subprocess
import sys

import numpy as np
import pytest
import shapely
from made_maps import COVER, geotiff, layer, zipped

from spinleap.data.maps import parse_map, read_layer, read_map
from spinleap.data.maps.projection import system

# In a process of its own, since GDAL would hold Python's lock while it waited for an answer.
HOST = """
import http.server, pathlib, sys
class Handler(http.server.BaseHTTPRequestHandler):
    def log_message(self, *_):
        pathlib.Path(sys.argv[1]).touch()
server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
"""


@pytest.fixture
def host(tmp_path):
    with subprocess.Popen([sys.executable, "-c", HOST, tmp_path / "asked"], stdout=subprocess.PIPE) as process:
        yield f"http://127.0.0.1:{int(process.stdout.readline())}"
        process.terminate()
    assert not (tmp_path / "asked").exists()


def test_a_virtual_map_is_refused_whatever_it_is_called(host, tmp_path):
    for source in geotiff(tmp_path / "other.tif"), f"/vsicurl/{host}/a.tif":
        band = f"<VRTRasterBand><SimpleSource><SourceFilename>{source}</SourceFilename></SimpleSource></VRTRasterBand>"
        raster = f'<VRTDataset rasterXSize="4" rasterYSize="3">{band}</VRTDataset>'.encode()
        for data in raster, b"II*\0" + raster, zipped({"a.tif": raster}), b"ncols 4 nrows 3 " + raster:
            with pytest.raises(ValueError, match=r"VRT file|no GeoTIFF|damaged|header needs"):
                read_map(io.BytesIO(data))
        inner = f'<OGRVRTLayer name="a"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
        vector = f"<OGRVRTDataSource>{inner}</OGRVRTDataSource>".encode()
        for shapes in vector, b"\0\0\x27\x0a" + vector:
            with pytest.raises(ValueError, match=r"not a shapefile|cut short"):
                read_layer(zipped({"a.shp": shapes, "a.shx": vector}))


def test_overviews_in_another_file_are_not_read(host, tmp_path):
    for other in geotiff(tmp_path / "other.tif", 0 * COVER), f"/vsicurl/{host}/a.tif":
        fine = COVER.repeat(2, axis=0).repeat(2, axis=1)
        path = geotiff(tmp_path / "a.tif", fine, nodata=None, tags={"ns": "OVERVIEWS", "OVERVIEW_FILE": str(other)})
        np.testing.assert_array_equal(parse_map(path.read_bytes(), coarsen=2).values, COVER)


def test_a_coordinate_system_is_never_fetched(host, tmp_path):
    for crs in {"type": "link", "properties": {"href": host}}, {"type": "name", "properties": {"name": host}}:
        with pytest.raises(ValueError, match=r"not followed|not known"):
            read_layer(json.dumps({"type": "Point", "coordinates": [1, 2], "crs": crs}).encode())
    (tmp_path / "systems").write_text("<mine> +proj=utm +zone=17 <>")
    with pytest.raises(ValueError, match="not known"):
        system(f"+init={tmp_path / 'systems'}:mine")


def test_a_geopackage_that_draws_on_other_data_is_refused(tmp_path):
    path = layer(tmp_path / "a.gpkg", [shapely.Point(4e5, 3e5)])
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA writable_schema = ON")
        statement = f"CREATE VIRTUAL TABLE other USING VirtualOGR('{tmp_path / 'other.csv'}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'other', 'other', 0, ?)", [statement])
    with pytest.raises(ValueError, match="'other' draws on other data"):
        read_layer(path.read_bytes())
