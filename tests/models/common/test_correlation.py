import numpy as np
import pandas as pd
import pytest

from windscen.models.common import correlation


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_correlations_taken_in_pieces_are_those_of_pandas(gaps):
    rng = np.random.default_rng(0)
    rows = (rng.normal(size=(500, 6)) + rng.normal(size=(500, 1))).astype(np.float16)
    rows[rng.random(rows.shape) < gaps] = np.nan
    np.testing.assert_allclose(correlation.pairwise(rows, 7), pd.DataFrame(rows.astype(float)).corr(), atol=1e-9)
