"""Small surveys, and their likelihoods computed the obvious way."""

import numpy as np
from scipy.linalg import expm

import spinleap as sl
from oracle import all_states, generator

PATCHES = sl.Points([[0, 0], [1, 0.3], [0.4, 1.2], [1.9, 1.4]], area=[1, 2, 0.6, 1.4], labels=list("ABCD"))


def drawn_survey(model, gaps, seed, detection=1, missing=0):
    """From the master equation, so that it owes nothing to the engine's loops. The first date is seen whole."""
    rng, states, matrix = np.random.default_rng(seed), all_states(model.sites.size), generator(model)
    rows = [len(states) - 1]
    for gap in gaps:
        chances = expm(gap * matrix)[rows[-1]].clip(0)
        rows.append(rng.choice(len(states), p=chances / chances.sum()))
    presence = states[rows]
    presence[1:] *= rng.random(presence[1:].shape) < detection
    presence[1:][rng.random(presence[1:].shape) < missing] = np.nan
    times = np.append(0, np.cumsum(gaps))
    return sl.Survey(model.sites, range(len(times)), times, presence)


def exact_log_likelihood(model, survey, detection=1):
    """The forward algorithm over all states, from a first date at which all sites are on."""
    states, matrix, gaps = all_states(model.sites.size), generator(model), np.diff(survey.times)
    steps = {gap: expm(gap * matrix) for gap in set(gaps)}
    seen = survey.presence.reshape(len(survey.times), 1, -1)
    evidence = np.where(seen == 1, detection * states, np.where(seen == 0, 1 - detection * states, 1)).prod(axis=2)
    chances, total = np.eye(len(states))[-1], 0.0
    for gap, weights in zip(gaps, evidence[1:], strict=True):
        chances = chances @ steps[gap] * weights
        total += np.log(chances.sum())
        chances /= chances.sum()
    return total


def finished(model, survey, **arguments):
    """A fit, with no warnings and in this thread."""
    fitting = sl.Fitting(model, survey, **{"seed": 1, **arguments})
    list(fitting.run_here(lambda: None))
    return fitting.result()
