"""Each lesson is run as the page runs it, and held to what its text says."""

from urllib.parse import parse_qsl

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import spinleap as sl
from spinleap_app.live.scene import Scene
from spinleap_app.setup.lessons import LESSONS, gallery, lesson_setup
from spinleap_app.setup.link import read_link, write_link


def lesson(name, button=None, **changes):
    setup = lesson_setup(name)
    if button:
        setup = setup.tried([trial.button for trial in setup.lesson.tries].index(button))
    for key, value in changes.items():
        setup = setup.edited(key, value)
    return setup


def race(name, button=None, every=None, **changes):
    setup = lesson(name, button, **changes)
    keys = {key: setup.values[key] for key in ("until", "seed", "coupling")}
    return sl.compare(setup.model(), setup.methods(), start=setup.start(), every=every, **keys)


def study(name, button=None, *, replicates, **changes):
    setup = lesson(name, button, **changes)
    model, start, until = setup.model(), setup.start(), setup.values["until"]
    return [sl.simulate(model, start=start, until=until, every=until, seed=seed) for seed in range(replicates)]


def level(run):
    return run.density[len(run.density) // 2 :].mean()


def test_every_lesson_is_whole_and_has_a_test_here():
    assert len(LESSONS) >= 10
    assert [entry["name"] for entry in gallery()] == list(LESSONS)
    for name in LESSONS:
        text = lesson_setup(name).lesson
        assert all([text.summary, text.formulas, text.tries, text.question, text.answer, "\n\n" in text.text])
        assert any(test.startswith(f"test_{name.replace('-', '_')}_") for test in globals())


@pytest.mark.parametrize("name", LESSONS)
def test_things_can_be_tried_in_any_order_and_linked_to(name):
    opening = lesson_setup(name)
    buttons = [index for index, trial in enumerate(opening.lesson.tries) if trial.button]
    for index in buttons:
        tried = opening.tried(index)
        assert tried.values != opening.values
        assert all(opening.tried(other).tried(index).values == tried.values for other in buttons)
        linked = read_link(dict(parse_qsl(write_link(tried))))
        assert (linked.problems, linked.setup.lesson) == ([], opening.lesson)
        assert write_link(linked.setup) == write_link(tried)


def test_front_lags_under_euler_and_less_under_midpoint():
    runs = race("front")
    euler, midpoint = runs.error[:, -1]
    assert euler > 0.3
    assert midpoint < euler / 2
    assert runs.bias[0, -1] > 0.98 * euler  # nearly all orange
    assert race("front", "Step 0.2").error[0, -1] < euler / 3

    scene = Scene(lesson("front", "Show the prediction"), None)
    scene.advance(10, lambda: False)
    predicted, exact, euler = scene.playback.forecast.error, *(run.state for run in scene.playback.race.processes[:2])
    assert predicted[exact & ~euler].mean() > 3 * predicted.mean()


def test_step_halved_halves_eulers_bias():
    long, short = race("step").bias.max(axis=1)
    assert 0.5 < short / long < 0.65
    assert short == approx(0.09, abs=0.01)
    midpoint = race("step", "Midpoint instead").bias.max(axis=1)
    assert midpoint[0] == approx(0.02, abs=0.006)
    assert midpoint[1] < 0.4 * midpoint[0]
    assert race("step", "Four times the rates").bias.max(axis=1)[1] > 2.5 * short


def test_tau_leaping_settles_at_the_wrong_level():
    runs = race("tau-leaping", every=0.5)
    assert [level(run) for run in (runs.exact, *runs.runs)] == approx([0.75, 0.65, 0.75], abs=0.01)
    assert runs.runs[0].clamped > 1000
    assert level(race("tau-leaping", "Step 0.05").runs[0]) == approx(0.75, abs=0.02)
    leaping, euler = map(level, race("tau-leaping", "Step 1.5", every=1.5).runs)
    assert 0.5 < leaping < 0.58
    assert euler == approx(0.75, abs=0.01)


def test_equilibrium_needs_no_more_than_euler():
    runs = race("equilibrium")
    euler, midpoint = runs.max_error[:, -1]
    assert euler < min(0.01, 1.5 * midpoint)
    assert np.ptp(runs.exact.density) < 0.02
    far = race("equilibrium", "Start at 5%")
    assert far.max_error[0, -1] == approx(0.2, abs=0.04)
    assert far.error[0, -1] < 0.01


def test_luck_that_is_not_shared_drowns_the_error():
    apart = race("luck")
    assert apart.error[:, 50:].mean(axis=1) == approx([0.44, 0.44], abs=0.01)
    spread = (2 / 3 / 96**2) ** 0.5  # of the gap between two densities, each of variance 1 / (R₀ n): about one point
    assert abs(apart.bias).max() < 4 * spread
    exact, euler = race("luck", "Share the luck").max_error[:, -1]
    assert exact == 0
    assert euler < 0.015
    exact, by_clocks = race("luck", "Use the paper’s clocks", until=3).max_error[:, -1]
    assert exact == 0 < by_clocks < 0.1


def test_threshold_parts_extinction_from_persistence():
    assert race("threshold").exact.absorbed_at is not None
    assert level(race("threshold", "R₀ = 1.25").exact) == approx(0.2, abs=0.015)
    assert level(race("threshold", "R₀ = 2").exact) == approx(0.5, abs=0.015)


def test_habitat_loss_ends_the_species_before_the_habitat():
    assert 0.5 < level(race("habitat").exact) < 0.6
    assert level(race("habitat", "Lose 50%").exact) == approx(1 / 3, abs=0.04)
    ruined, marginal = lesson("habitat", "Lose 90%").model(), lesson("habitat", lost=0.8).model()
    assert ruined.sites.size == 90
    assert ruined.capacity() < ruined.threshold < marginal.capacity()
    assert race("habitat", "Lose 90%").exact.absorbed_at is not None
    assert np.mean([run.absorbed_at is not None for run in study("habitat", replicates=100, lost=0.8)]) > 0.6


def test_magnet_orders_only_in_the_cold():
    def agreement(state):
        """With the majority of each block of 8 × 8."""
        up = state.reshape(32, 8, 32, 8).mean(axis=(1, 3))
        return np.median(np.maximum(up, 1 - up))

    cold, warm = race("magnet").exact, race("magnet", "β = 0.7, from 90%").exact
    assert agreement(cold.final) > 0.9 > 0.7 > agreement(warm.final)
    assert abs(cold.density[-1] - 0.5) < 0.15
    assert level(warm) == approx(0.5, abs=0.01)
    assert level(race("magnet", "β = 1.5, from 90%").exact) == approx(0.93, abs=0.005)


def test_reach_brings_the_run_to_the_mean_field():
    near = lesson("reach")
    assert sl.mean_field(near.model(), start=0.5, until=60, every=60).density[-1] == approx(1 / 3, abs=1e-3)
    assert race("reach").exact.density[-1] < 0.03
    assert 0.21 < level(race("reach", "Reach 2").exact) < 0.25
    assert level(race("reach", "Reach 10").exact) == approx(1 / 3, abs=0.015)


def test_voter_opinions_win_by_their_share():
    assert race("voter").exact.absorbed_at is not None
    runs = study("voter", "Start at 80%", replicates=100)
    assert 100 < np.median([run.absorbed_at or np.inf for run in runs]) < 500
    assert np.mean([run.density[-1] for run in runs]) == approx(0.8, abs=3 * (0.8 * 0.2 / 100) ** 0.5)
    assert min(race("voter", "Add noise").exact.density) > 0.2
