"""Monthly transfer functions: power as a line of wind, or two lines that meet."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from windscen.errors import CannotFit
from windscen.models.point_scores import r_squared

MIN_MONTHS = 6
_FOLDS = 5
_MIN_MONTHS_FOR_A_BEND = 36
_WORTHWHILE = 0.9  # a bend must cut the held-out error to this share


@dataclass(frozen=True)
class Line:
    intercept: float = np.nan
    slope: float = np.nan
    r2: float = np.nan
    break_speed: float = np.nan  # above it the slope is `slope_above`
    slope_above: float = np.nan

    def __call__(self, wind: np.ndarray) -> np.ndarray:
        bend = (
            0
            if np.isnan(self.break_speed)
            else (self.slope_above - self.slope) * np.maximum(wind - self.break_speed, 0)
        )
        return self.intercept + self.slope * wind + bend


def _pairs(wind: np.ndarray, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    wind, power = np.broadcast_arrays(wind, power)
    known = np.isfinite(wind) & np.isfinite(power)
    return wind[known].astype(float), power[known].astype(float)


def fit_line(wind: np.ndarray, power: np.ndarray) -> Line:
    """Least squares over the known pairs; all NaN if they are too few."""
    x, y = _pairs(wind, power)
    if len(x) < MIN_MONTHS or x.std() < 1e-6:
        return Line()
    slope = (x - x.mean()) @ y / (len(x) * x.var())
    intercept = y.mean() - slope * x.mean()
    return Line(float(intercept), float(slope), r_squared(intercept + slope * x, y))


def fit_pooled(wind: np.ndarray, power: np.ndarray) -> Line:
    line = fit_line(wind, power)
    if np.isnan(line.slope):
        raise CannotFit(f"it has fewer than {MIN_MONTHS} whole months with both wind and power")
    return line


def fit_piecewise(wind: np.ndarray, power: np.ndarray) -> Line:
    """A continuous line with one bend, or all NaN unless it predicts held-out stretches of months clearly better.

    `wind` is by month and `power` by (year, month); a month is held out for all years together.
    """
    x, y = _pairs(wind, power)
    month = np.broadcast_to(np.arange(len(wind)), power.shape)[np.isfinite(wind + power)]
    distinct, rank = np.unique(month, return_inverse=True)
    if len(distinct) < _MIN_MONTHS_FOR_A_BEND:
        return Line()
    fold = rank * _FOLDS // len(distinct)
    breaks = np.append(np.quantile(x, np.linspace(0.15, 0.85, 29)), np.inf)  # the last is no bend at all
    terms = np.stack(np.broadcast_arrays(1.0, x, np.maximum(x - breaks[:, None], 0), y), -1)
    products = np.array(
        [terms[:, fold == number].transpose(0, 2, 1) @ terms[:, fold == number] for number in range(_FOLDS)]
    )

    def solve(sums: np.ndarray) -> np.ndarray:
        return np.linalg.solve(sums[..., :3, :3] + 1e-9 * np.eye(3), sums[..., :3, 3:])[..., 0]

    def error(coefficients: np.ndarray, sums: np.ndarray) -> np.ndarray:
        full = np.concatenate([-coefficients, np.ones((*coefficients.shape[:-1], 1))], -1)
        return np.einsum("...i,...ij,...j", full, sums, full)

    trained = solve(training := products.sum(0) - products)
    held_out, chosen = error(trained, products), error(trained, training)[:, :-1].argmin(1)
    if not held_out[np.arange(_FOLDS), chosen].sum() < _WORTHWHILE**2 * held_out[:, -1].sum() - 1e-9:
        return Line()
    coefficients = solve(products.sum(0))
    best = int(error(coefficients, products.sum(0))[:-1].argmin())
    intercept, slope, change = coefficients[best]
    return Line(intercept, slope, r_squared(terms[best, :, :3] @ coefficients[best], y), breaks[best], slope + change)


def same_line_p_value(wind: np.ndarray, power: np.ndarray) -> float:
    """Chow's F test that the rows of `power`, one per year, share a line. NaN with fewer than two years."""
    rows = [(line, *_pairs(wind, row)) for row in power if not np.isnan((line := fit_line(wind, row)).slope)]
    if len(rows) < 2:
        return np.nan
    x, y = (np.concatenate([row[part] for row in rows]) for part in (1, 2))
    apart = sum(((own_y - line(own_x)) ** 2).sum() for line, own_x, own_y in rows)
    together = ((y - fit_line(x, y)(x)) ** 2).sum()
    extra, free = 2 * (len(rows) - 1), len(x) - 2 * len(rows)
    return float(special.fdtrc(extra, free, max(together - apart, 0) / extra / max(apart / free, 1e-18)))


def largest_gap(first: Line, second: Line, wind: np.ndarray) -> float:
    """How far two straight lines part over the usual monthly winds."""
    ends = np.nanquantile(wind, [0.05, 0.95])
    return float(abs(first(ends) - second(ends)).max())
