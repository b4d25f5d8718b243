"""Maps through `read_sites`, scenarios and dropped files."""

import contextlib
import gzip
import io
import sqlite3
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from made_maps import BRITISH, COVER, HABITAT, geotiff, layer, zipped
from rasterio import Affine

import spinleap as sl
from spinleap.data import read_files
from spinleap.sites import island, island_cover

GRID = (Path(__file__).parent / "grid.asc").read_bytes()
PRJ = pyproj.CRS("EPSG:27700").to_wkt("WKT1_ESRI").encode()
HOSTS = np.arange(1.0, 13).reshape(3, 4)
SCENARIO = """
start = 1
until = 0.5
seed = 1
kernel = {{ kind = "gaussian", scale = 30 }}
sites = {{ {sites} }}
model = {{ {model} }}
"""
SIS = 'kind = "sis", recovery = 1, infection = 2'


def scenario(folder, sites, model=SIS):
    geotiff(folder / "cover.tif")
    geotiff(folder / "hosts.tif", HOSTS, nodata=None)
    (folder / "plan.toml").write_text(SCENARIO.format(sites=sites, model=model))
    return sl.read_scenario(folder / "plan.toml")


def test_a_raster_is_the_same_packed_or_open_and_keeps_its_prj(tmp_path):
    (tmp_path / "a.prj").write_bytes(PRJ)
    for name, data in {"a.asc.gz": gzip.compress(GRID), "b.zip": zipped({"b.asc": GRID, "b.prj": PRJ})}.items():
        (tmp_path / name).write_bytes(data)
        for sites in sl.read_map(tmp_path / name).lattice(), sl.read_sites(tmp_path / name):
            assert (sites.size, sites.spacing, sites.georeference.unit) == (5, 10, "m")
    assert sl.read_map(io.BytesIO(b"\xef\xbb\xbf" + GRID)).lattice().size == 5
    assert read_files({"a.PRJ": PRJ, "a.asc": GRID}).sites.georeference.unit == "m"
    with pytest.raises(ValueError, match="together with the map"):
        read_files({"other.prj": PRJ, "a.asc": GRID})


def test_read_sites_knows_an_old_geopackage_and_a_bare_geometry(tmp_path):
    path = layer(tmp_path / "a.gpkg", [shapely.Point(4e5, 3e5)], area=["Clerkenwell"])
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.executescript(f"PRAGMA application_id = {int.from_bytes(b'GP10')}")
    assert sl.read_sites(path).area.tolist() == [1]  # and an "area" of text is no mistake
    square = shapely.to_geojson(shapely.box(4e5, 3e5, 4e5 + 20, 3e5 + 20))
    assert sl.read_sites(io.StringIO(square), crs="EPSG:27700").area.tolist() == [400]
    with pytest.raises(ValueError, match=r"^The open file: It holds lines"):
        sl.read_sites(io.StringIO('{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}'))


def test_a_raster_gives_the_rate_under_each_site_whatever_its_grid(tmp_path):
    woods = sl.read_map(geotiff(tmp_path / "cover.tif")).lattice()
    shifted = geotiff(
        tmp_path / "shifted.tif", np.roll(HOSTS, 1, axis=1), Affine(25, 0, 399_975, 0, -25, 300_000), nodata=None
    )
    with pytest.raises(ValueError, match="no value at 3 of the 6 sites"):  # it has the same shape, but lies elsewhere
        sl.SIS(woods, sl.Gaussian(30), infection=sl.read_map(shifted), recovery=1)
    np.testing.assert_array_equal(sl.read_map(shifted).values_at(woods, fill=0), HOSTS * HABITAT * [1, 1, 1, 0])

    fine = sl.read_map(
        geotiff(tmp_path / "a.tif", HOSTS.repeat(5, 0).repeat(5, 1), Affine(5, 0, 400_000, 0, -5, 300_000), nodata=None)
    )
    np.testing.assert_array_equal(sl.SIS(woods, sl.Gaussian(30), infection=fine, recovery=1).infection, HOSTS * HABITAT)
    place = pyproj.Transformer.from_crs(27700, 4326, always_xy=True).transform(400_062, 299_962)
    assert fine.values_at(sl.read_sites(io.StringIO("lon,lat\n{},{}\n".format(*place)))).tolist() == [7]
    with pytest.raises(ValueError, match="no place on a map"):
        fine.values_at(sl.Lattice((3, 4)))


