"""A site's metered generation, on the hours of its reanalysis and by month."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import HOUR_S
from windscen.inputs import observations
from windscen.store.tables.snapshot import Snapshot

METER_TABLES = ("observed_power", "observed_monthly", "groups", "listings")
_SLACK = 0.7  # of its limit; a farm that generates less than this was held back by the wind, not by the limit


@dataclass(frozen=True)
class HourlyMeter:
    """Arrays over the hours asked for, NaN where nothing was metered."""

    power_mw: np.ndarray
    limited: np.ndarray  # a limit was in force for some of the hour
    slack: np.ndarray  # its size is known, and it was far from binding
    halves_mw: np.ndarray  # (hour, half), where the meter has them


def metered_sites(snapshot: Snapshot) -> set[str]:
    monthly = snapshot.read("observed_monthly", columns=("site", "power_mw")).dropna()
    return {*snapshot.sites("observed_power"), *monthly["site"].unique()}


def hourly_meter(snapshot: Snapshot, code: str, first_hour: int, count: int) -> HourlyMeter | None:
    if (found := observations.observed_power(snapshot, [code]).get(code)) is None:
        return None
    power, free = (series.between(first_hour, count) for series in found)
    limited = np.isfinite(power) & np.isnan(free)

    rows = snapshot.read("observed_power", [code], columns=("site", "time", "power_mw", "limit_mw", "step_s"))
    half = frames.raw(rows["time"]) // (HOUR_S // 2) - 2 * first_hour
    rows, half = rows[(half >= 0) & (half < 2 * count)], half[(half >= 0) & (half < 2 * count)]
    generated, limit = rows["power_mw"].to_numpy(), rows["limit_mw"].to_numpy()
    has_limit = np.bincount(half // 2, np.isfinite(limit), count) > 0
    near_limit = np.bincount(half // 2, generated >= _SLACK * limit, count) > 0
    halves, is_half_hour = np.full(2 * count, np.nan, np.float32), rows["step_s"].to_numpy() == HOUR_S // 2
    halves[half[is_half_hour]] = generated[is_half_hour]
    return HourlyMeter(power, limited, limited & has_limit & ~near_limit, halves.reshape(count, 2))


def monthly_meter(snapshot: Snapshot, code: str) -> pd.DataFrame:
    """`power_mw`, and whether the month is marked `curtailed`, by month."""
    rows = snapshot.read("observed_monthly", [code]).dropna(subset="power_mw").set_index("time")
    return pd.DataFrame({"power_mw": rows["power_mw"].astype(float), "curtailed": rows["curtailed"] == 1})
