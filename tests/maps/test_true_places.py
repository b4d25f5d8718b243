"""Values are taken from where a GIS shows them, and results go back there."""

import contextlib
import json
import sqlite3
from io import BytesIO, StringIO

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio
import shapely
from made_maps import BRITISH, geotiff, layer, zipped
from numpy.testing import assert_array_equal
from rasterio import Affine

import spinleap as sl
from spinleap.data import read_files

SHIFTED = (
    "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy +units=m "
    "+towgs84=446.448,-125.157,542.06,0.15,0.247,0.842,-20.489"
)
RESAMPLED = {
    "degrees": (Affine(0.1, 0, 20, 0, -0.1, 60), "EPSG:4326"),
    "sinusoidal": (Affine(926.6, 0, 5e6, 0, -926.6, 5e6), "+proj=sinu +R=6371007.181"),
    "Web Mercator": (Affine(5000, 0, 1e6, 0, -5000, 7e6), "EPSG:3857"),
    "rotated": (BRITISH @ Affine.rotation(30), "EPSG:27700"),
}
pytestmark = pytest.mark.filterwarnings("ignore:.*(projected to km|upright squares)")


def all_on(sites):
    return sl.simulate(sl.SIS(sites, sl.Gaussian(1), infection=1, recovery=1), start=1, until=0)


def test_a_shift_of_the_datum_is_kept(tmp_path):
    all_on(sl.read_map(geotiff(tmp_path / "in.tif", crs=SHIFTED)).lattice()).save(tmp_path / "run.nc")
    for name in "out.tif", "out.gpkg":
        sl.load(tmp_path / "run.nc").to_map(tmp_path / name)
    with rasterio.open(tmp_path / "out.tif") as file:
        systems = SHIFTED, file.crs.to_wkt(), pyogrio.read_info(tmp_path / "out.gpkg")["crs"]
    wanted, *found = (pyproj.Transformer.from_crs(own, "EPSG:4326").transform(4e5, 3e5) for own in systems)
    np.testing.assert_allclose(found, [wanted] * 2, rtol=0, atol=1e-6)


@pytest.mark.parametrize("place", RESAMPLED)
def test_the_value_at_a_site_is_that_of_the_files_own_cell(place, tmp_path):
    transform, crs = RESAMPLED[place]
    path = geotiff(tmp_path / "in.tif", np.arange(3600.0).reshape(60, 60), transform, crs, None)
    xy = np.column_stack(transform @ np.random.default_rng(1).uniform(0, 60, (2, 3000)))
    with rasterio.open(path) as file:
        wanted = np.ravel(list(file.sample(xy)))
    assert_array_equal(sl.read_map(path).values_at(sl.Points(xy, georeference={"crs": crs})), wanted)


@pytest.mark.parametrize("place", RESAMPLED)
def test_a_result_covers_exactly_the_habitat_of_its_input(place, tmp_path):
    cover = np.random.default_rng(1).integers(3, size=(60, 60), dtype=np.uint8)
    found = sl.read_map(geotiff(tmp_path / "in.tif", cover, *RESAMPLED[place]))
    for habitat, wanted in ([0, 2], cover != 1), (found.values > 1, cover > 1):
        all_on(found.lattice(habitat)).save(tmp_path / "run.nc")
        sl.load(tmp_path / "run.nc").to_map(tmp_path / "out.tif")
        with rasterio.open(tmp_path / "out.tif") as file:
            assert_array_equal(file.read(1) == 1, wanted)


def test_a_survey_in_degrees_finds_its_cells_on_a_national_grid(tmp_path):
    longitude, latitude = pyproj.Transformer.from_crs(27700, 4326, always_xy=True).transform(*BRITISH @ (3.5, 1.5))
    census = StringIO(f"lat,lon,presence\n{latitude},{longitude},1\n")
    with pytest.warns(UserWarning, match="by place|No presence"):
        survey = sl.read_survey(census, sites=geotiff(tmp_path / "in.tif"))
    assert np.argwhere(survey.start()).tolist() == [[1, 3]]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("suffix", "contents"),
    [(".aux.xml", b"<NoDataValue>2</NoDataValue>"), (".aux.xml", b"<GeoTransform>0</GeoTransform>"), (".msk", b"II")],
)
def test_a_file_beside_a_raster_that_is_not_read_is_named(suffix, contents, tmp_path):
    path = geotiff(tmp_path / "a.tif")
    (tmp_path / "a.tif.aux.xml").write_text('<MDI key="STATISTICS_MEAN">1</MDI>')
    assert sl.read_map(path).notes == ()
    (tmp_path / f"a.tif{suffix}").write_bytes(contents)
    files = {"a.tif": path.read_bytes(), f"a.tif{suffix}": contents}
    for given in path, BytesIO(zipped(files)):
        with pytest.warns(UserWarning, match=f"The {suffix} file beside it was not read"):
            sl.read_map(given)
    assert suffix in read_files(files).notes[0]


