"""Power from monthly generation alone: a given curve, whose wind is scaled until its months match the meter.

    capacity factor = c(v exp(b₀ + b·s))

c is the curve as a farm sees it, and s holds waves of the season. Months cannot show a daily cycle, so that stays the
reanalysis's.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from windscen.models.common.calendar import LEAP_DAYS
from windscen.models.power.screening import IMPOSSIBLE, Use
from windscen.models.power.weather import Weather, waves

LEAST_MONTHS = 6
SPEEDS = np.arange(0, 60, 0.1)
# Where a site has no curve: power rises with the cube of speed from cut-in to rated, as on a low-wind turbine.
PLAIN_CURVE = ((SPEEDS**3 - 3.0**3) / (10.5**3 - 3.0**3)).clip(0, 1)

_WIND_SPREAD = 0.2  # of the farm's wind around the reanalysis, as a share; it rounds a turbine's curve off
_MOST_OF_CAPACITY = 0.95  # a farm seldom has all its turbines running
_YEARLY = waves(np.arange(LEAP_DAYS) / LEAP_DAYS, 2)
_MONTHLY_ERROR = 0.03  # of capacity; larger errors count less, as they are mostly faults of the farm
_SEASONAL_PRIOR = 0.06  # the usual size of a seasonal term; it holds them back where months are few
_OUTAGE_SHARE = 0.5  # of what the month's wind should have given
_RAMP_SHARE = 0.75


@dataclass(frozen=True)
class ScaledCurve:
    curve: np.ndarray  # c at `SPEEDS`
    coefficients: np.ndarray  # b₀, then b


def as_farm(curve: np.ndarray) -> np.ndarray:
    """A turbine's curve at `SPEEDS`, averaged over the winds that the farm may really have. It has no cut-out."""
    rising = np.maximum.accumulate(curve) / curve.max()
    factors = 1 + _WIND_SPREAD * special.ndtri((np.arange(21) + 0.5) / 21)
    return _MOST_OF_CAPACITY * np.interp(np.outer(factors, SPEEDS), SPEEDS, rising).mean(0)


def predict(model: ScaledCurve, weather: Weather) -> np.ndarray:
    scale = np.exp(model.coefficients[0] + model.coefficients[1:] @ _YEARLY)
    return np.interp(weather.speed * scale[weather.day], SPEEDS, model.curve).astype(np.float32)


def _month_means(model: ScaledCurve, weather: Weather, month: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(month, predict(model, weather), count) / np.bincount(month, minlength=count).clip(1)


def _fit(curve: np.ndarray, weather: Weather, month: np.ndarray, observed: np.ndarray) -> ScaledCurve:
    known = np.isfinite(observed)

    def errors(coefficients: np.ndarray) -> np.ndarray:
        made = _month_means(ScaledCurve(curve, coefficients), weather, month, len(observed))
        return np.append((made - observed)[known] / _MONTHLY_ERROR, coefficients[1:] / _SEASONAL_PRIOR)

    def jacobian(coefficients: np.ndarray) -> np.ndarray:
        return optimize.approx_fprime(coefficients, errors, 1e-3)  # the default step is lost in single precision

    start = np.append(np.log(7.5 / weather.speed.mean()), np.zeros(len(_YEARLY)))
    return ScaledCurve(curve, optimize.least_squares(errors, start, jacobian, loss="soft_l1", f_scale=2, xtol=1e-3).x)


def fit(
    curve: np.ndarray, weather: Weather, month: np.ndarray, observed: np.ndarray, trains: np.ndarray
) -> tuple[ScaledCurve | None, np.ndarray]:
    """The model, or None if too few months are sound, and each month's `Use`.

    `weather` has the hours of the metered months, with no gaps, and `month` gives each one's place in `observed`,
    the capacity factors in order of time. Only the months that `trains` marks are fitted.
    """
    use = np.full(len(observed), Use.FITTED, np.uint8)
    use[observed <= 0] = Use.OUTAGE
    use[np.append(False, np.diff(observed) == 0) & (observed > 0)] = Use.STUCK_METER
    use[observed > IMPOSSIBLE] = Use.ABOVE_CAPACITY
    model = None
    for _ in range(3):  # each round fits without the faults that the one before it found
        sound = (use == Use.FITTED) & trains
        if sound.sum() < LEAST_MONTHS:
            return None, use
        model = _fit(curve, weather, month, np.where(sound, observed, np.nan))
        share = observed / _month_means(model, weather, month, len(observed)).clip(1e-6)
        use[(share < _OUTAGE_SHARE) & (use == Use.FITTED)] = Use.OUTAGE
        use[np.logical_and.accumulate(share < _RAMP_SHARE)] = Use.COMMISSIONING
        if ((use == Use.FITTED) & trains).sum() == sound.sum():
            break
    return model, use
