import dataclasses
import os
import tomllib
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import spinleap as sl

SAMPLES = Path(__file__).parent / "samples"
LABELS = ["007", "=1+1", 'Åland, "ytter"\n', ""]
LATTICE = sl.SIS(sl.Lattice((4, 6), spacing=0.5), sl.Gaussian(1), infection=2, recovery=1)
PATCHES = sl.Hanski(
    sl.Points([[0, 0.1], [1, 2], [3, 1 / 3], [1, 1]], [1, 2, 3, 4], LABELS),
    sl.Exponential(1),
    colonisation=0.1,
    extinction=1,
    half_saturation=0.5,
)
NETWORK = sl.Voter(sl.Network([[0, 0.5, 0, 1], [2, 0, 0, 0], [0, 1, 0, 0], [0, 0, 3, 0]], LABELS))
KEEP = {"keep_states": True, "keep_events": True}
MAKERS = {
    "run": lambda: sl.simulate(PATCHES, start=[1, 0, 0.5, 1], until=2, every=0.3, seed=1, **KEEP),
    "leaps": lambda: sl.simulate(LATTICE, sl.Euler(0.5), start=np.eye(4, 6, dtype=bool), until=2, seed=2**200),
    "no events": lambda: sl.simulate(LATTICE, start=0, until=0, keep_events=True),
    "comparison": lambda: sl.compare(
        LATTICE, [sl.Euler(0.5), sl.Euler(0.5)], start=0.5, until=2, every=1, seed=2, coupling="independent", **KEEP
    ),
    "one of a comparison": lambda: made("comparison").runs[1],
    "comparison of none": lambda: sl.compare(LATTICE, [], start=0.5, until=1),
    "ensemble": lambda: sl.ensemble(NETWORK, start=0.5, until=3, every=1, replicates=7, seed=3),
    "sweep": lambda: sl.sweep(
        PATCHES, over={"start": [1, 0.25], "rescue": [True, False]}, start=[1, 0, 0, 0], until=2, every=1,
        replicates=3, seed=4
    ),
}  # fmt: skip


@cache
def made(name):
    return MAKERS[name]()


def assert_alike(found, expected):
    assert type(found) is type(expected)
    for field in dataclasses.fields(expected):
        ours, theirs = getattr(found, field.name), getattr(expected, field.name)
        if field.name in ("exact", "runs"):
            for pair in zip(np.atleast_1d(ours), np.atleast_1d(theirs), strict=True):
                assert_alike(*pair)
        elif isinstance(theirs, xarray.Dataset):
            xarray.testing.assert_equal(ours, theirs)
        elif isinstance(theirs, np.ndarray):
            np.testing.assert_array_equal(ours, theirs, strict=field.name != "start")
        else:
            assert ours == theirs, field.name


@pytest.mark.parametrize("name", MAKERS)
def test_a_result_comes_back_whole_and_can_be_made_again(name, tmp_path):
    result = made(name)
    result.save(tmp_path / "a.nc")
    loaded = sl.load(tmp_path / "a.nc")
    assert_alike(loaded, result)
    assert repr(loaded) == repr(result)
    assert_alike(loaded.replay() if isinstance(loaded, sl.Run | sl.Comparison) else loaded.scenario.run(), result)
    with xarray.open_dataset(tmp_path / "a.nc") as plain:
        xarray.testing.assert_identical(plain, result.to_xarray())
        assert (int(plain.attrs["seed"]), plain.attrs["spinleap_version"]) == (result.seed, sl.__version__)
        assert tomllib.loads(plain.attrs["scenario"])["until"] == result.times[-1]
    assert os.listdir(tmp_path) == ["a.nc"]


@pytest.mark.parametrize("solve", [sl.mean_field, sl.euler_error])
def test_a_solution_comes_back_whole(solve, tmp_path):
    (solved := solve(LATTICE, start=np.eye(4, 6) / 2, until=1, every=0.5)).save(tmp_path / "a.nc")
    assert_alike(sl.load(tmp_path / "a.nc"), solved)


def test_samples_of_format_1_still_load():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sl, "__version__", "99")
        run, race, study, sweep = (
            sl.load(SAMPLES / f"{kind}-1.nc") for kind in ("run", "comparison", "ensemble", "sweep")
        )
        for replay in run.replay, race.replay, race.exact.replay, lambda: study.replay(0):
            with pytest.warns(UserWarning, match="made by spinleap 0.1.0"):
                replay()
        assert sweep.to_xarray().attrs["spinleap_version"] == "0.1.0"
    assert (run.model, race.model, study.model, sweep.model) == (PATCHES, LATTICE, NETWORK, PATCHES)
    assert (run.seed, run.start.tolist(), run.every, race.coupling) == (1, [1, 0, 0.5, 1], 0.3, "independent")
    assert 2 * (run.events["state"] - 0.5).sum() == run.final.sum() - run.states[0].sum()
    np.testing.assert_allclose(race.error[1], (race.runs[1].states != race.exact.states).mean(axis=(1, 2)))
    np.testing.assert_allclose(study.occupancy.mean(axis=1), study.mean)
    assert dict(sweep["density"].sizes) == {"start": 2, "rescue": 2, "replicate": 3, "time": 3}


