"""Each step of each lesson is run, and held to what it says. A number that no test checks is a failure."""

import numpy as np
import pytest

import spinleap as sl
from lesson_claims import Step, exact_level, last_error, level, near, peak_bias, peak_error
from spinleap.theory.forecast import Forecast
from spinleap_app.setup.lessons import LESSONS, lesson_setup


@pytest.fixture
def steps(request):
    """The steps of the lesson that the test is named after."""
    name = next(name for name in LESSONS if request.node.name.startswith(f"test_{name.replace('-', '_')}_"))
    steps = [Step(f"{name}:{number + 1}") for number in range(len(lesson_setup(name).lesson.steps))]
    yield steps
    assert [step.unchecked_numbers for step in steps] == [[]] * len(steps)


def test_every_lesson_has_a_test_here():
    assert len(LESSONS) >= 10
    for name in LESSONS:
        assert any(test.startswith(f"test_{name.replace('-', '_')}_") for test in globals())


def test_a_number_that_is_wrong_or_unchecked_is_caught():
    step = Step("luck")
    assert step.unchecked_numbers == ["44"]
    with pytest.raises(AssertionError, match="not so"):
        step.claims("44%", [True, False])
    with pytest.raises(AssertionError, match="no longer says"):
        step.claims("45%", True)


