"""Correlation matrices: estimating them with gaps, and making them usable for drawing."""

import numpy as np

_MIN_PAIRS = 3  # two points always correlate perfectly
_MIN_EIGENVALUE = 1e-8  # just enough for a Cholesky factor to exist


def _widened(values: np.ndarray) -> np.ndarray:
    return values.astype(np.promote_types(values.dtype, np.float32), copy=False)


def pairwise(rows: np.ndarray, pieces: int = 1) -> np.ndarray:
    """Correlation between columns over the rows where both are known; zero where too few are.

    The work takes many times the memory of the rows, and that of one piece if they are taken in `pieces`.
    """
    parts, width = np.array_split(rows, pieces), rows.shape[1]
    known_rows = sum((~np.isnan(part)).sum(0) for part in parts)
    has_gaps = np.any(known_rows < len(rows))
    products, count, sums, squares = (np.zeros((width, width)) for _ in range(4))
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = sum(np.nansum(_widened(part), 0) for part in parts) / known_rows
        for part in parts:
            known = ~np.isnan(part)
            centred = np.where(known, part - mean, 0)
            products += centred.T @ centred
            if has_gaps:
                weight = known.astype(centred.dtype)
                count += weight.T @ weight
                sums += centred.T @ weight
                squares += (centred**2).T @ weight
        if has_gaps:
            variance = squares - sums**2 / count
            correlation = (products - sums * sums.T / count) / np.sqrt(variance * variance.T)
            correlation[count < _MIN_PAIRS] = 0
        else:
            correlation = products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    correlation = np.nan_to_num(correlation.astype(np.float64), nan=0, posinf=0, neginf=0).clip(-1, 1)
    np.fill_diagonal(correlation, 1)
    return correlation


def factor(correlation: np.ndarray) -> np.ndarray:
    """L with L Lᵀ equal to the matrix, after raising its negative eigenvalues if it has any."""
    try:
        return np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(correlation)
        repaired = (vectors * values.clip(_MIN_EIGENVALUE)) @ vectors.T
        deviation = np.sqrt(repaired.diagonal())
        return np.linalg.cholesky(repaired / np.outer(deviation, deviation))
