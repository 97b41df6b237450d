"""The generalised extreme value distribution, with many maximum-likelihood fits done at once.

Equation 4 of the hourly paper: F(y) = exp(-(1 + δ (y - θ) / τ)^(-1/δ)), with location θ and scale τ.
Parameters are searched as rows of (location, log scale, shape). SciPy fits one sample at a time, and a site has 365.

The shape is the paper's δ: negative for a bounded upper tail. SciPy's `c` has the opposite sign.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

_SHAPE_RANGE = (-0.9, 0.45)  # below -1 the likelihood has no maximum; from 0.5 there is no variance
_NEAR_ZERO = 1e-3  # the formulas divide by the shape
_MAX_SCORE = 5.0  # a value at the edge of the support would have an infinite score
_START_REACH = 0.95  # at the start, the most extreme value is at most this share of the way to the support's edge
_MAX_STEPS = 60  # of Newton's method; a bound for samples that never settle
_MAX_HALVINGS = 20  # of a step that lowers the likelihood
_TOLERANCE = 1e-3  # a smaller gain in log likelihood ends a fit


@dataclass(frozen=True)
class Gev:
    location: np.ndarray
    scale: np.ndarray
    shape: np.ndarray

    def from_normal(self, score: np.ndarray) -> np.ndarray:
        """The inverse of equation 6."""
        return self.location + self.scale * ((-special.log_ndtr(score)) ** -self.shape - 1) / self.shape

    def to_normal(self, value: np.ndarray) -> np.ndarray:
        """Equation 6: Φ⁻¹(F(value))."""
        support = np.maximum(1 + self.shape * (value - self.location) / self.scale, 1e-12)
        with np.errstate(over="ignore"):
            return special.ndtri(np.exp(-(support ** (-1 / self.shape)))).clip(-_MAX_SCORE, _MAX_SCORE)


def _allowed(shape: np.ndarray) -> np.ndarray:
    return np.where(abs(shape) < _NEAR_ZERO, -_NEAR_ZERO, shape).clip(*_SHAPE_RANGE)


def _start(values: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Hosking's L-moment estimates, with the shape eased until every value is inside the support."""
    ordered = np.nan_to_num(np.sort(values, 1))
    rank, n = np.arange(values.shape[1]), count[:, None]
    # The probability-weighted moments. The L-scale is 2 b1 - b0, and the L-skewness is (6 b2 - 6 b1 + b0) over it.
    b0, b1, b2 = (
        (ordered * weight).sum(1) / count for weight in (1, rank / (n - 1), rank * (rank - 1) / (n - 1) / (n - 2))
    )
    spread = np.maximum(2 * b1 - b0, 1e-6)
    c = 2 / (3 + (6 * b2 - 6 * b1 + b0) / spread) - np.log(2) / np.log(3)
    shape = _allowed(-7.859 * c - 2.9554 * c**2)  # his approximation, with the sign turned
    scale = -spread * shape / ((1 - 2.0**shape) * special.gamma(1 - shape))
    location = b0 + scale * (1 - special.gamma(1 - shape)) / shape
    extreme = (np.where(shape < 0, np.nanmax(values, 1), np.nanmin(values, 1)) - location) / scale
    eased = -_START_REACH / np.where(extreme == 0, 1, extreme)
    shape = _allowed(np.where(shape * extreme < -_START_REACH, eased, shape))
    return np.stack([location, np.log(scale), shape], 1)


def _terms(parameters: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """z = (value - location) / scale, t = 1 + shape z, y = log(t) / shape, and exp(-y)."""
    location, log_scale, shape = parameters.T[:, :, None]
    z = (values - location) * np.exp(-log_scale)
    t = 1 + shape * z
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        y = np.log(t) / shape
        return z, t, y, np.exp(-y)


def _log_likelihood(parameters: np.ndarray, values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    *_, y, tail = _terms(parameters, values)
    with np.errstate(invalid="ignore"):
        total = -np.vecdot(weight, (1 + parameters[:, 2:]) * y + tail) - weight.sum(1) * parameters[:, 1]
    return np.where(np.isfinite(total), total, -np.inf)


def _newton_step(parameters: np.ndarray, values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """With y = log(1 + shape z) / shape, the log density is -log scale - (1 + shape) y - exp(-y)."""
    z, t, y, tail = _terms(parameters, values)
    scale, shape = np.exp(parameters[:, 1]), parameters[:, 2]
    slope, ratio = weight * (tail - 1 - shape[:, None]), z / t
    # By the chain rule: `slope` is the log density's derivative in y, `dy` is y's in the three parameters,
    # `curvature` sums slope × y's second derivatives, and `direct` comes from the shape that multiplies y.
    dy = np.stack([-1 / (scale[:, None] * t), -ratio, (ratio - y) / shape[:, None]], 1)
    gradient = np.vecdot(dy, slope[:, None]) - np.stack([0 * shape, weight.sum(1), np.vecdot(weight, y)], 1)
    by_t = slope / t
    s0, s1, s2 = np.vecdot(by_t, 1 / t), np.vecdot(by_t, ratio), np.vecdot(slope * ratio, ratio)
    last = (-s2 - 2 * np.vecdot(slope, dy[:, 2])) / shape
    curvature = np.array(
        [[-shape * s0 / scale**2, s0 / scale, s1 / scale], [s0 / scale, s1, s2], [s1 / scale, s2, last]]
    )
    hessian = curvature.transpose(2, 0, 1) - (dy * (weight * tail)[:, None]) @ dy.transpose(0, 2, 1)
    direct = np.vecdot(dy, weight[:, None])
    hessian[:, 2] -= direct
    hessian[:, :, 2] -= direct
    pinned = ((shape <= _SHAPE_RANGE[0]) & (gradient[:, 2] < 0)) | ((shape >= _SHAPE_RANGE[1]) & (gradient[:, 2] > 0))
    hessian[pinned, 2, 2] = -1e12  # a shape that pushes against its limit stays there
    size, axes = np.linalg.eigh(hessian)  # absolute curvatures always point uphill
    return np.einsum("nij,nj->ni", axes, np.einsum("nij,ni->nj", axes, gradient) / np.maximum(abs(size), 1e-9))


def fit(values: np.ndarray) -> Gev:
    """One fit per row of `values`, which is padded with NaN."""
    weight = (~np.isnan(values)).astype(float)
    parameters = _start(values, weight.sum(1))
    values = np.where(weight > 0, values, np.nanmean(values, 1, keepdims=True))
    reached, active = _log_likelihood(parameters, values, weight), np.arange(len(values))
    for _ in range(_MAX_STEPS):
        active = active[np.isfinite(reached[active])]
        if not len(active):
            break
        step = _newton_step(parameters[active], values[active], weight[active])
        before = reached[active]
        rows = active  # those whose step has not been taken yet
        for _ in range(_MAX_HALVINGS):
            trial = parameters[rows] + step
            trial[:, 2] = _allowed(trial[:, 2])
            found = _log_likelihood(trial, values[rows], weight[rows])
            better = found > reached[rows] - 1e-9
            parameters[rows[better]], reached[rows[better]] = trial[better], found[better]
            rows, step = rows[~better], step[~better] / 2
            if not len(rows):
                break
        active = active[reached[active] - before > _TOLERANCE]
    return Gev(parameters[:, 0], np.exp(parameters[:, 1]), parameters[:, 2])
