"""Ridge regression whose shrinkage is chosen on held-out stretches, and the terms that go into it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from windscen.models.short.cases import FOLDS

# The candidates, each as the number of imaginary hours that say that a term has no effect.
_RIDGES = (3.0, 30.0, 300.0, 3000.0, 30_000.0)
_BASE_RIDGE = 1e-4  # only keeps the free terms solvable in a fold that never reaches one of their knots
_CONSTANT_TERM = 1e-4  # a term whose variance is under this share of its mean square is constant but for rounding
_OUTER_KNOTS = (0.005, 0.995)  # quantiles, so that one wild forecast does not stretch the basis


def hats(values: np.ndarray, knots: np.ndarray) -> list[np.ndarray]:
    """A piecewise-linear basis: each term is 1 at its knot and 0 at the others, and flat beyond the outer ones."""
    return [np.interp(values, knots, row) for row in np.eye(len(knots))]


def knots_of(values: np.ndarray, count: int) -> np.ndarray:
    """At most `count` knots, with about as many values between each two."""
    return np.unique(np.quantile(values, np.linspace(*_OUTER_KNOTS, count)))


def waves(hours: np.ndarray, period: int) -> list[np.ndarray]:
    angle = (hours % period).astype(np.float32) * np.float32(2 * np.pi / period)
    return [np.sin(angle), np.cos(angle)]


@dataclass(frozen=True)
class Ridge:
    coefficients: np.ndarray  # of the base terms, then of the extra ones
    fitted: np.ndarray
    held_out: np.ndarray  # each row from a fit without its fold, so that its errors are as large as a new day's


def fit(base: Sequence[np.ndarray], extra: Sequence[np.ndarray], target: np.ndarray, fold: np.ndarray) -> Ridge:
    """Minimise Σ (target - fit)² + ridge × Σ variance(term) × coefficient², the last sum being over `extra` alone.

    Rows with a NaN target are only predicted. `fold` never falls from one row to the next. The data are read once,
    into each fold's sums of products, from which every fit and every held-out error follow.
    """
    known = np.flatnonzero(~np.isnan(target))
    design = np.array([*base, *extra], np.float32).T
    rows, y = design[known], target[known].astype(np.float32)
    parts = np.split(np.arange(len(known)), np.searchsorted(fold[known], np.arange(1, FOLDS)))
    spans = [slice(part[0], part[-1] + 1) for part in parts if len(part)]
    blocks = [np.column_stack([rows[span], y[span]]) for span in spans]
    products = np.array([(block.T @ block).astype(float) for block in blocks])
    size = products.sum(0).diagonal()[:-1] / len(known)
    variance = size - rows.mean(0, dtype=float) ** 2
    # A term that never varied, like the hour where there is one observation a day, cannot be extrapolated.
    shrunk = np.where(variance > _CONSTANT_TERM * size + 1e-12, variance, 1e12)

    def solve(sums: np.ndarray, ridge: float) -> np.ndarray:
        penalty = np.diag(np.append(_BASE_RIDGE * size[: len(base)] + 1e-9, ridge * shrunk[len(base) :]))
        return np.linalg.solve(sums[..., :-1, :-1] + penalty, sums[..., :-1, -1:])[..., 0]

    def error(coefficients: np.ndarray) -> float:
        full = np.column_stack([coefficients, -np.ones(len(coefficients))])
        return float(np.einsum("fi,fij,fj", full, products, full))

    by_fold = {ridge: solve(products.sum(0) - products, ridge) for ridge in _RIDGES}
    ridge = min(_RIDGES, key=lambda ridge: error(by_fold[ridge]))
    coefficients = solve(products.sum(0), ridge)
    fitted = design @ coefficients.astype(np.float32)
    held_out = fitted.copy()
    held_out[known] = np.concatenate([block[:, :-1] @ own for block, own in zip(blocks, by_fold[ridge], strict=True)])
    return Ridge(coefficients, fitted, held_out)