def test_a_scenario_names_rasters_and_its_saved_result_needs_them_no_more(tmp_path):
    rate = 'kind = "sis", recovery = 1, infection = { file = "hosts.tif", factor = 0.5 }'
    plan = scenario(tmp_path, 'kind = "lattice", file = "cover.tif", habitat = [2]', rate)
    np.testing.assert_array_equal(plan.model.infection, HOSTS / 2 * (COVER == 2))
    (run := plan.run()).save(tmp_path / "run.nc")
    for name in "cover.tif", "hosts.tif":
        (tmp_path / name).unlink()
    (tmp_path / "whole.toml").write_text((loaded := sl.load(tmp_path / "run.nc")).scenario.to_toml())
    again = sl.read_scenario(tmp_path / "whole.toml")
    assert loaded.model == plan.model == again.model
    for result in loaded, again.run():
        result.to_map(tmp_path / "out.tif")
        with rasterio.open(tmp_path / "out.tif") as file:
            assert (file.transform, file.crs) == (BRITISH, "EPSG:27700")
            np.testing.assert_array_equal(file.read(1), np.where(COVER == 2, run.final, 255))


def test_a_scenario_takes_a_threshold_patches_and_a_constant_from_rasters(tmp_path):
    text = 'kind = "spin-system", up = "b * v", down = "1", constants = { b = { file = "hosts.tif" } }'
    model = scenario(tmp_path, 'kind = "lattice", file = "hosts.tif", above = 10', text).model
    assert model.sites.flat(model.constants["b"]).tolist() == [11, 12]
    assert scenario(tmp_path, 'kind = "points", file = "cover.tif"').model.sites.area.tolist() == [1250, 1875, 625]


@pytest.mark.parametrize(
    ("sites", "model", "message"),
    [
        ('kind = "lattice", file = "cover.tif", habitat = 7', SIS, r"cover.tif: No cell .* values 0, 1, 2"),
        ('kind = "lattice", file = "cover.tif", habitat = 1, above = 0', SIS, "not both"),
        ('kind = "lattice", file = "cover.tif", layer = "a"', SIS, "takes no layer"),
        ('kind = "lattice", file = "plan.toml"', SIS, "must be a raster"),
        ('kind = "island"', SIS[:-1] + '{ file = "hosts.tif" }', r"\[model\] infection: hosts.tif: .* no value at"),
        ('kind = "island", firebreak = 7', SIS, "6 km wide or less"),
    ],
)
def test_a_mistake_about_a_scenarios_map_is_named(sites, model, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        scenario(tmp_path, sites, model)


def test_a_large_mask_and_its_rates_are_stored_compactly(tmp_path):
    sites = island(512)
    model = sl.SIS(sites, sl.Gaussian(0.4), infection=np.indices(sites.shape)[0] // 64 + 1.5, recovery=1)
    assert len(sl.Scenario.of(model, start="centre", until=1).to_toml()) < 40_000  # of 2.4 million bytes


def test_the_island_is_the_same_at_every_size_and_its_firebreak_parts_it():
    assert island(128).size * 16 == pytest.approx(island(512).size, rel=0.01)
    cleared = (island_cover(256) == 1) & (island_cover(256, firebreak=2) == 0)
    assert cleared.any(axis=0).sum() == 16
    assert not island(256, firebreak=2).mask[:, cleared.any(axis=0)].any()


def test_a_dropped_raster_offers_its_values_its_patches_and_coarser_cells(tmp_path):
    data = geotiff(tmp_path / "a.tif", COVER.repeat(3, 0).repeat(3, 1), BRITISH).read_bytes()
    refused = read_files({"a.tif": data}, most_cells=12)
    assert "limit is 12" in refused.problem
    reading = refused.edited(*refused.remedy[:2])
    np.testing.assert_array_equal(reading.sites.mask, HABITAT)
    assert reading.needs_a_choice
    assert reading.choices[0].options == {"0.0": "0 (45.5%)", "1.0": "1 (27.3%)", "2.0": "2 (27.3%)"}
    np.testing.assert_array_equal(reading.edited("habitat", "0.0,2.0").sites.mask, np.isin(COVER, [0, 2]))
    assert reading.edited("patches", "patches").sites.size == 3
    assert reading.edited("habitat", "2.0").edited("habitat", "").sites == reading.sites
    with pytest.raises(ValueError, match="not one of the choices"):
        reading.edited("habitat", "1.0,7.0")


def test_a_dropped_raster_of_densities_offers_thresholds_and_its_bands(tmp_path):
    densities = np.arange(200.0).reshape(2, 10, 10)
    reading = read_files({"a.tif": geotiff(tmp_path / "a.tif", densities, nodata=None).read_bytes()})
    cut = list(reading.choices[0].options)[10]
    assert reading.edited("above", cut).sites.size == (densities[0] > float(cut)).sum() == 50
    assert reading.edited("above", cut).edited("band", "2").sites.size == 100


def test_a_dropped_geopackage_offers_its_layers(tmp_path):
    layer(tmp_path / "a.gpkg", [shapely.Point(4e5, 3e5)], name="traps")
    path = layer(tmp_path / "a.gpkg", [shapely.box(4e5, 3e5, 4e5 + 5, 3e5 + 5)], name="woods")
    reading = read_files({"a.gpkg": path.read_bytes()})
    assert "Its layers are" in reading.problem
    assert reading.edited("layer", "traps").edited("layer", "woods").sites == sl.read_sites(path, layer="woods")