@dataclasses.dataclass(frozen=True)
class Mine(sl.SIS):
    pass


def test_a_model_of_python_code_is_not_stored_but_can_be_given_again(tmp_path):
    model = Mine(LATTICE.sites, LATTICE.kernel, infection=2, recovery=1)
    study = sl.ensemble(model, start=0.5, until=1, replicates=3)
    study.save(tmp_path / "a.nc")
    sl.load(tmp_path / "a.nc").save(tmp_path / "a.nc")
    loaded = sl.load(tmp_path / "a.nc")
    assert (loaded.model.sites, loaded.extinction_risk()) == (model.sites, study.extinction_risk())
    assert "extinction risk" in repr(loaded)
    with pytest.raises(ValueError, match=r"Mine are Python functions.*model="):
        loaded.replay(0)
    np.testing.assert_array_equal(sl.load(tmp_path / "a.nc", model=model).replay(2).density, study.density[2])
    with pytest.raises(ValueError, match="model must be the one that was saved"):
        sl.load(tmp_path / "a.nc", model=dataclasses.replace(model, kernel=sl.Gaussian(2)))


def cut(share):
    return lambda path: os.truncate(path, int(path.stat().st_size * share))


def edit(change):
    def apply(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return apply


def scramble_densities(path):
    with h5py.File(path) as file:
        place = file["density"].id.get_chunk_info(0).byte_offset
    data = bytearray(path.read_bytes())
    data[place + 9] ^= 1
    path.write_bytes(data)


def pick(**part):
    return lambda path: xarray.load_dataset(path).isel(part).to_netcdf(path, engine="h5netcdf")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (cut(0), "empty"), (cut(0.001), "truncated"), (cut(0.5), "truncated"), (cut(0.9999), "truncated"),
        (scramble_densities, "damaged"),
        (lambda path: path.write_text("time,density\n0,1\n"), "not a run that spinleap saved"),
        (lambda path: xarray.Dataset({"a": 1}).to_netcdf(path, engine="h5netcdf"), "not a run that spinleap saved"),
        (edit(lambda file: file.attrs.update(spinleap_format=2, spinleap_version="7.0")), "format 2.*Upgrade.*7.0"),
        (edit(lambda file: file.pop("absorbed_at")), "damaged.*absorbed_at"),
        (edit(lambda file: file.create_dataset("vast", (10**7, 10**7), "f8", chunks=(1, 1))), "GB of memory"),
        (edit(lambda file: file.update(more=h5py.ExternalLink("other.nc", "/density"))), "lies in another file"),
        (pick(time=slice(2)), "time axis"), (pick(site=slice(2)), "changed after"),
        (pick(replicate=slice(2)), "replicate axis"),
    ],
)  # fmt: skip
def test_a_bad_file_is_named_with_its_fault(spoil, message, tmp_path):
    (path := tmp_path / "a.nc").write_bytes((SAMPLES / "ensemble-1.nc").read_bytes())
    spoil(path)
    with pytest.raises(ValueError, match=rf"^a\.nc: .*{message}"):
        sl.load(path)


def test_a_file_that_xarray_has_added_to_still_loads(tmp_path):
    xarray.load_dataset(SAMPLES / "run-1.nc").assign(note=1).transpose().to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    assert_alike(sl.load(tmp_path / "a.nc"), sl.load(SAMPLES / "run-1.nc"))


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("write", ["save", "to_csv"])
def test_a_failed_write_leaves_the_earlier_file(write, failure, tmp_path, monkeypatch):
    def fail(descriptor):
        raise failure

    (tmp_path / "a").write_text("earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        getattr(made("run"), write)(tmp_path / "a")
    assert (os.listdir(tmp_path), (tmp_path / "a").read_text()) == (["a"], "earlier")


def test_saving_keeps_links_and_permissions_and_names_a_bad_path(tmp_path):
    (tmp_path / "real.nc").touch(0o640)
    (tmp_path / "link.nc").symlink_to("real.nc")
    made("run").save(tmp_path / "link.nc")
    assert (sl.load(tmp_path / "real.nc").seed, (tmp_path / "real.nc").stat().st_mode & 0o777) == (1, 0o640)
    with pytest.raises(FileNotFoundError, match=r"folder does not exist.*absent.a\.nc"):
        made("run").save(tmp_path / "absent" / "a.nc")
    with pytest.raises(IsADirectoryError):
        made("run").save(tmp_path)
    with pytest.raises(ValueError, match="to_csv"):
        made("run").save(tmp_path / "a.csv")
