"""Extending two years of ten-minute measurements over thirty years."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import windscen
from benchmarks import data
from benchmarks.measure import Figure, best_time, command


def run(folder: Path) -> Iterator[Figure]:
    workspace, rng, ((code, speed),) = windscen.init(folder), np.random.default_rng(0), data.hourly_wind(1, 30)
    windscen.ingest(workspace, "sites", pd.DataFrame({"site": [code]}))
    windscen.ingest(
        workspace, "reanalysis", speed.reset_index().assign(site=code, wind_direction=rng.uniform(0, 360, len(speed)))
    )
    measured = speed[-17_520:].resample("10min").ffill()
    windscen.ingest(
        workspace, "observations", (measured * rng.lognormal(0, 0.15, len(measured))).reset_index(), site=code
    )
    names = iter("abc")
    seconds = best_time(lambda: windscen.extend(workspace, name=next(names)))
    yield Figure(
        "Extend one site over 30 years, with all yardsticks",
        seconds,
        "s",
        at_most=2,
        detail=f"the command {command(folder, 'extend')}",
    )
