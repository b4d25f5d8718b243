"""Models, sites, methods, couplings and changes drawn together, with rates on both sides of every choice of loop."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import sparse

import spinleap as sl
from spinleap.runs.coupling import COUPLINGS
from systems import clustered

pytestmark = pytest.mark.filterwarnings("ignore:The midpoint step", "ignore:.*inside a step")

# Sites on both sides of the size up to which replicates share one loop, and of what counts as few neighbours.
SITES = {
    "line": (sl.Lattice(40), sl.TopHat(2)),
    "plane": (sl.Lattice((36, 30)), sl.Gaussian(3)),
    "masked torus": (sl.Lattice((24, 24), True, mask=np.indices((24, 24)).sum(axis=0) % 7 > 0), sl.Exponential(2)),
    "few points": (clustered(60, orders=1), sl.Exponential(20)),
    "points": (clustered(450), sl.Exponential(9)),
    "network": (sl.Network(sparse.random_array((300, 300), density=0.02, rng=0)), None),
}
# A model, and the parameter that the changes set. It takes a magnet from offers to thinning, and 0 takes away a bend.
MODELS = {
    "sis": (lambda *place: sl.SIS(*place, infection=2, recovery=1), "infection"),
    "sparks": (lambda *place: sl.SIS(*place, infection=1, recovery=0.5, spark=0.1), "spark"),
    "magnet": (lambda *place: sl.IsingKac(*place, beta=1), "beta"),
    "voter": (lambda *place: sl.Voter(*place), "noise"),
    "own": (lambda *place: sl.SpinSystem(*place, up="v + b * v^2", down=1, constants={"b": 1}), "b"),
}
VALUES = [0, 0.2, 1, 3, 12]  # with these, a step of 0.02 moves under and over a twentieth of the sites
METHODS = [sl.Exact(), sl.Gillespie(), sl.IndependentSites(), sl.TauLeap(0.1), sl.Midpoint(0.02), sl.Midpoint(0.3)]
METHODS += [sl.Euler(0.004), sl.Euler(0.02), sl.Euler(0.02), sl.Euler(0.3)]
TIMES = [0.05, 0.1, 0.25, 0.3, 0.51, 0.6]  # some on the steps, and some inside
CHANGE = st.tuples(st.sampled_from([0, *TIMES]), st.sampled_from([*VALUES, "on", "off", "remove", "restore"]))


def changes_of(drawn, name, sites):
    chosen = sites.flat_indices(np.arange(0, sites.size, 5))
    return [sl.Change(at, **{what: chosen} if isinstance(what, str) else {name: what}) for at, what in drawn]


@settings(max_examples=120)
@given(
    st.sampled_from(list(SITES)), st.sampled_from(list(MODELS)), st.sampled_from(METHODS),
    st.sampled_from(list(COUPLINGS)), st.lists(CHANGE, min_size=1, max_size=4), st.sampled_from([0, 0.3, 1]),
)  # fmt: skip
@example("plane", "sis", sl.Euler(0.02), "basic", [(0.05, 0.2), (0.25, 3), (0.3, 0.2)], 0.3)
@example("line", "sis", sl.Euler(0.02), "basic", [(0.05, 0.2), (0.25, 3)], 0.3)
def test_every_kind_of_run_tells_one_story(sites, model, method, coupling, drawn, start):
    make, name = MODELS[model]
    model = make(*SITES[sites])
    options = {"start": start, "changes": changes_of(drawn, name, model.sites), "times": TIMES}
    seed = (study := sl.ensemble(model, method, replicates=2, seed=1, **options)).replay(1).seed
    alone = sl.simulate(model, method, seed=seed, keep_states=True, **options)
    np.testing.assert_array_equal(study.density[1], alone.density)
    unpaused = sl.simulate(model, method, seed=seed, **options | {"times": TIMES[-1:]})
    np.testing.assert_array_equal(alone.final, unpaused.final)

    race = sl.compare(model, [method], seed=seed, coupling=coupling, keep_states=True, **options)
    wrong = (race.exact.states != race.runs[0].states).reshape(len(TIMES), -1).sum(axis=1)
    np.testing.assert_allclose(race.error[0] * model.sites.size, wrong)
    assert (race.max_error >= race.error).all()
    unpaused = sl.compare(model, [method], seed=seed, coupling=coupling, **options | {"times": TIMES[-1:]})
    np.testing.assert_array_equal(race.runs[0].final, unpaused.runs[0].final)
    if coupling != "clocks":
        np.testing.assert_array_equal(race.exact.final, sl.simulate(model, seed=seed, **options).final)

    for run in alone, race.exact, race.runs[0]:
        states = run.states.reshape(len(TIMES), -1)
        np.testing.assert_allclose(run.density * model.sites.size, states.sum(axis=1))
        for time, state in zip(TIMES, states, strict=True):
            made = sorted((change for change in drawn if change[0] <= time), key=lambda change: change[0])
            if [what for _, what in made if what in ("remove", "restore")][-1:] == ["remove"]:
                assert not state[model.sites.flat_indices(np.arange(0, model.sites.size, 5))].any()


def test_seasons_that_switch_eulers_loop_keep_its_law():
    """With no neighbours in reach, each site is a chain of its own, whose mean Euler gets exactly."""
    model = sl.SIS(sl.Lattice((200, 200)), sl.TopHat(1), infection=0, recovery=1)
    seasons = [sl.Change(0, every=0.25, spark=3), sl.Change(0.125, every=0.25, spark=0.5)]
    density = sl.simulate(model, sl.Euler(0.02), start=0, times=[0.625], changes=seasons, seed=1).density[-1]

    def expected(sparks):
        mean = 0
        for spark in sparks:
            mean += (spark / (spark + 1) - mean) * -np.expm1(-0.125 * (spark + 1))
        return mean

    error = 0.5 / np.sqrt(model.sites.size)
    assert abs(density - expected([3, 0.5, 3, 0.5, 3])) < 4 * error < abs(density - expected([3, 0.5, 3, 3, 3]))


def test_a_removed_site_cannot_be_painted_on():
    model = sl.SIS(sl.Lattice(10), sl.TopHat(1), infection=1, recovery=1).without_sites(np.arange(10) == 3)
    race = sl.Race(model, [sl.Euler(0.1)], start=0, seed=1)
    race.paint([2, 3], on=True)
    assert [np.flatnonzero(run.state).tolist() for run in race.processes] == [[2], [2]]
