"""Wind regimes: Ward's clustering of farms by their loadings on the principal components of their correlations."""

from dataclasses import dataclass

import numpy as np

_VARIANCE_KEPT = 0.99  # the components beyond this share are single farms' noise
_MOST_SUGGESTED = 8  # the papers find five regimes in all of Brazil; a user may still ask for more
_ENOUGH_EXPLAINED = 0.95  # once the clusters' means keep this share of the variance, no more are suggested
_DECIMALS = 6  # rounding makes farms with identical series one point


def loadings(correlation: np.ndarray) -> np.ndarray:
    """Points whose distances grow as correlation falls."""
    variance, axes = np.linalg.eigh(correlation)
    variance, axes = variance[::-1].clip(0), axes[:, ::-1]
    kept = int(np.searchsorted(np.cumsum(variance), _VARIANCE_KEPT * variance.sum())) + 1
    return (axes * np.sqrt(variance))[:, : max(kept, 2)].round(_DECIMALS)


def silhouette(points: np.ndarray, labels: np.ndarray) -> float:
    """From -1 to 1: how much nearer points are to their own cluster than to the next.

    It is the mean of (outside - inside) / max(inside, outside), these being a point's mean distances to the
    nearest other cluster and to the rest of its own. A point that is alone counts as zero.
    """
    from scipy.spatial.distance import cdist

    members = labels[:, None] == np.unique(labels)
    sums, sizes = cdist(points, points) @ members, members.sum(0)
    own_size = members @ sizes
    inside = sums[members] / np.maximum(own_size - 1, 1)
    outside = np.where(members, np.inf, sums / sizes).min(1)
    return float(np.where(own_size > 1, (outside - inside) / np.maximum(np.maximum(inside, outside), 1e-12), 0).mean())


def explained(correlation: np.ndarray, labels: np.ndarray) -> float:
    """The share of the farms' standardised variance that their clusters' means keep."""
    members = labels[:, None] == np.unique(labels)
    return float((np.vecdot(members.T, members.T @ correlation) / members.sum(0)).sum() / len(labels))


@dataclass(frozen=True)
class Advice:
    suggested: int
    silhouette: dict[int, float]  # by number of clusters
    explained: dict[int, float]


def cluster(correlation: np.ndarray, count: int | None) -> tuple[np.ndarray, Advice]:
    """Labels from 0, largest cluster first, for `count` clusters or else the suggested number."""
    from scipy.cluster import hierarchy

    if len(correlation) < 2:
        return np.zeros(len(correlation), int), Advice(len(correlation), {}, {})
    points = loadings(correlation)
    tree = hierarchy.ward(points)
    distinct = len(np.unique(points, axis=0))
    sizes = range(1, min(_MOST_SUGGESTED, distinct) + 1)
    cuts = {size: hierarchy.fcluster(tree, size, "maxclust") for size in sizes}
    scores = {size: round(silhouette(points, cuts[size]), 3) for size in sizes[1:] if size < len(points)}
    kept = {size: round(explained(correlation, cuts[size]), 3) for size in sizes}
    # Neighbouring farms have all but the same wind, so the silhouette alone would make a regime of every wind complex.
    enough = min((size for size in sizes if kept[size] >= _ENOUGH_EXPLAINED), default=sizes[-1])
    suggested = max((size for size in scores if size <= enough), key=scores.__getitem__, default=enough)
    labels = hierarchy.fcluster(tree, min(count or suggested, distinct), "maxclust") - 1
    largest_first = np.argsort(-np.bincount(labels), kind="stable")
    return np.argsort(largest_first)[labels], Advice(suggested, scores, kept)
