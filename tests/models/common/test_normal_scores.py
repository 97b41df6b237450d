import numpy as np
from scipy import stats

from windscen.models.common import normal_scores


def test_scores_follow_scipys_ranks():
    values = np.random.default_rng(0).integers(12, size=40).astype(float)
    groups = [np.arange(0, 30, 2), np.arange(1, 30, 2)]
    scores = normal_scores.within_groups(values, groups)
    for group in groups:
        assert np.allclose(scores[group], stats.norm.ppf((stats.rankdata(values[group], "ordinal") - 0.5) / 15))
    assert np.isnan(scores[30:]).all()
