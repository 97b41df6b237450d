"""Hours in which a limit held the output back. They say only that the available power was at least that much.

Taking them as wind would drag the mean down to the limits. So would leaving them out, since a limit binds
when the wind is stronger than expected. They are completed by a censored normal regression (a Tobit model),
fitted by expectation-maximisation.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from windscen.models.short import mean, ridge
from windscen.models.short.cases import Cases, Rows, smoothed

_KNOTS = 7  # of the mean and of the variance, along the forecast
_ITERATIONS = 25  # each recovers a part of what the limits hide; hours that are always limited would climb for ever
_MIN_VARIANCE_SHARE = 0.02  # of the mean variance; with none, a bound above the mean could not pull it up
_GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples spread evenly over (0, 1), and need no seed


def _above(bound: np.ndarray, centre: np.ndarray, deviation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of a normal value known to pass `bound`: its expectation, and its expected squared distance from `centre`."""
    z = (bound - centre) / deviation
    hazard = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))  # φ(z) / (1 - Φ(z)), without underflow
    return centre + deviation * hazard, deviation**2 * (1 + z * hazard)


def _tobit(
    forecast: np.ndarray, hours: np.ndarray, values: np.ndarray, limited: np.ndarray, ceiling: float
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and deviation of each row, by level of the forecast and hour of the day."""
    levels = np.array(ridge.hats(forecast, ridge.knots_of(forecast, _KNOTS))).T
    design = np.column_stack([levels, *ridge.waves(hours, 24)])
    solver = np.linalg.pinv(design.T @ design) @ design.T
    complete = values.astype(float)
    squares = (complete - design @ (solver @ complete)) ** 2
    for _ in range(_ITERATIONS):
        centre = design @ (solver @ complete)
        squares[~limited] = (complete - centre)[~limited] ** 2
        variance = levels @ (squares @ levels / levels.sum(0).clip(1e-9))
        deviation = np.sqrt(variance.clip(_MIN_VARIANCE_SHARE * squares.mean() + 1e-12))
        expected, squares[limited] = _above(values[limited], centre[limited], deviation[limited])
        complete[limited] = np.minimum(expected, ceiling)
    return centre, deviation


def _complete(cases: Cases, rows: Rows, forecast: np.ndarray) -> Rows:
    past = rows.past
    limited = np.isnan(rows.observed[past])
    centre, deviation = _tobit(forecast[past], rows.of(cases.hours)[past], rows.target[past], limited, cases.ceiling)
    places = np.flatnonzero(limited)
    bound, centre, deviation = rows.target[places], centre[places], deviation[places]
    share = (np.arange(1, len(places) + 1) * _GOLDEN_RATIO) % 1
    log_tail = np.log(share) + special.log_ndtr((centre - bound) / deviation)
    target, outcome = rows.target.copy(), rows.target.copy()
    target[places] = np.minimum(_above(bound, centre, deviation)[0], cases.ceiling)
    outcome[places] = np.minimum(centre - deviation * special.ndtri_exp(log_tail), cases.ceiling)
    return replace(rows, target=target, outcome=outcome)


def completed(cases: Cases, rows: Rows) -> Rows:
    """The rows with an expectation and a draw in place of each bound.

    The first pass goes by the raw forecast. The second goes by the regression fitted to the first, whose
    smaller errors are the ones that the draws should have.
    """
    if not np.isnan(rows.observed[rows.past]).any():
        return rows
    rough = _complete(cases, rows, rows.of(smoothed(cases.signal)))
    return _complete(cases, rows, mean.fit(cases, rough))
