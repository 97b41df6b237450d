"""The Weibull GAMLSS with its AIC search."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Figure, best_time
from windscen.demo.synthetic import red_noise
from windscen.models.short import gamlss


def run(_folder: Path) -> Iterator[Figure]:
    rng, hours = np.random.default_rng(0), np.arange(48)
    ensembles = [
        (8 + 2 * red_noise(rng, (48,), 8)).clip(1) * np.exp(0.15 * red_noise(rng, (5, 48), 6)) for _ in range(40)
    ]
    times = [1000 * best_time(lambda speeds=speeds: gamlss.fit(speeds, hours), 2) for speeds in ensembles]
    yield Figure("GAMLSS fit, 48 h × 5 members, median of 40 sites", float(np.median(times)), "ms", at_most=50)
    yield Figure("GAMLSS fit, slowest of them", max(times), "ms", at_most=50)
