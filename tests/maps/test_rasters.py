import sys
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
from made_maps import BRITISH, COVER, HABITAT, geotiff, zipped
from rasterio import Affine

from spinleap.data.map_formats import map_kind
from spinleap.data.maps import TooManyCells, parse_map, read_map

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
GRID = (Path(__file__).parent / "grid.asc").read_text()
VALUES = [[1, 0, 0, 1], [0, np.nan, 1, 0], [1, 1, 0, 0]]


def test_an_ascii_grid_gives_its_cells_and_its_patches():
    found = read_map(Path(__file__).parent / "grid.asc")
    np.testing.assert_array_equal(found.values, VALUES)
    assert (found.lattice().shape, found.lattice().spacing, found.lattice().size) == ((3, 4), 10, 5)
    assert (found.patches().xy.tolist(), found.patches().area.tolist()) == ([[5, 25], [20, 12.5]], [100, 400])
    assert found.patches(diagonal=False).area.tolist() == [100, 100, 100, 200]
    assert (found.classes(), found.lattice(0).size) == ({0: 6, 1: 5}, 6)


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + GRID.upper().replace("\n", " \r\n") + "\r\n\x1a",
        GRID.replace(" ", "\t"),
        GRID.replace("llcorner 0", "llcenter 5"),
        GRID.replace("cellsize 10", "dx 10,0\ndy 10").replace("1 ", "1,0 "),
        GRID.replace("NODATA_value -9999\n", ""),
        GRID.replace("-9999", "NA"),
        GRID.replace("value -9999", "value -3.4e+38").replace("-9999", "-3.39999995214436e+38"),
        GRID.replace("1\n0 -", "1 0\n-"),
        GRID[: GRID.index("1 0 0")] + "1,0,0,1\n0,-9999,1,0\n1,1,0,0\n",
    ],
)
def test_an_ascii_grid_is_the_same_however_it_was_written(text):
    found = parse_map(text.encode())
    np.testing.assert_array_equal(found.values, VALUES)
    assert (found.georeference.transform, found.notes) == ((10, 0, 0, 0, -10, 30), ())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (GRID[:-4], "makes 12, and it has 10"),
        (GRID.replace("1 1 0", "1 l 0"), "Line 9 has 'l'"),
        (GRID.replace("cellsize 10\n", ""), "cellsize"),
        (GRID.replace("ncols 4", "ncols 4000000000000"), "limit is 67,108,864"),
        ("II*\0 and no more", "damaged or cut short"),
        ("x,y\n1,2\n", "no GeoTIFF"),
        ('{"type": "FeatureCollection"}', "read_sites"),
    ],
)
def test_a_faulty_raster_is_refused_with_its_cause(data, message, tmp_path):
    (tmp_path / "my.asc").write_text(data)
    with pytest.raises(ValueError, match=f"^my.asc: .*{message}"):
        read_map(tmp_path / "my.asc")


def test_habitat_is_chosen_by_value_or_by_a_mask(tmp_path):
    found = read_map(geotiff(tmp_path / "a.tif"))
    assert (found.unit, found.spacing, found.georeference.crs) == ("m", 25, "EPSG:27700")
    for habitat in None, [1, 2], {1, 2}, COVER > 0:
        np.testing.assert_array_equal(found.lattice(habitat).mask, HABITAT)
    assert found.patches(2).xy.tolist() == [[400_087.5, 299_962.5]]
    with pytest.raises(ValueError, match=r"No cell has such a value.* the values 0, 1, 2"):
        found.lattice(9)
    tenths = read_map(geotiff(tmp_path / "b.tif", np.float32(COVER / 10), nodata=None))
    assert tenths.lattice(0.1).size == 3


def test_rows_that_run_northwards_are_turned(tmp_path):
    found = read_map(geotiff(tmp_path / "a.tif", COVER[::-1], Affine(25, 0, 400_000, 0, 25, 299_925)))
    np.testing.assert_array_equal(found.lattice().mask, HABITAT)
    assert found.georeference.transform == tuple(BRITISH)[:6]


def test_oblong_cells_become_squares_of_the_same_area_in_all(tmp_path):
    with pytest.warns(UserWarning, match="25 by 50"):
        found = read_map(geotiff(tmp_path / "a.tif", transform=BRITISH @ Affine.scale(1, 2)))
    np.testing.assert_array_equal(found.lattice().mask, HABITAT.repeat(2, axis=0))


