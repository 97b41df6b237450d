"""A Weibull whose log scale and log shape are cubic splines of time, smoothed to the least AIC.

Equations 9 and 10 of the short-term paper (section 2.4). The fit is Fisher scoring on the deviance plus, for
each curve, a penalty times its integrated squared curvature. AIC is the deviance plus twice the degrees of freedom.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

# The expected information of one Weibull value about (log scale, log shape) is
# [[k², -(1 - γ) k], [-(1 - γ) k, (1 - γ)² + π²/6]], γ being Euler's constant.
_CROSS = 1 - np.euler_gamma
_SHAPE_INFORMATION = _CROSS**2 + np.pi**2 / 6
_LOG_SHAPE_RANGE = (np.log(0.5), np.log(300.0))  # members that all but agree would drive the shape to infinity
_LOG_PENALTY_RANGE = (-6.0, 18.0)  # from practically no smoothing to a straight line
# A curve free to pass through each hour's few members has no finite best AIC, so the roughest splines are left
# out. The paper's fits use up to 55% and 29% of the hours. The caps bound the time that long horizons take.
_SCALE_SPLINES_PER_HOUR, _MOST_SCALE_SPLINES = 0.6, 130
_SHAPE_SPLINES_PER_HOUR, _MOST_SHAPE_SPLINES = 0.4, 50
_START_SHAPE = 0.8  # over the deviation of log speed; below a Weibull's own 1.28, as too sharp a start overflows
_MAX_LOG_Z = 60  # keeps a trial step from overflowing
_TOLERANCE = 2e-3  # in deviance
_MAX_STEPS = 60  # of Fisher scoring; a bound for fits that never settle
_MAX_HALVINGS = 25  # of a step that makes the fit worse
_STEPS_PER_FACTOR = 3  # the information moves little between steps, or from one fit to the next
# The search for log penalties: where it starts, its shrinking strides, and the least gain in AIC worth a move.
_START_SCALE_PENALTY, _START_SHAPE_PENALTY = 1.5, 5.0
_STRIDES = (2.0, 1.0, 0.5)
_MIN_AIC_GAIN = 0.01


@dataclass(frozen=True)
class WeibullPath:
    scale: np.ndarray
    shape: np.ndarray
    aic: float
    scale_df: float
    shape_df: float


@lru_cache(maxsize=32)
def _spline_basis(hours: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Natural cubic splines with a knot at each hour, smoothest first, and the integrated squared curvature of each."""
    gap = np.diff(np.array(hours, float))
    count = len(hours)
    if count < 3:
        return np.linalg.qr(np.vander(np.arange(count), increasing=True))[0], np.zeros(count)
    second_difference = np.diff(np.diff(np.eye(count), axis=0) / gap[:, None], axis=0)
    overlap = np.diag((gap[:-1] + gap[1:]) / 3) + np.diag(gap[1:-1] / 6, 1) + np.diag(gap[1:-1] / 6, -1)
    curvature, basis = np.linalg.eigh(second_difference.T @ np.linalg.solve(overlap, second_difference))
    curvature[:2] = 0
    return basis, curvature


