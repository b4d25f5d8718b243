"""Results go back where they came from."""

from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
from made_maps import BRITISH, COVER, HABITAT, geotiff
from rasterio import Affine

import spinleap as sl
from spinleap.data.maps import parse_map, read_layer, read_map

SPAN = {"until": 0.5, "every": 0.25, "seed": 1}
PLACES = {
    "projected": (BRITISH, "EPSG:27700"),
    "rows northwards": (BRITISH @ Affine.scale(1, -1), "EPSG:27700"),
    "oblong cells": (BRITISH @ Affine.scale(1, 2), "EPSG:27700"),
    "rotated": (BRITISH @ Affine.rotation(90), "EPSG:27700"),
    "degrees": (Affine(0.01, 0, 20, 0, -0.01, 60), "EPSG:4326"),
}


def epidemic(sites):
    return sl.SIS(sites, sl.Gaussian(getattr(sites, "spacing", 10)), infection=2, recovery=1)


def points_in(path):
    about, _, shapes, columns = pyogrio.raw.read(path)
    return (
        about["crs"],
        shapely.get_coordinates(shapely.from_wkb(shapes)),
        dict(zip(about["fields"], columns, strict=True)),
    )


@pytest.mark.parametrize("place", PLACES)
def test_a_geotiff_makes_the_round_trip_through_a_saved_result(place, tmp_path):
    transform, crs = PLACES[place]
    found = parse_map(geotiff(tmp_path / "in.tif", COVER, transform, crs).read_bytes())
    sl.simulate(epidemic(found.lattice()), start=found.values == 2, until=0).save(tmp_path / "run.nc")
    sl.load(tmp_path / "run.nc").to_map(tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as file:
        assert (file.transform, file.crs, file.descriptions) == (transform, crs, ("state",))
        state = file.read(1, masked=True)
    np.testing.assert_array_equal(state.filled(7), np.where(HABITAT, COVER == 2, 7))


def test_each_kind_of_result_gives_its_last_values(tmp_path):
    model = epidemic(read_map(geotiff(tmp_path / "in.tif")).lattice())
    study = sl.ensemble(model, start=0.5, replicates=20, **SPAN)
    race = sl.compare(model, [sl.Euler(0.25)], start=0.5, keep_states=True, **SPAN)
    field = sl.mean_field(epidemic(sl.Lattice(COVER.shape)), start=0.5, until=1)
    for result, what, expected in [
        (study, None, [study.occupancy[-1]]),
        (field, None, [field.states[-1]]),
        (race, None, [race.exact.final, race.runs[0].final]),
        (race.exact, "occupancy", [race.exact.states.mean(axis=0)]),
    ]:
        result.to_map(tmp_path / "out.tif", what)
        with rasterio.open(tmp_path / "out.tif") as file:
            np.testing.assert_allclose(file.read()[:, HABITAT], np.array(expected)[:, HABITAT], rtol=1e-6)
    study.to_map(tmp_path / "out.gpkg")
    crs, xy, columns = points_in(tmp_path / "out.gpkg")
    assert (crs, len(xy), xy[0].tolist()) == ("EPSG:27700", HABITAT.sum(), [400_012.5, 299_987.5])
    np.testing.assert_array_equal(columns["occupancy"], study.occupancy[-1][HABITAT])


def test_points_go_back_to_their_longitudes_and_latitudes_through_a_scenario(tmp_path):
    layer = read_layer((Path(__file__).parent / "points.geojson").read_bytes())
    sites = sl.Points(layer.xy, labels=["=A", "007"], georeference=layer.georeference)
    (tmp_path / "a.toml").write_text(sl.Scenario.of(epidemic(sites), start=[1, 0], until=1e-9, seed=1).to_toml())
    sl.read_scenario(tmp_path / "a.toml").run().to_map(tmp_path / "out.gpkg")
    crs, xy, columns = points_in(tmp_path / "out.gpkg")
    assert (crs, list(columns["label"]), list(columns["state"])) == ("EPSG:4326", ["=A", "007"], [1, 0])
    np.testing.assert_allclose(xy, [[12.3, 55.1], [12.4, 55.2]], atol=1e-7)


@pytest.mark.parametrize(
    ("sites", "name", "message"),
    [
        (sl.Lattice((2, 2)), "a.png", "end in .tif"),
        (sl.Lattice(4), "a.tif", "2-D"),
        (sl.Points([[0, 0], [1, 1]]), "a.tif", "end the name in .gpkg"),
        (sl.Points([0, 1]), "a.gpkg", "to_csv"),
    ],
)
def test_what_makes_no_map_is_refused_and_nothing_is_written(sites, name, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        sl.simulate(epidemic(sites), start=1, until=0).to_map(tmp_path / name)
    assert not list(tmp_path.iterdir())
