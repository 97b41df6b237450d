"""Wind regimes: Ward's clustering of farms by their loadings on the principal components of their correlations."""

import numpy as np

_VARIANCE_KEPT = 0.99
_MOST_SUGGESTED = 8
_ONE_REGIME_CORRELATION = 0.95


def loadings(correlation: np.ndarray) -> np.ndarray:
    """Points whose distances grow as correlation falls."""
    variance, axes = np.linalg.eigh(correlation)
    variance, axes = variance[::-1].clip(0), axes[:, ::-1]
    kept = int(np.searchsorted(np.cumsum(variance), _VARIANCE_KEPT * variance.sum())) + 1
    return (axes * np.sqrt(variance))[:, : max(kept, 2)].round(6)


def silhouette(points: np.ndarray, labels: np.ndarray) -> float:
    """From -1 to 1: how much nearer points are to their own cluster than to the next."""
    from scipy.spatial.distance import cdist

    members = labels[:, None] == np.unique(labels)
    sums, sizes = cdist(points, points) @ members, members.sum(0)
    own_size = members @ sizes
    inside = sums[members] / np.maximum(own_size - 1, 1)
    outside = np.where(members, np.inf, sums / sizes).min(1)
    return float(np.where(own_size > 1, (outside - inside) / np.maximum(np.maximum(inside, outside), 1e-12), 0).mean())


def cluster(correlation: np.ndarray, count: int | None) -> tuple[np.ndarray, int, dict[int, float]]:
    """Labels from 0, largest cluster first; the suggested number of clusters; and each number's silhouette."""
    from scipy.cluster import hierarchy

    if len(correlation) < 2:
        return np.zeros(len(correlation), int), 1, {}
    points = loadings(correlation)
    tree, distinct = hierarchy.ward(points), len(np.unique(points, axis=0))
    scores = {
        size: silhouette(points, hierarchy.fcluster(tree, size, "maxclust"))
        for size in range(2, min(_MOST_SUGGESTED, distinct, len(points) - 1) + 1)
    }
    alike = correlation.min() > _ONE_REGIME_CORRELATION
    suggested = 1 if alike or not scores else max(scores, key=scores.__getitem__)
    labels = hierarchy.fcluster(tree, min(count or suggested, distinct), "maxclust") - 1
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels], suggested, scores
