"""Normal scores: the standard normal values that have the same ranks as a sample.

The k-th smallest of n values gets Φ⁻¹((k - ½) / n). Ranks are found by sorting, because importing
`scipy.stats` for `rankdata` would add about half a second to every command and worker.
"""

from collections.abc import Iterable

import numpy as np
from scipy import special


def ascending(count: int) -> np.ndarray:
    """The scores of `count` sorted values."""
    return special.ndtri((np.arange(count) + 0.5) / count)


def within_groups(values: np.ndarray, groups: Iterable[np.ndarray]) -> np.ndarray:
    """The score of each value among its own group, which is an array of positions; NaN outside every group.

    Equal values take consecutive scores in the group's order, so that each group is exactly normal.
    """
    scores = np.full(len(values), np.nan)
    for group in groups:
        scores[group[np.argsort(values[group], kind="stable")]] = ascending(len(group))
    return scores
