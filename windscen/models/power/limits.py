"""Hours under a limit. What was generated then is a lower bound on what was available.

Leaving those hours out would bias a fit toward nights and calm days. Each is given instead its expected value, knowing
that it was at least what was generated: the Buckley-James method, with Kaplan-Meier's distribution of the residuals.
"""

import numpy as np

from windscen.models.power import effective_wind
from windscen.models.power.weather import Weather

_ROUNDS = 3  # of estimating and refitting; by then the estimates move by about 0.1% of capacity
_LEVEL_GROUPS = 8  # residuals differ with the level of power, so each group has its own distribution


def expected_above(residuals: np.ndarray, is_bound: np.ndarray) -> np.ndarray:
    """Each lower bound replaced by the mean of the distribution beyond it. Exact values stay."""
    order = np.lexsort((is_bound, residuals))
    ordered, exact = residuals[order], ~is_bound[order]
    exact[-1] = True  # nothing is known beyond the largest value, so the last of the probability lies there
    survival = np.cumprod(1 - exact / np.arange(len(order), 0, -1))
    mass = -np.diff(survival, prepend=1)
    mean_beyond = np.cumsum((mass * ordered)[::-1])[::-1] / np.cumsum(mass[::-1])[::-1]
    found = np.empty(len(order))
    found[order] = np.where(exact, ordered, mean_beyond)
    return found


def available(weather: Weather, rows: np.ndarray, generated: np.ndarray, is_bound: np.ndarray) -> np.ndarray:
    """The capacity factor that was available at `rows`: as generated, or estimated where that is a lower bound."""
    if not is_bound.any():
        return generated
    seasonal = effective_wind.covers_the_seasons(weather.day[rows[~is_bound]])
    estimate, known = generated.copy(), ~is_bound
    for _ in range(_ROUNDS):
        model = effective_wind.fit(weather, rows[known], estimate[known], with_context=True, seasonal=seasonal)
        level = effective_wind.predict(model, weather, rows)
        for group in np.array_split(np.argsort(level), _LEVEL_GROUPS):
            estimate[group] = level[group] + expected_above((generated - level)[group], is_bound[group])
        estimate, known = estimate.clip(0, 1), np.ones(len(rows), bool)
    return estimate