class _Likelihood:
    """Coefficients are the scale's splines up to `split`, then the shape's.

    With z = (speed / scale)^shape, a value's log density is log(shape) + log(z) - log(speed) - z.
    """

    def __init__(self, speeds: np.ndarray, hours: np.ndarray) -> None:
        self.present = (~np.isnan(speeds)).astype(float)
        self.log_speed = np.log(np.nan_to_num(speeds, nan=1.0))
        self.count = self.present.sum(0)
        self.log_sum = (self.log_speed * self.present).sum(0)
        basis, curvature = _spline_basis(tuple(hours - hours[0]))
        self.split = min(len(hours), 2 + int(_SCALE_SPLINES_PER_HOUR * len(hours)), _MOST_SCALE_SPLINES)
        shape_size = len(hours)
        if len(hours) > 3:
            shape_size = min(len(hours), 2 + int(_SHAPE_SPLINES_PER_HOUR * len(hours)), _MOST_SHAPE_SPLINES)
        self.scale_basis = np.ascontiguousarray(basis[:, : self.split])
        self.shape_basis = np.ascontiguousarray(basis[:, :shape_size])
        self.curvature = np.concatenate([curvature[: self.split], curvature[:shape_size]])
        self.information = np.zeros((len(self.curvature),) * 2, order="F")
        self.information[self.split :, self.split :] = (
            self.shape_basis.T * (_SHAPE_INFORMATION * self.count)
        ) @ self.shape_basis

    def start(self) -> np.ndarray:
        mean = self.log_sum / self.count
        scale = self.scale_basis.T @ mean
        spread = np.sqrt((self.present * (self.log_speed - self.scale_basis @ scale) ** 2).sum() / self.count.sum())
        log_shape = np.clip(np.log(_START_SHAPE / max(spread, 1e-3)), *_LOG_SHAPE_RANGE)
        return np.concatenate([scale, self.shape_basis.T @ np.full(len(mean), log_shape)])

    def curves(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_shape = self.shape_basis @ coefficients[self.split :]
        return self.scale_basis @ coefficients[: self.split], log_shape.clip(*_LOG_SHAPE_RANGE)

    def evaluate(self, coefficients: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Deviance, gradient of the log likelihood, and shape."""
        log_scale, log_shape = self.curves(coefficients)
        shape = np.exp(log_shape)
        log_z = shape * (self.log_speed - log_scale) * self.present
        z = np.exp(np.minimum(log_z, _MAX_LOG_Z)) * self.present
        z_sum, log_z_sum = z.sum(0), log_z.sum(0)
        deviance = -2 * (self.count * log_shape + log_z_sum - self.log_sum - z_sum).sum()
        by_shape = self.count + log_z_sum - (z * log_z).sum(0)
        gradient = np.concatenate([(shape * (z_sum - self.count)) @ self.scale_basis, by_shape @ self.shape_basis])
        return deviance, gradient, shape

    def inform(self, shape: np.ndarray) -> None:
        """Update the blocks of the expected information that depend on the shape (the lower triangle only)."""
        split, root = self.split, np.sqrt(self.count)[:, None]
        weighted = self.scale_basis * (root * shape[:, None])
        self.information[:split, :split] = weighted.T @ weighted
        self.information[split:, :split] = (-_CROSS * root * self.shape_basis).T @ weighted

    def factor(self, penalty: np.ndarray) -> np.ndarray:
        matrix = self.information.copy(order="F")
        np.einsum("ii->i", matrix)[:] += penalty + 1e-8
        return lapack.dpotrf(matrix, lower=True, clean=False, overwrite_a=True)[0]

    def degrees_of_freedom(self, penalty: np.ndarray) -> tuple[float, float]:
        """The trace of each curve's smoother, as R's gamlss counts it."""

        def trace(part: slice) -> float:
            inverse = lapack.dtrtri(
                lapack.dpotrf(self.information[part, part] + np.diag(penalty[part]), True)[0], True
            )[0]
            return float(len(inverse) - (inverse**2).sum(0) @ penalty[part])

        return trace(slice(self.split)), trace(slice(self.split, None))

    def maximise(self, log_penalties: tuple[float, float], coefficients: np.ndarray) -> tuple[WeibullPath, np.ndarray]:
        penalty = self.curvature * np.repeat(np.exp(log_penalties), [self.split, len(self.curvature) - self.split])
        deviance, gradient, shape = self.evaluate(coefficients)
        objective = deviance + penalty @ coefficients**2
        for iteration in range(_MAX_STEPS):
            if iteration % _STEPS_PER_FACTOR == 0:
                if iteration:
                    self.inform(shape)
                factor = self.factor(penalty)
            step = lapack.dpotrs(factor, gradient - penalty * coefficients, lower=True)[0]
            for _ in range(_MAX_HALVINGS):
                trial = coefficients + step
                evaluated = self.evaluate(trial)
                gain = objective - evaluated[0] - penalty @ trial**2
                if gain >= 0:
                    break
                step /= 2
            else:
                break
            coefficients = trial
            objective -= gain
            deviance, gradient, shape = evaluated
            if gain < _TOLERANCE:
                break
        self.inform(shape)
        scale_df, shape_df = self.degrees_of_freedom(penalty)
        scale = np.exp(self.curves(coefficients)[0])
        return WeibullPath(scale, shape, deviance + 2 * (scale_df + shape_df), scale_df, shape_df), coefficients


def fit(speeds: np.ndarray, hours: np.ndarray, log_penalties: tuple[float, float] | None = None) -> WeibullPath:
    """Fit positive `speeds` (member, hour; NaN where a member is absent) at increasing whole `hours`.

    Without `log_penalties`, for scale and shape, a compass search finds the pair with the least AIC.
    """
    likelihood = _Likelihood(speeds, hours)
    start = likelihood.start()
    log_shape = likelihood.curves(start)[1]
    likelihood.inform(np.exp(log_shape))
    if log_penalties is not None:
        return likelihood.maximise(log_penalties, start)[0]
    typical_shape = np.exp(log_shape.mean())
    hourly_information = likelihood.count.mean() * typical_shape**2  # what the scale's penalty is weighed against
    centre = (float(np.log(hourly_information) + _START_SCALE_PENALTY), _START_SHAPE_PENALTY)
    tried = {centre: likelihood.maximise(centre, start)}
    for stride in _STRIDES:
        moved = True
        while moved:
            moved = False
            for direction in ((-1, 0), (1, 0), (0, -1), (0, 1)):
                scale, shape = np.clip(np.add(centre, np.multiply(stride, direction)), *_LOG_PENALTY_RANGE).round(6)
                point = (float(scale), float(shape))
                if point not in tried:
                    tried[point] = likelihood.maximise(point, tried[centre][1])
                if tried[point][0].aic < tried[centre][0].aic - _MIN_AIC_GAIN:
                    centre, moved = point, True
    return tried[centre][0]