def test_front_lags_under_euler_and_less_under_midpoint(steps):
    first, again, shorter, theory, midpoint = steps
    first.claims("Orange sites should be infected", first.each(peak_bias)[0] > 0.98 * first.each(peak_error)[0])
    again.claims("all three runs get new", len(again.steps) == 2 and again.scenario.seed != first.scenario.seed)
    again.claims("Behind again", again.race().bias[0, -1] > 0.15)
    shorter.claims("from 1 to 0.2", (first.steps[0], shorter.steps[0]) == (1, 0.2))
    shorter.claims("five times as many steps", first.steps[0] == 5 * shorter.steps[0])
    shorter.claims("Roughly 40% as many", near(shorter.each(last_error)[0] / first.each(last_error)[0], 0.4, 0.15))

    race, forecast = theory.race(), Forecast(theory.model, theory.scenario.start, with_error=True, rough=True)
    forecast.advance(theory.scenario.until)
    predicted = forecast.error.reshape(race.exact.final.shape)
    radius = np.hypot(*(np.indices(predicted.shape) - len(predicted) // 2))
    ring = radius[race.exact.final & ~race.runs[0].final].mean()
    theory.claims("The third picture", len(theory.steps) == 1 and theory.setup.lesson.settings["bias"])
    theory.claims("finds the ring, but too far out", ring < np.average(radius, weights=predicted) < 2 * ring)

    wrong = midpoint.each(last_error)
    midpoint.claims("At step 0.5", midpoint.steps == [0.5, 0.5])
    midpoint.claims("under half as many", wrong[1] < wrong[0] / 2)


def test_step_halved_halves_eulers_bias(steps):
    first, halved, same_work, exercise, faster = steps
    first.claims("2% of the sites", first.scenario.start == 0.02)
    first.claims("step of 0.5", first.steps == [0.5])
    first.claims("about 17 percentage points", near(first.each(peak_bias), 0.17, 0.015))

    long, short = halved.each(peak_bias)
    halved.claims("step of 0.25", halved.steps == [0.5, 0.25])
    halved.claims("About half", near(short / long, 0.5, 0.08))
    tenth = first.but(step=0.05).race().bias.max()
    halved.claims("ten times the accuracy takes ten times the steps", near(long / tenth, 10, 3))

    euler, midpoint = same_work.each(peak_bias)
    same_work.claims(
        "twice the sums of an Euler step. So set Euler at 0.25 against midpoint at 0.5", same_work.steps == [0.25, 0.5]
    )
    same_work.claims("about 2 points too low", near(midpoint, 0.02, 0.009))
    same_work.claims("Euler about 9", near(euler, 0.09, 0.01))

    under, over = (
        exercise.but(method=pair).each(peak_error) for pair in ("euler:0.1,midpoint:0.6", "euler:0.17,midpoint:0.9")
    )
    exercise.claims("under 5% wrong", exercise.each(peak_error) > 0.05)
    exercise.claims("About 0.13 for Euler, and about 0.75 for midpoint", (under < 0.05) & (over > 0.05))

    rates = np.array([[step.model.infection, step.model.recovery] for step in (first, faster)])
    faster.claims("step at 0.5", faster.steps == [0.5, 0.5])
    faster.claims("four times as large", rates[1] == 4 * rates[0])
    faster.claims("still under 5% wrong?\nNo", faster.each(last_error)[1] > 0.07)
    faster.claims("as if the step were 2", near(faster.each(peak_error), exercise.but(step=2).each(peak_error), 0.03))


def test_tau_leaping_settles_at_the_wrong_level(steps):
    def levels(step):
        """At the ends of steps."""
        race = step.race(every=step.steps[0])
        return [level(run) for run in (race.exact, *race.runs)]

    first, settles, exercise, long = steps
    first.claims("0 or 1. After two recoveries it is at −1, and has to be clamped", first.race().runs[0].clamped > 1000)
    exact, leaping, _ = levels(settles)
    settles.claims("steady level of 75%", near([settles.scenario.start, exact], 0.75, 0.01))
    settles.claims("about 65%", near(leaping, 0.65, 0.015))
    within, beyond = (levels(exercise.but(step=step))[1] for step in (0.08, 0.16))
    assert exercise.setup.lesson.step.guide == 0.72
    exercise.claims("within 3 points of 75%?\n\nAbout 0.1", beyond < 0.72 < within)
    _, leaping, euler = levels(long)
    long.claims("step of 1.5", long.steps == [1.5, 1.5] and leaping < 0.6)
    long.claims("stays at 75%", near(euler, 0.75, 0.01))


def test_equilibrium_needs_no_more_than_euler(steps):
    steady, far, shock, timing = steps
    runs = sl.simulate(steady.model, start=steady.scenario.start, until=1, every=1, seed=1, keep_states=True)
    steady.claims(
        "A third of the sites change in each step", near((runs.states[0] != runs.states[1]).mean(), 1 / 3, 0.03)
    )
    steady.claims("under 1% go wrong", steady.each(peak_error) < 0.01)
    steady.claims("hundreds of others", 200 < 4 * np.pi * steady.model.kernel.scale**2 < 1000)

    far.claims("5% of the sites", far.scenario.start == 0.05)
    far.claims("still 1", far.steps == [1, 1])
    far.claims("It arrives late, but it arrives", (far.each(peak_bias)[0] > 0.15) & (far.each(last_error)[0] < 0.01))

    disturbed = shock.but(recovery=1.0, until=14).race().error[0]
    shock.claims("up to 1. The error jumps at the mark, and then fades", disturbed.max() > 2 * disturbed[-1])

    timing.claims("at time 4", timing.scenario.until == 4)
    timing.claims("step of 1", timing.steps == [1, 1])
    timing.claims("Over a fifth", near(timing.each(last_error)[0], 0.225, 0.025))


def test_luck_that_is_not_shared_drowns_the_error(steps):
    apart, counted, shared, growing = steps
    for step in apart, counted:
        step.claims("44%", near(step.each(lambda race: race.error[:, 50:].mean(axis=1)), 0.44, 0.01))
    counted.claims("About 1 point", near(counted.each(lambda race: np.sqrt((race.bias**2).mean())), 0.01, 0.006))
    exact, euler = shared.each(peak_error)
    shared.claims(
        "About 0.3%", near(shared.each(lambda race: race.error[1, 50:].mean()), 0.003, 0.0015) & (euler < 0.01)
    )
    shared.claims("two exact runs are identical", exact == 0)
    euler, midpoint = growing.each(last_error)
    growing.claims("Euler errs and midpoint hardly does", (euler > 0.08) & (midpoint < 0.04))
    growing.claims("chance drowns", near(growing.but(coupling="independent").each(last_error), 0.5, 0.03))


def test_threshold_parts_extinction_from_persistence(steps):
    def reproduction(step):
        return step.model.infection / step.model.recovery

    first, below, above, lockdown = steps
    first.claims("R₀ = 2", reproduction(first) == 2)
    first.claims("until half are ill", near(first.each(exact_level), 0.5, 0.02))
    below.claims("to 0.8, but let half", (reproduction(below), below.scenario.start) == (0.8, 0.5))
    below.claims("It dies out", [run.absorbed_at is not None for run in below.but(until=100).exact_runs(2)])
    dying, lasting = (below.but(infection=infection, until=200).mean_field() for infection in (0.95, 1.05))
    below.claims("threshold is R₀ = 1", dying < 1e-4 < 0.04 < lasting)
    above.claims("1.25, and again half", (reproduction(above), above.scenario.start) == (1.25, 0.5))
    for phrase in "At 20%", "With a fifth ill, four contacts in five are healthy, and 1.25 × ⅘ = 1":
        above.claims(phrase, near(above.each(exact_level), 0.2, 0.02))
    lockdown.claims("R₀ is 2", reproduction(lockdown) == 2)
    less, more = (
        lockdown.but(infection=2 * kept, chance=0.5, size=96).exact_runs(1)[0].density[-1] for kept in (0.6, 0.4)
    )
    lockdown.claims("more than half, which takes R₀ below 1", more < 0.005 < 0.1 < less)


def test_habitat_loss_ends_the_species_before_the_habitat(steps):
    def patches(step):
        return int((step.model.contributions() > 0).sum())

    def occupied(step):
        return np.mean([level(run) for run in step.exact_runs(5)]) * step.model.sites.size / patches(step)

    def share_extinct(step):
        return np.mean([run.absorbed_at is not None for run in step.exact_runs(60)])

    whole, halved, ruined, marginal, exercise = steps
    whole.claims("A little over half", patches(whole) == 900 and 0.5 < occupied(whole) < 0.6)
    halved.claims("Half of the patches", patches(halved) == 450)
    halved.claims("About a third", near(occupied(halved), 1 / 3, 0.04))
    ruined.claims("Ninety good patches", patches(ruined) == 90)
    ruined.claims(
        "now below a threshold", ruined.model.capacity() < ruined.model.threshold and share_extinct(ruined) > 0.9
    )
    marginal.claims(
        "80% lost, λ is still above", patches(marginal) == 180 and marginal.model.capacity() > marginal.model.threshold
    )
    marginal.claims("most runs die out by time 100", marginal.scenario.until == 100 and share_extinct(marginal) > 0.7)

    def capacity_without(removed):
        sites, kept = exercise.model.sites, np.setdiff1d(np.arange(900), removed)
        model = sl.Hanski(
            sl.Points(sites.xy[kept], sites.area[kept]), exercise.model.kernel, colonisation=1, extinction=1
        )
        return model.capacity() / exercise.model.capacity(), kept[model.contributions().argmax()]

    largest = []
    for _ in range(3):
        largest.append(capacity_without(largest)[1])
    exercise.claims("by a tenth with three patches?\n\nYes", capacity_without(largest)[0] < 0.9)
    at_random = [capacity_without(np.random.default_rng(seed).choice(900, 3))[0] for seed in range(5)]
    exercise.claims("Three patches at random would hardly", np.median(at_random) > 0.99)


def test_magnet_orders_only_in_the_cold(steps):
    def agreement(step):
        """With the majority of each block of 8 × 8. Chance alone gives 0.55."""
        up = step.exact_runs(1)[0].final.reshape(20, 8, 20, 8).mean(axis=(1, 3))
        return np.median(np.maximum(up, 1 - up))

    cold, warm, cooled, exercise = steps
    cold.claims("At β = 1.5, domains grow", cold.model.beta == 1.5 and agreement(cold) > 0.85)
    warm.claims("0.7, and start with 90%", (warm.model.beta, warm.scenario.start) == (0.7, 0.9))
    warm.claims("Half", near(warm.exact_runs(1)[0].density[-1], 0.5, 0.025))
    cooled.claims("1.5, and start with only 60%", (cooled.model.beta, cooled.scenario.start) == (1.5, 0.6))
    for phrase in "Over 90%", "settles at 93%":
        cooled.claims(phrase, near([run.density[-1] for run in cooled.exact_runs(2)], 0.93, 0.01))
    below, above = (cooled.but(beta=beta, until=200).mean_field() for beta in (0.95, 1.05))
    for step, phrase in (cooled, "Above β = 1 this equation has a solution besides m = 0"), (exercise, "Near β = 1"):
        step.claims(phrase, below < 0.501 < 0.6 < above)
    melted, held = (agreement(exercise.but(beta=beta, until=25)) for beta in (0.8, 1.3))
    exercise.claims("At 0.8 they are gone, and at 1.3 they hold", melted < 0.62 < 0.75 < held)


def test_reach_brings_the_run_to_the_mean_field(steps):
    def neighbours(step):
        return int((np.hypot(*(np.indices((41, 41)) - 20)) <= step.model.kernel.radius).sum()) - 1

    def levels(step):
        return np.array([level(run) for run in step.exact_runs(2)])

    four, twelve, many, exercise = steps
    four.claims("R₀ = 1.5", four.model.infection / four.model.recovery == 1.5 and neighbours(four) == 4)
    four.claims("a third infected", near(four.mean_field(), 1 / 3, 1e-3))
    four.claims("dwindles", levels(four) < 0.1)
    twelve.claims("12 neighbours", neighbours(twelve) == 12)
    twelve.claims("about a quarter", near(levels(twelve), 0.25, 0.03))
    many.claims("316 neighbours", neighbours(many) == 316)
    many.claims("within 2 points", near(levels(many), many.mean_field(), 0.02))
    exercise.claims("four neighbours. Recovery is 1", (neighbours(exercise), exercise.model.recovery) == (4, 1))
    exercise.claims(
        "threshold is 1", exercise.but(infection=0.9).mean_field() < 1e-3 < exercise.but(infection=1.1).mean_field()
    )
    exercise.claims("1.5, where it dies", levels(exercise.but(infection=1.5)) < 0.03)
    exercise.claims("1.8, where it lasts", levels(exercise.but(infection=1.8)) > 0.2)


def test_voter_opinions_win_by_their_share(steps):
    first, waited, ahead, noisy = steps
    first.claims("400 voters", first.model.sites.size == 400)
    for step in waited, ahead:
        assert (step.scenario.methods, step.scenario.coupling) == ((sl.Exact(),) * 4, "independent")
    waited.claims("Five such villages", 1 + len(waited.scenario.methods) == 5)
    times = [run.absorbed_at or np.inf for run in waited.exact_runs(25)]
    waited.claims("All agree", np.isfinite(times).mean() > 0.9)
    waited.claims("a few hundred units", 150 < np.median(times) < 600)
    ahead.claims("80%", ahead.scenario.start == 0.8)
    wins = np.mean([run.density[-1] for run in ahead.but(size=8).exact_runs(200)])  # the same law in any village
    ahead.claims("4 times in 5", near(wins, 0.8, 3.5 * (0.8 * 0.2 / 200) ** 0.5))
    noisy.claims("once in 20", noisy.model.noise == 1 / 20)
    noisy.claims("back towards a half", [near(run.density, 0.5, 0.35) for run in noisy.exact_runs(3)])


def test_allee_effect_has_a_tipping_point(steps):
    def ends(step):
        return np.array([run.density[-1] for run in step.exact_runs(2)])

    dense, sparse, typed, clumped, stepped = steps
    dense.claims("From 30% the plants spread to 80%", dense.scenario.start == 0.3 and near(ends(dense), 0.8, 0.015))
    sparse.claims("from 14%", sparse.scenario.start == 0.14)
    sparse.claims("It dies out", ends(sparse) < 0.01)
    below, above = (sparse.but(chance=chance, until=100).mean_field() for chance in (0.195, 0.205))
    sparse.claims("Below 20%, deaths outrun seeds", below < 1e-3 < 0.79 < above)

    typed.claims("lets 5% take over?\n\nTry b * v", typed.scenario.start == 0.05 and ends(typed.but(up="b * v")) > 0.8)
    assert all(ends(typed) < 0.01)

    clumped.claims("from 14%", clumped.scenario.start == 0.14)
    clumped.claims("a third as far", 3 * clumped.model.kernel.scale == sparse.model.kernel.scale)
    clumped.claims("It survives", stepped.each(lambda race: race.exact.density[-1] - race.exact.density.min()) > 0.02)
    clumped.claims("The mean field sees only the average, and dies", clumped.mean_field() < 1e-3)

    def wrong_in_clumps(race):
        """The share of Euler's wrong sites that are in blocks of 8 × 8 which are mostly wrong."""
        wrong = (race.exact.final != race.runs[0].final).reshape(18, 8, 18, 8).mean(axis=(1, 3))
        return wrong[wrong > 0.5].sum() / wrong.sum()

    stepped.claims("the same start", (stepped.model, stepped.scenario.start) == (clumped.model, 0.14))
    stepped.claims("at step 0.25", stepped.steps == [0.25, 0.25])
    stepped.claims("Whole clumps", stepped.each(wrong_in_clumps) > 0.2)
    euler, midpoint = stepped.each(last_error)
    stepped.claims("midpoint does about as badly as Euler", midpoint > 0.6 * euler)


def jump_times(step, seeds=4):
    """When each exact run first reaches the woods east of the firebreak, and infinity if it never does."""
    sites, scenario = step.model.sites, step.scenario
    east = sites.mask & ((np.arange(sites.shape[1]) + 0.5) * sites.spacing > 16 + 2.5)
    for seed in scenario.seed, *range(101, 100 + seeds):
        race = sl.Race(step.model, [], start=scenario.start, seed=seed)
        while race.time < scenario.until and not race.exact.state[sites.flat(east)].any():
            race.advance(race.time + 0.5)
        yield race.time if race.time < scenario.until else np.inf


def test_firebreak_stops_a_gaussian_and_is_jumped_by_a_heavy_tail(steps):
    first, held, jumped, wider, own = steps
    widths = [step.scenario.table("sites").get("firebreak", 0) for step in steps]
    first.claims(
        "Gaussian of scale 350 m",
        first.model.kernel == sl.Gaussian(0.35) and "km" in repr(first.model.sites.georeference),
    )
    first.claims("Euler’s front lags", first.each(peak_bias) > 0.1)

    held.claims("2 km wide", widths[1] == 2)
    held.claims("Spared", spared := np.isinf(list(jump_times(held))))
    held.claims("nearly six scales", 5.5 < widths[1] / held.model.kernel.scale < 6)

    soon, late = np.array(list(jump_times(jumped, seeds=40))), np.array(list(jump_times(wider, seeds=40)))
    jumped.claims("Keep the strip and the scale", jumped.model.sites == held.model.sites)
    jumped.claims("to the power −4", jumped.model.kernel == sl.PowerLaw(0.35, 4))
    jumped.claims("It is jumped", soon < 10)
    assert (wider.scenario.start <= jumped.scenario.start).all()  # the same place, so the width is the cause
    wider.claims("to 6 km", widths[3] == 3 * widths[2] == 6)
    wider.claims("The jump comes later, but it comes", soon.mean() + 1 < late.mean() < 15)

    own.claims("Gaussian again", own.model == first.model)
    own.claims("One of 0.5 km is soon crossed", np.array(list(jump_times(own.but(firebreak=0.5)))) < 10)
    own.claims("one of 2 km holds", spared)


def test_fit_misses_by_euler_and_covers_exactly(steps):
    guessed, euler, exact, checked, fitted = steps
    survey, truth = guessed.scenario.survey, sl.made_up_survey().truth
    guessed.claims("400 trees were inspected once a year, six times", survey.presence.shape == (6, 400))

    def ends(step):
        return [run.density[-1] for run in step.exact_runs(20)]

    guessed.claims("it falls behind", np.max(ends(guessed)) < survey.density[-1] - 0.2)
    fitting = sl.Fitting(guessed.model, survey, free=list(truth), seed=1, most_sweeps=250)
    result = fitting.finish()
    euler.claims("Too high", fitting.approximate[sl.Euler].intervals["infection"].low > truth["infection"])
    euler.claims("misses the true 1.6", truth["infection"] == 1.6)
    exact.claims(
        "all three of its intervals", [low < truth[name] < high for name, (low, high) in result.intervals.items()]
    )
    checked.claims("Nearly all that was observed", result.check(100).share_outside < 0.15)
    values = fitted.model.parameter_values()
    fitted.claims("the exact estimates", [near(values[name] / own, 1, 0.08) for name, own in result.estimates.items()])
    fitted.claims("runs follow the survey", near(np.mean(ends(fitted)), survey.density[-1], 0.06))
