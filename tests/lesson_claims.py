"""Holds the words of a lesson's step to its runs."""

import re
from functools import cached_property

import numpy as np

import spinleap as sl
from spinleap_app.setup.edits import edited
from spinleap_app.setup.lessons import lesson_setup

_NUMBER_WORDS = "two|three|four|five|six|seven|eight|nine|ten|ninety|hundreds?|half|third|quarter|fifth|tenth"
_NUMBER = re.compile(rf"[\d½⅔⅘]+|\b(?:{_NUMBER_WORDS})\b", re.IGNORECASE)


class Step:
    def __init__(self, in_link, **changes):
        self.setup = lesson_setup(in_link)
        self._in_link, step = in_link, self.setup.lesson.step
        for key, value in changes.items():
            self.setup = edited(self.setup, key, value)
        self.scenario = self.setup.scenario
        self.model = self.scenario.model
        self._words = self._unchecked = "\n".join([step.text, step.question, step.correct, step.answer])

    def but(self, **changes):
        """The step as it is once a student has moved some controls."""
        return Step(self._in_link, **changes)

    def claims(self, phrase, holds):
        assert phrase in self._words, f"{self._in_link} no longer says {phrase!r}."
        assert np.all(holds), f"{self._in_link} says {phrase!r}, which is not so."
        self._unchecked = self._unchecked.replace(phrase, "…")

    @property
    def unchecked_numbers(self):
        return _NUMBER.findall(self._unchecked)

    @property
    def steps(self):
        return [method.step for method in self.scenario.methods]

    def race(self, seed=None, every=None):
        scenario = self.scenario
        return sl.compare(
            self.model,
            scenario.methods,
            start=scenario.start,
            until=scenario.until,
            every=every,
            seed=scenario.seed if seed is None else seed,
            coupling=scenario.coupling,
        )

    @cached_property
    def races(self):
        """On the lesson's own seed and on another, so that no claim holds by the luck of one."""
        return [self.race(), self.race(seed=101)]

    def each(self, measure):
        """Has the seeds on its last axis."""
        return np.array([measure(race) for race in self.races]).T

    def exact_runs(self, count):
        start, until = self.scenario.start, self.scenario.until
        return [sl.simulate(self.model, start=start, until=until, every=until / 20, seed=seed) for seed in range(count)]

    def mean_field(self):
        """Its density at the end. From an even start on a periodic lattice, that is the same at any size."""
        assert self.model.sites.periodic
        small, until = edited(self.setup, "size", 24).scenario, self.scenario.until
        return sl.mean_field(small.model, start=small.start, until=until, every=until).density[-1]


def near(values, target, within):
    return abs(np.asarray(values) - target) <= within


def level(run):
    """The mean density over the last third of a run."""
    return run.density[2 * len(run.density) // 3 :].mean()


def exact_level(race):
    return level(race.exact)


def last_error(race):
    return race.error[:, -1]


def peak_error(race):
    return race.max_error[:, -1]


def peak_bias(race):
    return race.bias.max(axis=1)
