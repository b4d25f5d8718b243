"""A one-step solver of the mean field, whose steps need not be as short as the time in which a site relaxes."""

from collections.abc import Callable

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.models.drift import Rates

RatesAt = Callable[[Doubles], Rates]
_STRICTNESS = 2  # which keeps steps as short as those of RK45, so that a parabola fits the rates in each as well


def _phi(x: Doubles) -> list[Doubles]:
    """φₖ(x) = Σⱼ xʲ / (j + k)! for k = 1, 2, 3: upwards from the exponential, or near 0 down from the series."""
    near = abs(x) < 0.1
    small, large = np.where(near, x, 0), np.where(near, 1, x)
    third = np.polyval(1 / np.cumprod(np.arange(1.0, 12))[:1:-1], small)
    first = np.expm1(large) / large
    second = (first - 1) / large
    series = 1 + small * (0.5 + small * third), 0.5 + small * third, third
    return [np.where(near, *both) for both in zip(series, (first, second, (second - 0.5) / large), strict=True)]


def _step(rates_at: RatesAt, field: Doubles, rates: Rates, length: float) -> Doubles:
    """The exponential Runge–Kutta method of Cox and Matthews, which takes the decay at rate q⁺ + q⁻ exactly."""
    total = rates.up + rates.down

    def rest(at: Doubles) -> Doubles:
        return rates_at(at).drift(at) + total * at

    kept, gained = np.exp(-total * length / 2), length / 2 * _phi(-total * length / 2)[0]
    early = rest(half := kept * field + gained * rates.up)
    late = rest(kept * field + gained * early)
    end = rest(kept * half + gained * (2 * late - rates.up))
    one, two, three = _phi(-total * length)
    gain = (one - 3 * two + 4 * three) * rates.up + (2 * two - 4 * three) * (early + late) + (4 * three - two) * end
    return np.asarray(kept * kept * field + length * gain)


class RelaxingSolver:
    """It has the members of SciPy's `RK45` that are used, and the `rates` at `t`.

    A step's error is judged by taking it in two halves.
    """

    def __init__(
        self, rates_at: RatesAt, time: float, field: Doubles, trial: float, longest: float, tolerance: float
    ) -> None:
        self.t, self.y, self.h_abs = time, field, trial
        self._rates_at, self.rates, self._longest, self._tolerance = rates_at, rates_at(field), longest, tolerance

    def step(self) -> str | None:
        """Returns the reason, if it fails."""
        rates_at, time, field, rates = self._rates_at, self.t, self.y, self.rates
        while time + (length := min(self.h_abs, self._longest)) > time:
            middle = _step(rates_at, field, rates, length / 2)
            end = _step(rates_at, middle, rates_at(middle), length / 2)
            gaps = (end - _step(rates_at, field, rates, length)) / (self._tolerance * (0.01 + abs(end)))
            error = _STRICTNESS * float(np.sqrt(np.mean(gaps**2)))
            self.h_abs = length * float(np.clip(0.9 * np.nan_to_num(error + 1e-9, nan=1e9) ** -0.25, 0.2, 5))
            if error <= 1:
                self.t, self.y, self.rates = time + length, end, rates_at(end)
                self._within = lambda at: _step(rates_at, field, rates, at - time)
                return None
        return "its steps are too short to tell apart."

    def dense_output(self) -> Callable[[float], Doubles]:
        """The field at a time within the last step."""
        return self._within
