"""The factor model's Gibbs sampler against one point estimate by statsmodels."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

from benchmarks.measure import Figure, best_time
from windscen.demo.synthetic import red_noise
from windscen.models.monthly import factor_model

_SITES, _MONTHS, _FACTORS = 39, 216, 5


def _statsmodels(anomalies: np.ndarray, **settings: bool) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return best_time(
            lambda: DynamicFactorMQ(pd.DataFrame(anomalies), factors=_FACTORS, **settings).fit(disp=False), 2
        )


def run(_folder: Path) -> Iterator[Figure]:
    rng, month = np.random.Generator(np.random.SFC64(0)), np.arange(_MONTHS) % 12
    loadings = rng.normal(size=(8, _SITES)) * 0.3 * 0.7 ** np.arange(8)[:, None]
    anomalies = red_noise(rng, (8, _MONTHS), 2).T @ loadings + rng.normal(0, 0.05, (_MONTHS, _SITES))
    values = 7 + np.sin(month * np.pi / 6)[:, None] + anomalies
    ours = best_time(lambda: factor_model.run_chain(values, month, _FACTORS, 1, rng, 17_000, 7_000, 10), 2)
    default, white = _statsmodels(anomalies), _statsmodels(anomalies, idiosyncratic_ar1=False)
    yield Figure(
        "17,000 Gibbs iterations, 39 sites, over one `DynamicFactorMQ` fit",
        ours / default,
        "×",
        at_most=1,
        detail=f"{ours:.1f} s; statsmodels {default:.1f} s by default, {white:.1f} s with `idiosyncratic_ar1=False`",
    )
