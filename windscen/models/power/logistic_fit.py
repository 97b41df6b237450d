"""Fitting ONS's logistic curve (equation 12 of the short-term paper) for each month and half hour.

    share = bottom + (top - bottom) / (1 + 10^(slope (v_mid - z)))^asymmetry,    z = (v - v_mean) / v_std

A month's half hour has some thirty values a year, so each fit also counts its neighbours' and leans on the site's
overall curve. All 576 fits take their Levenberg-Marquardt steps together, on means by speed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

PARAMETERS = ("bottom", "top", "slope", "asymmetry", "v_mid")
_START = np.array([0.0, 0.9, 0.7, 1.0, 0.0])
_LOWEST, _HIGHEST = np.array([0, 0.2, 0.05, 0.2, -5]), np.array([0.5, 1, 4, 5, 5])
_PULL = np.array([2.0, 2.0, 0.1, 0.1, 0.01])  # toward the overall curve, as squared error per squared unit
_SLOT_WEIGHTS = np.array([1, 2, 3, 2, 1]) / 3
_MONTH_WEIGHTS = np.array([0.35, 1, 0.35])
_ANY_MONTH_WEIGHT = 0.01  # gives a month with no data the half hour's curve of the whole year
_BINS = 40
_STEPS = 15


@dataclass(frozen=True)
class LogisticCurves:
    parameters: np.ndarray  # (month, slot, parameter), for shares of capacity
    v_mean: float
    v_std: float


def _share(parameters: np.ndarray, z: np.ndarray) -> np.ndarray:
    bottom, top, slope, asymmetry, v_mid = np.moveaxis(parameters[..., None], -2, 0)
    return bottom + (top - bottom) * np.exp(-asymmetry * np.logaddexp(0, np.log(10) * slope * (v_mid - z)))


def _least_squares(z: np.ndarray, mean: np.ndarray, count: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """One curve for each row of (cell, bin) means, as (cell, parameter)."""

    def cost(parameters: np.ndarray) -> np.ndarray:
        return (count * (mean - _share(parameters, z)) ** 2).sum(1) + (parameters - prior) ** 2 @ _PULL

    parameters, damping, nudges = np.tile(prior, (len(z), 1)), np.full(len(z), 0.01), 1e-5 * np.eye(len(prior))
    for _ in range(_STEPS):
        made = _share(parameters, z)
        jacobian = np.stack([(_share(parameters + nudge, z) - made) / 1e-5 for nudge in nudges], 1)
        weighted = jacobian * count[:, None]
        curvature = weighted @ jacobian.transpose(0, 2, 1) + np.diag(_PULL)
        gradient = np.vecdot(weighted, (mean - made)[:, None]) - _PULL * (parameters - prior)
        # A parameter that presses against its bound is held there, or it would spoil the others' step.
        held = ((parameters <= _LOWEST) & (gradient < 0)) | ((parameters >= _HIGHEST) & (gradient > 0))
        curvature *= 1 + (damping[:, None] + 1e9 * held)[..., None] * np.eye(len(prior))
        trial = (parameters + np.linalg.solve(curvature, gradient[..., None])[..., 0]).clip(_LOWEST, _HIGHEST)
        better = cost(trial) < cost(parameters)
        parameters[better], damping = trial[better], damping * np.where(better, 0.3, 5)
    return parameters


def fit(speed: np.ndarray, observed: np.ndarray, month: np.ndarray, slot: np.ndarray) -> LogisticCurves:
    """From half hours' speeds and capacity factors, with their months (from 0) and slots (0 to 47)."""
    v_mean, v_std = float(speed.mean()), float(speed.std())
    z = (speed - v_mean) / v_std
    place = (month * 48 + slot) * _BINS + np.digitize(z, np.linspace(-3, 4, _BINS - 1))
    sums = np.array([np.bincount(place, values, 12 * 48 * _BINS) for values in (np.ones(len(z)), z, observed)])
    sums = sums.reshape(3, 12, 48, _BINS)

    def solve(totals: np.ndarray, prior: np.ndarray) -> np.ndarray:
        count, z_sum, observed_sum = totals.reshape(3, -1, _BINS)
        return _least_squares(z_sum / count.clip(1e-9), observed_sum / count.clip(1e-9), count, prior)

    overall = solve(sums.sum((1, 2)), _START)[0]
    pooled = ndimage.convolve1d(sums, _SLOT_WEIGHTS, axis=2, mode="wrap")
    any_month = _ANY_MONTH_WEIGHT * pooled.sum(1, keepdims=True)
    pooled = ndimage.convolve1d(pooled, _MONTH_WEIGHTS, axis=1, mode="wrap") + any_month
    return LogisticCurves(solve(pooled, overall).reshape(12, 48, -1), v_mean, v_std)


def predict(model: LogisticCurves, speed: np.ndarray, month: np.ndarray, slot: np.ndarray) -> np.ndarray:
    z = (speed - model.v_mean) / model.v_std
    return _share(model.parameters[month, slot], z[:, None])[:, 0].astype(np.float32)
