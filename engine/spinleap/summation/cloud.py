"""Points with a kernel: the weights sᵢⱼ = receiveᵢ · k(dᵢⱼ) · sendⱼ, before any way of summing them."""

from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Indices
from spinleap.core.formulas import call_profile, compile_profile
from spinleap.core.jit import inlined
from spinleap.core.ranking import among_least
from spinleap.kernels import Kernel


class Profile(NamedTuple):
    """A kernel, for compiled loops."""

    one: int
    many: int
    constants: Doubles

    @classmethod
    def of(cls, kernel: Kernel) -> "Profile":
        one, many = compile_profile(type(kernel).profile)
        return cls(one.address, many.address, np.array(astuple(kernel)))


class Cloud(NamedTuple):
    places: Doubles  # (3, n): unused axes are zero
    receive: Doubles
    send: Doubles
    profile: Profile


@inlined
def weight_at(profile: Profile, squared_distance: float) -> float:
    return call_profile(profile.one, profile.constants, np.sqrt(squared_distance))  # type: ignore[no-any-return]


@inlined
def kernel_between(cloud: Cloud, i: int, j: int) -> float:
    x, y, z = cloud.places[0], cloud.places[1], cloud.places[2]
    return weight_at(cloud.profile, (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 + (z[i] - z[j]) ** 2)


def halves(places: Doubles, sites: Indices, most: int) -> list[Indices]:
    """Split sites at the median of their longest axis, again and again, into groups of at most `most`."""
    if len(sites) <= most:
        return [sites]
    own = places[:, sites]
    lower = among_least(own[np.argmax(np.ptp(own, axis=1))], len(sites) // 2)
    return halves(places, sites[lower], most) + halves(places, sites[~lower], most)