@pytest.mark.parametrize(("crs", "west"), [("EPSG:4326", 20), ("EPSG:4326", 179.6), ("EPSG:3857", 20)])
def test_degrees_and_mercator_give_true_areas_and_distances(crs, west, tmp_path):
    values = np.zeros((100, 100), np.uint8)
    values[10:30, 10:30] = values[60:80, 70:90] = 1
    to_file = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    (left, top), side = to_file.transform(west, 60), 0.01 if crs == "EPSG:4326" else 1000
    transform = Affine(side, 0, left, 0, -side, top)
    found = parse_map(geotiff(tmp_path / "a.tif", values, transform, crs).read_bytes())
    patches, earth = found.patches(), pyproj.Geod(ellps="WGS84")

    def degrees(*cells):
        return [to_file.transform(*transform @ cell, direction="INVERSE") for cell in cells]

    area = abs(earth.polygon_area_perimeter(*np.transpose(degrees((10, 10), (30, 10), (30, 30), (10, 30))))[0])
    distance = earth.inv(*np.ravel(degrees((20, 20), (80, 70))))[2]
    assert (found.unit, len(found.notes)) == ("km", crs == "EPSG:3857")
    assert patches.area[0] == pytest.approx(area / 1e6, rel=0.05)  # a row of cells, of twenty
    assert np.hypot(*np.diff(patches.xy, axis=0)[0]) == pytest.approx(distance / 1e3, abs=found.spacing)


def test_the_files_beside_a_raster_place_it(tmp_path):
    prj = pyproj.CRS("EPSG:32617").to_wkt("WKT1_ESRI")
    for text in prj, "Projection    UTM\nZone          17\nDatum         WGS84\nUnits         METERS\n":
        (tmp_path / "a.asc").write_text(GRID)
        (tmp_path / "a.prj").write_text(text)
        assert pyproj.CRS(read_map(tmp_path / "a.asc").georeference.crs).to_epsg() == 32617
    archive = zipped({"a.asc": GRID, "a.prj": prj})
    assert (map_kind(archive), parse_map(archive).unit) == ("raster", "m")
    with pytest.warns(UserWarning, match="does not say where it lies"):
        read_map(geotiff(tmp_path / "b.tif", transform=None, crs=None))
    (tmp_path / "b.tfw").write_text("25\n0\n0\n-25\n400012.5\n299987.5\n")
    assert read_map(tmp_path / "b.tif").georeference.transform == tuple(BRITISH)[:6]


def test_doubts_are_told(tmp_path):
    degrees = GRID.replace("llcorner 0", "llcorner 50").replace("cellsize 10", "cellsize 0.01").encode()
    assert "If they are degrees" in parse_map(degrees).notes[0]
    assert parse_map(degrees, crs="EPSG:4326").spacing == pytest.approx(0.717, abs=0.001)
    assert "255 may stand for no data" in parse_map(GRID.replace("0 -9999", "0 255").encode()).notes[0]
    with pytest.warns(UserWarning, match="has 2 bands"):
        read_map(geotiff(tmp_path / "a.tif", [COVER, 2 * COVER]))
    with rasterio.open(tmp_path / "a.tif", "r+") as file:
        file.scales, file.offsets = (1, 0.5), (0, 10)
    assert read_map(tmp_path / "a.tif", band=2).values[0].tolist() == [11, 11, 10, 12]
    with pytest.raises(ValueError, match="more than a hemisphere"):
        read_map(geotiff(tmp_path / "b.tif", transform=Affine(90, 0, -180, 0, -60, 90), crs="EPSG:4326"))


@pytest.mark.parametrize("kind", ["GeoTIFF", "ASCII grid"])
def test_a_raster_past_the_limit_is_offered_coarser(kind, tmp_path):
    fine = COVER.repeat(3, axis=0).repeat(3, axis=1)
    header = "ncols 12\nnrows 9\nxllcorner 400000\nyllcorner 299775\ncellsize 25\nNODATA_value 9\n"
    data = (header + " ".join(map(str, fine.ravel()))).encode()
    data = geotiff(tmp_path / "a.tif", fine).read_bytes() if kind == "GeoTIFF" else data
    with pytest.raises(TooManyCells, match="coarsen=3") as refusal:
        parse_map(data[:-20], most_cells=12)  # from the header, or the missing end would be noticed
    found = parse_map(data, most_cells=12, coarsen=refusal.value.coarsen)
    np.testing.assert_array_equal(found.lattice().mask, HABITAT)
    assert found.georeference.transform == (75, 0, 400_000, 0, -75, 300_000)


def test_without_the_extra_a_plain_grid_is_read_and_others_say_how_to_install_it(tmp_path, monkeypatch):
    data = geotiff(tmp_path / "a.tif").read_bytes()
    for name in "rasterio", "rasterio.errors", "pyproj", "shapely":
        monkeypatch.setitem(sys.modules, name, None)
    assert parse_map(GRID.encode()).patches().size == 2
    with pytest.raises(ValueError, match=r"pip install '.\[maps\]'"):
        parse_map(data)
