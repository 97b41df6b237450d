"""The paper's regression, with the reference's neighbouring hours and a slope that turns with the wind."""

import numpy as np

from windscen.models.longterm import mcp
from windscen.studies.longterm.method import ExtensionMethod

_LAGS_H = (-6, -3, -2, -1, 1, 2, 3, 6)  # weather reaches a mast hours before or after it reaches a reanalysis cell
_DIRECTION_LAGS_H = (-3, 0, 3)  # a wind that is turning meets the terrain otherwise than a steady one
_BENDS = (0.5, 1.3)  # of the reference's mean speed; a mast is seldom as calm as a reanalysis, nor follows its gales
# Ridges, as shares of the sum of squared speeds. Over a trade wind's narrow arc the harmonics are collinear, and
# would give wild speeds outside it. A bend that few hours pass stays straight.
_DIRECTION_RIDGE = 0.05
_BEND_RIDGE = 1e-4


def _yearly_wave(month: np.ndarray) -> mcp.Terms:
    """One or two years cannot tell a month's own error from that year's weather; a smooth cycle they can."""
    return [wave(np.float32(np.pi / 6) * month) for wave in (np.sin, np.cos)]


def _at(reference: mcp.Reference, rows: np.ndarray, lag: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows `lag` hours later and their speeds, or the hour's own where the reference has a gap."""
    moved = (rows + lag).clip(0, len(reference.speed) - 1)
    moved = np.where(np.isnan(reference.speed[moved]), rows, moved)
    return moved, reference.speed[moved]


def _terms(reference: mcp.Reference, rows: np.ndarray, seasonal: bool) -> mcp.Terms:
    """They end with the bends, and then the shrunk terms of direction."""
    speed, usual = reference.speed[rows], reference.mean_speed
    waves = reference.direction_waves
    terms = mcp.line_terms(reference, rows, seasonal)
    terms += mcp.dummies(reference.hour[rows], 24)[1:]
    terms += list(waves[:2, rows])
    if seasonal:
        terms += _yearly_wave(reference.month[rows])
        terms += mcp.sinusoids(reference, rows)
    terms += [_at(reference, rows, lag)[1] for lag in _LAGS_H]
    terms += [np.maximum(speed - bend * usual, 0) for bend in _BENDS]
    terms += list(waves[2:, rows] * usual)  # scaled as a speed, to share the ridge
    for lag in _DIRECTION_LAGS_H:
        moved, nearby = _at(reference, rows, lag)
        terms += list(waves[:, moved] * nearby)
    return terms


def _solve(reference: mcp.Reference, regressors: np.ndarray, measured: np.ndarray) -> np.ndarray:
    waves = reference.direction_waves
    of_direction = len(waves[2:]) + len(waves) * len(_DIRECTION_LAGS_H)
    shrunk = [_BEND_RIDGE] * len(_BENDS) + [_DIRECTION_RIDGE] * of_direction
    ridge = np.append(np.zeros(regressors.shape[1] - len(shrunk)), shrunk)
    return mcp.least_squares(reference, regressors, measured, ridge)


METHOD = ExtensionMethod(
    name="lagged",
    revision=2,
    about=(
        "The paper's regression with the reference's speed up to six hours before and after, "
        "a slope that bends and varies with direction, and a smooth yearly cycle in place of the months."
    ),
    form=mcp.Form(_terms, _solve),
)
