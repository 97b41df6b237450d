"""Kernel ridge regression on a few hundred centres (the Nyström method):

    f(x) = Σ a(centre) exp(-γ |x - centre|²),   minimising Σ (target - f)² + ridge × aᵀ K a

where K is the kernel between the centres. It bends smoothly with direction and level, which trees do in steps.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

_CENTRES = 400  # twice as many cost three times as much, and gained nothing beside the trees
_GAMMA = np.float32(1.5)  # for points whose groups of predictors are scaled by their weights
_JITTER = 3e-3  # keeps the system solvable in single precision when centres nearly coincide
_ROWS_AT_ONCE = 16_384  # bounds the memory of the kernel matrix


def _kernel(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    values = points @ (2 * _GAMMA * centres.T)
    values -= _GAMMA * np.vecdot(points, points)[:, None]
    values -= _GAMMA * np.vecdot(centres, centres)
    return np.exp(values, out=values)


class KernelRegression:
    """The kernel of some rows, which can be fitted to several targets.

    `training` lists the rows to learn from. `fold` numbers each past row's fold, and is -1 for rows to predict.
    """

    def __init__(self, points: np.ndarray, training: np.ndarray, fold: np.ndarray) -> None:
        self._points = points
        self._fold = fold
        self._centres = points[training[np.linspace(0, len(training) - 1, min(_CENTRES, len(training))).astype(int)]]
        self._parts = [training[fold[training] == number] for number in range(fold.max() + 1)]
        self._designs = [_kernel(points[part], self._centres) for part in self._parts]
        self._products = np.array([design.T @ design for design in self._designs], float)
        self._penalty = _kernel(self._centres, self._centres).astype(float)

    def _solve(self, products: np.ndarray, moments: np.ndarray, ridge: float) -> np.ndarray:
        matrix = products + ridge * self._penalty
        matrix[np.diag_indices_from(matrix)] += _JITTER * (1 + ridge)
        return linalg.cho_solve(linalg.cho_factor(matrix, check_finite=False), moments, check_finite=False)

    def held_out(self, target: np.ndarray, ridges: Sequence[float]) -> np.ndarray:
        """Each past row from a fit without its fold, and the others from a fit on all, at the best of `ridges`."""
        pairs = zip(self._parts, self._designs, strict=True)
        moments = np.array([target[part].astype(np.float32) @ design for part, design in pairs], float)
        all_products, all_moments = self._products.sum(0), moments.sum(0)
        folds = list(zip(self._products, moments, strict=True))
        by_ridge = {
            ridge: [self._solve(all_products - products, all_moments - own, ridge) for products, own in folds]
            for ridge in ridges
        }

        def error(ridge: float) -> float:
            return sum(a @ (products @ a - 2 * own) for a, (products, own) in zip(by_ridge[ridge], folds, strict=True))

        best = min(ridges, key=error)
        # The fit on all comes last, where a fold of -1 finds it.
        coefficients = np.array([*by_ridge[best], self._solve(all_products, all_moments, best)], np.float32)
        fitted = np.full(len(target), np.nan)
        for part, design, own in zip(self._parts, self._designs, coefficients, strict=False):
            fitted[part] = design @ own
        others = np.flatnonzero(np.isnan(fitted))
        for rows in np.array_split(others, len(others) // _ROWS_AT_ONCE + 1):
            fitted[rows] = np.vecdot(_kernel(self._points[rows], self._centres), coefficients[self._fold[rows]])
        return fitted
