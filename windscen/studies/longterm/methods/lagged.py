"""The paper's regression, with the reference's neighbouring hours and a slope that turns with the wind."""

import numpy as np

from windscen.models.longterm import mcp
from windscen.studies.longterm.method import ExtensionMethod

_LAGS_H = (-6, -3, -2, -1, 1, 2, 3, 6)  # weather reaches a mast hours before or after it reaches a reanalysis cell
# Over a trade wind's narrow arc the harmonics are collinear, and would give wild speeds outside it.
_DIRECTION_RIDGE = 0.03  # of the sum of squared speeds


def _yearly_wave(month: np.ndarray) -> mcp.Terms:
    """One or two years cannot tell a month's own error from that year's weather; a smooth cycle they can."""
    return [wave(np.float32(np.pi / 6) * month) for wave in (np.sin, np.cos)]


def _terms(reference: mcp.Reference, rows: np.ndarray, seasonal: bool) -> mcp.Terms:
    """They end with speed × the waves of direction."""
    speed = reference.speed[rows]
    waves = list(reference.direction_waves[:, rows])
    terms = mcp.line_terms(reference, rows, seasonal)
    terms += mcp.dummies(reference.hour[rows], 24)[1:]
    terms += waves[:2]
    if seasonal:
        terms += _yearly_wave(reference.month[rows])
        terms += mcp.sinusoids(reference, rows)
    for lag in _LAGS_H:
        nearby = reference.speed[(rows + lag).clip(0, len(reference.speed) - 1)]
        terms.append(np.where(np.isnan(nearby), speed, nearby))
    return terms + [wave * speed for wave in waves]


def _solve(reference: mcp.Reference, regressors: np.ndarray, measured: np.ndarray) -> np.ndarray:
    shrunk = np.zeros(regressors.shape[1])
    shrunk[len(shrunk) - len(reference.direction_waves) :] = _DIRECTION_RIDGE
    return mcp.least_squares(reference, regressors, measured, ridge=shrunk)


METHOD = ExtensionMethod(
    name="lagged",
    revision=1,
    about=(
        "The paper's regression with the reference's speed up to six hours before and after, "
        "a slope that varies with direction, and a smooth yearly cycle in place of the months."
    ),
    form=mcp.Form(_terms, _solve),
)
