"""The factor model, from its search to converged chains, against one point estimate by statsmodels."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

import windscen
from benchmarks.measure import Figure, best_time
from windscen.demo.synthetic import red_noise

_SITES, _MONTHS, _FACTORS = 39, 216, 5


def _statsmodels(anomalies: np.ndarray) -> float:
    """Its closest model: by default it also gives each site's noise an autoregression."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return best_time(
            lambda: DynamicFactorMQ(pd.DataFrame(anomalies), factors=_FACTORS, idiosyncratic_ar1=False).fit(disp=False),
            2,
        )


def run(_folder: Path) -> Iterator[Figure]:
    rng, month = np.random.Generator(np.random.SFC64(0)), np.arange(_MONTHS) % 12
    loadings = rng.normal(size=(8, _SITES)) * 0.3 * 0.7 ** np.arange(8)[:, None]
    anomalies = red_noise(rng, (8, _MONTHS), 2).T @ loadings + rng.normal(0, 0.05, (_MONTHS, _SITES))
    values = 7 + np.sin(month * np.pi / 6)[:, None] + anomalies
    table = pd.DataFrame(values).add_prefix("S").assign(time=pd.date_range("2000-01", periods=_MONTHS, freq="MS"))
    workspace, names = windscen.from_tables(monthly=table), iter("ab")
    ours = best_time(lambda: windscen.scenarios_monthly(workspace, method="dfm", n=1, name=next(names)), 2)
    run, theirs = windscen.open_run(workspace, "a"), _statsmodels(anomalies)
    yield Figure(
        "`dfm` on 39 sites, four chains on one core, over one `DynamicFactorMQ` fit",
        ours / theirs,
        "×",
        at_most=1,
        detail=f"{ours:.1f} s for {run.iterations_run:,} iterations a chain, R-hat {float(run.r_hat.max()):.3f}; "
        f"statsmodels {theirs:.1f} s",
    )
