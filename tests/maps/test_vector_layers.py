import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from made_maps import layer, zipped

from spinleap.data.map_formats import map_kind
from spinleap.data.maps import LayerChoice, read_layer

HERE = Path(__file__).parent
WOODS = [shapely.box(0, 0, 100, 100) - shapely.box(0, 0, 50, 100), shapely.box(300, 0, 400, 200)]
WOODS = [shapely.transform(wood, lambda xy: xy + 400_000) for wood in WOODS]


def geojson(*geometries):
    features = [{"type": "Feature", "geometry": own and own.__geo_interface__} for own in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def test_points_in_degrees_are_their_true_distance_apart():
    found = read_layer((HERE / "points.geojson").read_bytes())
    true = pyproj.Geod(ellps="WGS84").inv(12.3, 55.1, 12.4, 55.2)[2] / 1000
    assert np.hypot(*(found.xy[1] - found.xy[0])) == pytest.approx(true, rel=1e-5)
    assert (list(found.attributes["name"]), found.georeference.unit, found.area, found.notes) == (
        ["A", "B"],
        "km",
        None,
        [],
    )


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_polygons_become_centroids_and_areas(suffix, tmp_path):
    data = layer(tmp_path / f"woods{suffix}", WOODS, title=["Åland", "007"], hosts=[0.5, 2]).read_bytes()
    found = read_layer(data)
    assert (map_kind(data), found.georeference.crs, found.georeference.unit) == ("layer", "EPSG:27700", "m")
    assert ((found.xy - 400_000).tolist(), found.area.tolist()) == ([[75, 50], [350, 100]], [5000, 20_000])
    assert (found.attributes.drop(columns="fid", errors="ignore").to_dict("list"), found.notes) == (
        {"title": ["Åland", "007"], "hosts": [0.5, 2]},
        [],
    )
    with pytest.raises(ValueError, match="2 features, and the limit is 1"):
        read_layer(data, most_sites=1)
    with pytest.raises(ValueError, match=r"damaged|whole|no GeoJSON"):
        read_layer(data[: len(data) // 2])


def test_a_shapefile_needs_no_index(tmp_path):
    layer(tmp_path / "woods.shp", WOODS)
    assert read_layer(zipped({"A.SHP": (tmp_path / "woods.shp").read_bytes()})).area.tolist() == [5000, 20_000]


def test_a_polygon_across_the_date_line_keeps_its_area():
    halves = shapely.MultiPolygon([shapely.box(179.9, -17, 180, -16.9), shapely.box(-180, -17, -179.9, -16.9)])
    true = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(halves)[0] / 1e6
    found = read_layer(geojson(halves))
    assert found.area[0] == pytest.approx(true, rel=1e-4)
    back = pyproj.Transformer.from_crs(found.georeference.crs, "EPSG:4326", always_xy=True)
    assert np.abs(back.transform(*found.xy[0])) == pytest.approx([180, 16.95], abs=1e-4)


def test_what_is_left_out_or_mended_is_told():
    bow_tie = shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
    found = read_layer(geojson(None, bow_tie, shapely.box(2, 0, 3, 1)))
    assert found.area[0] / found.area[1] == pytest.approx(0.5, rel=1e-3)
    assert "no place and were left out; the first is number 1" in found.notes[0]
    assert "mended; the first is number 2" in found.notes[1]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (geojson(shapely.LineString([(0, 0), (1, 1)])), "holds lines"),
        (geojson(shapely.Point(0, 0), shapely.box(0, 0, 1, 1)), "points and polygons"),
        (geojson(shapely.Point(400_000, 300_000)), "in degrees, but .* 400,000"),
        (geojson(), "no feature"),
        (zipped({"a.shp": b"\0\0\x27\x0a" + bytes(20) + b"\0\0\1\0"}), "cut short"),
        (zipped({"a.shp": bytes(3 * 10**6)}), "Unpacked, it is 3 MB, and the limit is 1 MB"),
    ],
    ids=range(6),
)
def test_a_layer_that_makes_no_sites_is_refused_with_its_cause(data, message):
    with pytest.raises(ValueError, match=message):
        read_layer(data, most_bytes=10**6)


def test_one_of_several_layers_must_be_chosen(tmp_path):
    layer(tmp_path / "a.gpkg", WOODS, name="woods")
    data = layer(tmp_path / "a.gpkg", [shapely.Point(4e5, 3e5)], name="traps").read_bytes()
    with pytest.raises(ValueError, match="'woods'") as refusal:
        read_layer(data)
    assert "'traps'" in str(refusal.value)
    assert read_layer(data, layer=LayerChoice("traps")).xy.tolist() == [[4e5, 3e5]]
