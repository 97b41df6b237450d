"""Small synthetic inputs, and ways to run the command."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from windscen.demo.synthetic import red_noise
from windscen.readers.base import Hints
from windscen.readers.formats import read_file

ISSUE = pd.Timestamp("2021-02-08 03:00", tz="UTC")
WINDSCEN = str(Path(sys.executable).with_name("windscen"))
ROOT = Path(__file__).parents[1]


def real(name):
    folder = os.environ.get("WINDSCEN_TEST_DATA")
    if not folder:
        pytest.skip("needs the real data that WINDSCEN_TEST_DATA points to")
    return Path(folder) / name


def sites(*codes, **columns):
    return pd.DataFrame({"site": codes, "capacity_mw": 100.0, "submarket": "NE"} | columns)


def reanalysis(*codes, days=200, start="2019-01-01 03:00", seed=0):
    rng = np.random.default_rng(seed)
    times = pd.date_range(start, periods=24 * days, freq="h", tz="UTC")
    cycles = 8 + np.sin(2 * np.pi * times.hour / 24) + np.cos(2 * np.pi * times.day_of_year / 365)
    shared = red_noise(rng, (len(times),), 33)
    speeds = [cycles * (1 + 0.08 * shared + 0.06 * red_noise(rng, (len(times),), 14)) ** 2 for _ in codes]
    return pd.concat(
        [
            pd.DataFrame({"site": code, "time": times, "wind_speed": np.round(speed, 3)})
            for code, speed in zip(codes, speeds, strict=True)
        ],
        ignore_index=True,
    )


def forecasts(*codes, issue=ISSUE, hours=24, members=5, seed=0):
    rng = np.random.default_rng(seed)
    keys = [codes, [f"m{number}" for number in range(members)], pd.date_range(issue, periods=hours + 1, freq="h")]
    table = pd.MultiIndex.from_product(keys, names=["site", "member", "time"]).to_frame(index=False)
    scale = 8 + 2 * np.sin(table.time.dt.hour / 4)
    return table.assign(issue_time=issue, wind_speed=(scale * rng.weibull(7, len(table))).round(3))


def table_curves(*codes):
    points = [(3, 0), (12, 100), (25, 100)]
    return pd.DataFrame(
        [(code, *point) for code in codes for point in points], columns=["site", "wind_speed", "power_mw"]
    )


def logistic_curves(codes, dates):
    table = pd.MultiIndex.from_product([codes, dates, range(48)], names=["site", "date", "slot"]).to_frame(index=False)
    middle = table.slot / 100 + table.date.dt.day / 100 + table.date.dt.year % 2 / 5
    fixed = {"alpha": 0.98, "beta": 0.5, "bottom": 0.01, "top": 0.97, "slope": 0.8, "asymmetry": 1.3}
    return table.assign(**fixed, v_mid=middle, v_mean=7.0, v_std=1.9, p_max=96.0, p_min=1.0)


def ons_power(speed, p):
    """ONS's curve, written as the paper has it."""
    share = (
        p.bottom + (p.top - p.bottom) / (1 + 10 ** (p.slope * (p.v_mid - (speed - p.v_mean) / p.v_std))) ** p.asymmetry
    )
    return p.alpha * (share * (p.p_max - p.p_min) + p.p_min) + p.beta


def read(path, kind=None, **hints):
    return read_file(Path(path), Hints(kind, **hints))


def read_text(folder, text, kind=None, name="file.csv", encoding="utf-8", **hints):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return read(folder / name, kind, **hints)


def rows_of(reading, table=None):
    return pd.concat([rows.frame for rows in reading.rows if table in (None, rows.table)], ignore_index=True)


def command(*arguments, cwd, **options):
    """The installed command, in a process of its own."""
    return subprocess.run(
        [WINDSCEN, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=600, **options
    )


def files_under(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
