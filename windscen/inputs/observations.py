"""Observed wind and power as hourly means, without what must not be learnt from."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from windscen import frames
from windscen.inputs.fleet import Site
from windscen.inputs.history import HOUR_S, Hourly, hub_speed
from windscen.inputs.power import rows_by_site
from windscen.readers.tabular import headers
from windscen.store.tables.snapshot import Snapshot

WIND_COLUMNS = ("site", "height_m", "time", "wind_speed", "air_density", "suspect", "step_s", "sensor")
_MIN_SHARE_OF_HOUR = 0.5


def hourly_means(rows: pd.DataFrame, column: str, min_share: float = _MIN_SHARE_OF_HOUR) -> Hourly:
    """Means of the hours that readings cover for `min_share` or more. Readings longer than an hour are left out."""
    hour = frames.raw(rows["time"]) // HOUR_S
    first, values = int(hour.min()), rows[column].to_numpy()
    step = np.nan_to_num(rows["step_s"].to_numpy(), nan=HOUR_S)
    weight = np.where(np.isnan(values) | (step > HOUR_S), 0, step)
    # Where an hourly file and a finer one overlap, the hourly mean is the whole hour already.
    has_hourly = np.bincount(hour - first, (rows["step_s"].to_numpy() == HOUR_S) & (weight > 0)) > 0
    weight[has_hourly[hour - first] & (step < HOUR_S)] = 0
    covered = np.bincount(hour - first, weight)
    means = np.bincount(hour - first, weight * np.nan_to_num(values)) / covered.clip(1)
    return Hourly(first, np.where(covered >= min_share * HOUR_S - 1e-6, means, np.nan).astype(np.float32))


def wind_levels(rows: pd.DataFrame, min_share: float = _MIN_SHARE_OF_HOUR) -> tuple[int, dict[float, np.ndarray]]:
    """The first hour, and each height's hourly speeds from then on. Stuck sensors are left out."""
    sound = rows.assign(wind_speed=rows["wind_speed"].where(rows["suspect"] != 1))
    levels = {
        float(str(height)): hourly_means(level, "wind_speed", min_share) for height, level in sound.groupby("height_m")
    }
    first = min(level.first_hour for level in levels.values())
    count = max(level.first_hour + len(level.values) for level in levels.values()) - first
    return first, {height: level.between(first, count) for height, level in levels.items()}


def _is_meant(entry: str, sensor: str) -> bool:
    """A log names a sensor, the start of several sensors' names, speed in general, or everything."""
    header = headers.parse(entry)
    any_speed = header.role == "wind_speed" and header.height is None
    return any_speed or headers.fold(entry) in ("all", "todos") or sensor.lower().startswith(entry.lower())


def _cleaned(rows: pd.DataFrame, log: pd.DataFrame) -> pd.DataFrame:
    distrusted = np.zeros(len(rows), bool)
    for entry, start, end in zip(log["sensor"], log["time"], log["end"], strict=True):
        meant = [_is_meant(entry, sensor) for sensor in (*rows["sensor"].cat.categories, "")]
        distrusted |= np.array(meant)[frames.raw(rows["sensor"])] & rows["time"].between(start, end).to_numpy()
    return rows.assign(wind_speed=rows["wind_speed"].mask(distrusted))


def observed_wind(
    snapshot: Snapshot,
    sites: Collection[Site],
    shear_exponent: float,
    start: pd.Timestamp | None = None,
    end: pd.Timestamp | None = None,
    min_share: float = _MIN_SHARE_OF_HOUR,
) -> dict[str, Hourly]:
    """At hub height, without stuck sensors or what the site's cleaning log names."""
    log = snapshot.read("cleaning")
    hubs, found = {site.code: site.hub_height_m for site in sites}, {}
    for code, rows in rows_by_site(snapshot.read("observed_wind", hubs, start, end, columns=WIND_COLUMNS)):
        first, levels = wind_levels(_cleaned(rows, log[log["site"] == code]), min_share)
        found[code] = Hourly(first, hub_speed(levels, hubs[code], shear_exponent))
    return found


def conjunto_mates(snapshot: Snapshot, codes: Collection[str]) -> dict[str, list[str]]:
    """For each plant, the conjunto whose restrictions are its own too."""
    groups = snapshot.read("groups").dropna(subset="conjunto").astype("str")
    conjuntos = groups[groups["site"].str.startswith("CJU")]
    pairs = groups[groups["site"].isin(codes)].merge(conjuntos, on="conjunto")
    return {code: list(mates) for code, mates in pairs.groupby("site_x")["site_y"]}


def observed_power(
    snapshot: Snapshot, codes: Collection[str], start: pd.Timestamp | None = None, end: pd.Timestamp | None = None
) -> dict[str, tuple[Hourly, Hourly]]:
    """Per site, the hourly power, and the same with curtailed hours missing."""
    mates = conjunto_mates(snapshot, codes)
    wanted = {*codes, *(mate for own in mates.values() for mate in own)}
    by_site, found = dict(rows_by_site(snapshot.read("observed_power", wanted, start, end))), {}
    for code in (code for code in codes if code in by_site):
        power = hourly_means(by_site[code], "power_mw")
        free = power.values.copy()
        for rows in (by_site[name] for name in {code, *mates.get(code, ())} if name in by_site):
            hours = frames.raw(rows["time"])[rows["curtailed"].to_numpy() == 1] // HOUR_S - power.first_hour
            free[hours[(hours >= 0) & (hours < len(free))]] = np.nan
        found[code] = power, Hourly(power.first_hour, free)
    return found