@pytest.mark.filterwarnings("error::UserWarning")
def test_edits_that_wait_in_a_geopackages_log_are_read(tmp_path):
    path = tmp_path / "a.gpkg"
    shapes, columns = shapely.to_wkb([shapely.Point(4e5, 3e5)]), ([np.array([1.0])], ["area"])
    pyogrio.raw.write(path, shapes, *columns, geometry_type="Point", crs="EPSG:27700", SPATIAL_INDEX="NO")
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("UPDATE a SET area = 5")
        assert sl.read_sites(path).area.tolist() == [5]
        assert "-wal file, which was not given" in read_files({"a.gpkg": path.read_bytes()}).notes[0]
    assert sl.read_sites(path).area.tolist() == [5]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("key", ["id", "fid"])
def test_a_geopackages_primary_key_joins_a_survey(key, tmp_path):
    shapes = shapely.to_wkb(shapely.points([[4e5, 3e5], [4.1e5, 3e5], [4.2e5, 3e5]]))
    options = {"geometry_type": "Point", "crs": "EPSG:27700", "FID": key}
    pyogrio.raw.write(tmp_path / "a.gpkg", shapes, [np.array([5, 7, 9])], [key], **options)
    survey = sl.read_survey(StringIO(f"{key},2019,2020\n9,1,1\n5,0,0\n7,0,1\n"), sites=tmp_path / "a.gpkg")
    assert (survey.sites.labels, survey.presence.T.tolist()) == (("5", "7", "9"), [[0, 0], [0, 1], [1, 1]])
    assert sl.read_sites(tmp_path / "a.gpkg").labels == (("5", "7", "9") if key == "id" else None)


def test_a_projection_that_is_true_only_at_the_centre_gets_a_warning(tmp_path):
    tunis_algiers_cape_town_maputo = [10.2, 3.1, 18.4, 32.6], [36.8, 36.8, -33.9, -26]
    x, y = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(*tunis_algiers_cape_town_maputo)
    with pytest.warns(UserWarning, match="distances wrong by up to 25%"):
        sl.read_sites(layer(tmp_path / "a.gpkg", shapely.points(x, y), "EPSG:3857"))


@pytest.mark.parametrize("scale", [0.1, float(np.float32(0.1))])
def test_scaled_whole_numbers_are_the_decimals_that_they_stand_for(scale, tmp_path):
    with rasterio.open(geotiff(tmp_path / "a.tif", np.array([[1, 3, 7, 2]], np.int16)), "r+") as file:
        file.scales = [scale]
    assert sl.read_map(tmp_path / "a.tif").lattice(habitat=[0.1, 0.3, 0.7]).mask.tolist() == [[1, 1, 1, 0]]


def test_a_part_inside_another_is_no_hole(tmp_path):
    parts = shapely.MultiPolygon([shapely.box(4e5, 0, 400_010, 10), shapely.box(400_001, 1, 400_003, 3)])
    with pytest.warns(UserWarning, match="were mended"):
        assert sl.read_sites(layer(tmp_path / "a.gpkg", [parts])) == sl.Points([[400_005, 5]], [100])


def test_positions_may_have_a_height_and_a_measure():
    def read(*more):
        ring = [[x, y, *more] for x, y in [(12, 55), (12.1, 55), (12.1, 55.1), (12, 55)]]
        return sl.read_sites(StringIO(json.dumps({"type": "Polygon", "coordinates": [ring]})))

    assert read() == read(30) == read(30, 1.5e-9) == read(30, None)


def test_a_local_system_serves_only_sites_in_the_same(tmp_path):
    found = sl.read_map(geotiff(tmp_path / "a.tif", crs='LOCAL_CS["Field",UNIT["metre",1]]'))
    with rasterio.open(tmp_path / "a.tif") as file:
        local = file.crs.to_wkt()
    assert found.values_at(sl.Points([BRITISH @ (3.5, 0.5)], georeference={"crs": local})) == [2]
    with pytest.raises(ValueError, match="No way is known"):
        found.values_at(sl.Points([[4e5, 3e5]], georeference={"crs": "EPSG:27700"}))
