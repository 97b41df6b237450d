"""Monthly transfer functions: power as a line of wind, or two lines that meet.

Section 2 of the transfer-function paper. The sums are written out because a study fits thousands of short
series with gaps, and a library call for each would take most of its time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import special

from windscen.errors import CannotFit
from windscen.models.common.point_scores import r_squared

MIN_MONTHS = 6  # fewer points lie near a line by chance
_FOLDS = 5  # stretches of months that are held out in turn
_MIN_MONTHS_FOR_A_BEND = 36  # so that every fit without one stretch still sees each season twice
_BREAK_LEVELS = np.linspace(0.15, 0.85, 29)  # quantiles of wind to try; nearer an end, a few months would set a slope
_USUAL_WINDS = [0.05, 0.95]  # the quantiles between which lines are compared
_WORTHWHILE = 0.9  # a bend must cut the held-out error to this share


@dataclass(frozen=True)
class Line:
    intercept: float = np.nan
    slope: float = np.nan
    r2: float = np.nan
    break_speed: float = np.nan  # above it the slope is `slope_above`
    slope_above: float = np.nan

    def __call__(self, wind: np.ndarray) -> np.ndarray:
        straight = self.intercept + self.slope * wind
        if np.isnan(self.break_speed):
            return straight
        return straight + (self.slope_above - self.slope) * np.maximum(wind - self.break_speed, 0)


def _pairs(wind: np.ndarray, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known = np.isfinite(wind + power)
    wind = wind if wind.shape == known.shape else np.broadcast_to(wind, known.shape)
    return wind[known].astype(float, copy=False), power[known].astype(float, copy=False)


def _least_squares(wind: np.ndarray, power: np.ndarray) -> tuple[Line, float, int]:
    """The line, its squared error, and the number of known pairs."""
    x, y = _pairs(wind, power)
    count = len(x)
    if count < MIN_MONTHS:
        return Line(), np.nan, count
    x_mean, y_mean = x.sum() / count, y.sum() / count
    x, y = x - x_mean, y - y_mean
    spread = x @ x
    if spread < 1e-12 * count:  # the wind never changes
        return Line(), np.nan, count
    slope, total = float(x @ y / spread), float(y @ y)
    y -= slope * x
    error = float(y @ y)
    return Line(float(y_mean - slope * x_mean), slope, 1 - error / total if total > 0 else np.nan), error, count


def fit_line(wind: np.ndarray, power: np.ndarray) -> Line:
    """Least squares over the known pairs; all NaN if they are too few."""
    return _least_squares(wind, power)[0]


def fit_pooled(wind: np.ndarray, power: np.ndarray) -> Line:
    line = fit_line(wind, power)
    if np.isnan(line.slope):
        raise CannotFit(f"it has fewer than {MIN_MONTHS} whole months with both wind and power")
    return line


def fit_piecewise(wind: np.ndarray, power: np.ndarray) -> Line:
    """A continuous line with one bend, or all NaN unless it predicts held-out stretches of months clearly better.

    `wind` is by month and `power` by (year, month); a month is held out for all years together.
    """
    known = np.isfinite(wind + power)
    seen = known.any(0)
    if seen.sum() < _MIN_MONTHS_FOR_A_BEND:
        return Line()
    # A month's years share its wind, so they enter as their mean, weighted by their number, and their scatter.
    x = wind[seen]
    count = known.sum(0)[seen]
    values = np.where(known, power, 0)[:, seen]
    y = values.sum(0) / count
    scatter = (values**2).sum(0) - count * y**2
    breaks = np.append(np.quantile(x, _BREAK_LEVELS), np.inf)  # the last is no bend at all
    # The model is y = a + b x + c max(x - break, 0). For each fold and break, `products` has the 4 × 4 sums of
    # products of its three terms and y, from which any fit and any squared error follow without the data.
    terms = np.stack(np.broadcast_arrays(1.0, x, np.maximum(x - breaks[:, None], 0), y), 1) * np.sqrt(count)
    folds = [slice(*edges) for edges in pairwise(np.arange(_FOLDS + 1) * len(x) // _FOLDS)]
    products = np.array([np.vecdot(terms[:, :, None, fold], terms[:, None, :, fold]) for fold in folds])
    products[..., 3, 3] += np.array([[scatter[fold].sum()] for fold in folds])

    def solve(sums: np.ndarray) -> np.ndarray:
        return np.linalg.solve(sums[..., :3, :3] + 1e-9 * np.eye(3), sums[..., :3, 3:])[..., 0]

    def error(coefficients: np.ndarray, sums: np.ndarray) -> np.ndarray:
        full = np.concatenate([-coefficients, np.ones((*coefficients.shape[:-1], 1))], -1)
        return np.einsum("...i,...ij,...j", full, sums, full)

    training = products.sum(0) - products
    trained = solve(training)
    chosen = error(trained, training)[:, :-1].argmin(1)  # each fold's break, picked without its own months
    held_out = error(trained, products)
    if not held_out[np.arange(_FOLDS), chosen].sum() < _WORTHWHILE**2 * held_out[:, -1].sum() - 1e-9:
        return Line()
    coefficients = solve(products.sum(0))
    best = int(error(coefficients, products.sum(0))[:-1].argmin())
    intercept, slope, change = coefficients[best]
    bent = Line(intercept, slope, break_speed=breaks[best], slope_above=slope + change)
    x, y = _pairs(wind, power)
    return replace(bent, r2=r_squared(bent(x), y))


def same_line_p_value(wind: np.ndarray, power: np.ndarray) -> float:
    """Chow's F test that the rows of `power`, one per year, share a line. NaN with fewer than two years.

    F = ((error of one line - error of a line a year) / extra parameters) / (error of a line a year / free values).
    """
    errors, counts = np.array([_least_squares(wind, row)[1:] for row in power]).T
    fitted = ~np.isnan(errors)
    years = fitted.sum()
    if years < 2:
        return np.nan
    apart, together = errors[fitted].sum(), _least_squares(wind, power[fitted])[1]
    extra, free = 2 * (years - 1), counts[fitted].sum() - 2 * years
    return float(special.fdtrc(extra, free, max(together - apart, 0) / extra / max(apart / free, 1e-18)))


def largest_gap(lines: Sequence[Line], reference: Line, wind: np.ndarray) -> float:
    """How far any of these straight lines parts from the reference over the usual monthly winds."""
    ends = np.quantile(wind[~np.isnan(wind)], _USUAL_WINDS)
    return float(np.fmax.reduce([abs(line(ends) - reference(ends)).max() for line in lines]))
