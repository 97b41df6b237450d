"""Learning power from generation, and hourly years that carry it."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import windscen
from benchmarks import data
from benchmarks.hourly import floor_s
from benchmarks.measure import Figure, command
from windscen.demo.synthetic import red_noise

_YEARS, _METERED_HOURS = 10, 2 * 8760


def run(folder: Path) -> Iterator[Figure]:
    workspace, rng = data.workspace(folder, data.SITES, _YEARS), np.random.default_rng(0)
    for code, speed in data.hourly_wind(data.SITES, _YEARS):
        at_the_farm = speed[-_METERED_HOURS:] * np.exp(0.15 * red_noise(rng, (_METERED_HOURS,), 5))
        generation = at_the_farm.reset_index().assign(power_mw=np.interp(at_the_farm, *data.CURVE).round(2))
        windscen.ingest(workspace, "observations", generation.drop(columns="wind_speed"), site=code)
    cost = command(folder, "fit-power", "--workers", 2)
    yield Figure("`fit-power`, core time a site", 2 * cost.seconds / data.SITES, "s", at_most=1.5, detail=str(cost))

    shutil.rmtree(folder / "store/models", ignore_errors=True)
    cost = command(folder, "scenarios", "hourly", "--workers", 2)
    floor = floor_s(folder) * data.SITES  # wind and power are two numbers an hour, shared between two cores
    yield Figure(
        "74 sites × 2,000 years with learnt power, over the floor of wind and power",
        cost.seconds / floor,
        "×",
        at_most=3,
        detail=f"{cost}; floor {floor:.1f} s",
    )
