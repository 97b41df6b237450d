"""Observed wind and power as hourly means, without what must not be learnt from."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import BRASILIA, HOUR_S, parse_zone, standard_offset
from windscen.inputs.fleet import Site
from windscen.inputs.history import Hourly, hub_speed
from windscen.inputs.power import rows_by_site
from windscen.inputs.register import EARLIEST, LATEST, Listings
from windscen.readers.providers.plant_names import name_key
from windscen.readers.tabular import headers
from windscen.schema import MEMBERSHIP
from windscen.store.tables.snapshot import Snapshot

WIND_COLUMNS = ("site", "height_m", "time", "wind_speed", "air_density", "suspect", "step_s", "sensor")
POWER_COLUMNS = ("site", "time", "power_mw", "curtailed", "step_s")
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


def memberships(snapshot: Snapshot, codes: Collection[str]) -> pd.DataFrame:
    """`site`, `conjunto`, and the UTC `start` and `end` of the time in which its limits were the plant's too."""
    listings = Listings.load(snapshot)
    dated = listings.memberships[listings.memberships["site"].isin(codes)]
    # Files stored without listings left only the last name of each plant's conjunto, and no dates.
    groups = snapshot.read("groups").dropna(subset="conjunto").astype("str")
    groups["key"] = groups["conjunto"].map(name_key).astype("str")
    names = pd.concat([groups.loc[groups["site"].str.startswith("CJU"), ["site", "key"]], listings.conjunto_names])
    plants = groups.loc[
        groups["site"].isin(codes) & ~groups["site"].isin(listings.conjunto_names["site"]), ["site", "key"]
    ]
    undated = plants.merge(names.drop_duplicates().rename(columns={"site": "conjunto"}), on="key")
    first_listed = listings.of("constrained-off-detail", MEMBERSHIP).groupby("site")["start"].min().to_dict()
    ends = [first_listed.get(code, LATEST) for code in undated["site"]]
    both = pd.concat([dated, undated.assign(start=EARLIEST, end=pd.DatetimeIndex(ends, dtype="M8[s]"))])
    offset = standard_offset(parse_zone(BRASILIA))
    return both.assign(start=both["start"] - offset, end=both["end"] - offset)


def conjunto_mates(snapshot: Snapshot, codes: Collection[str]) -> dict[str, list[str]]:
    """For each plant, the conjuntos whose restrictions have been its own too."""
    return {code: sorted(set(mates)) for code, mates in memberships(snapshot, codes).groupby("site")["conjunto"]}


def observed_power(
    snapshot: Snapshot, codes: Collection[str], start: pd.Timestamp | None = None, end: pd.Timestamp | None = None
) -> dict[str, tuple[Hourly, Hourly]]:
    """Per site, the hourly power, and the same without the hours that it, or its conjunto of the day, was limited."""
    members = memberships(snapshot, codes)
    wanted = {*codes, *members["conjunto"]}
    by_site = dict(rows_by_site(snapshot.read("observed_power", wanted, start, end, columns=POWER_COLUMNS)))
    limited = {code: rows["time"].to_numpy()[rows["curtailed"].to_numpy() == 1] for code, rows in by_site.items()}
    marks = {code: [limited[code]] for code in codes if code in by_site}
    for member in members.itertuples():
        if member.site in marks and member.conjunto in limited:
            times = limited[member.conjunto]
            marks[member.site].append(times[(times >= member.start.asm8) & (times < member.end.asm8)])
    found = {}
    for code, times in marks.items():
        power = hourly_means(by_site[code], "power_mw")
        hours = np.concatenate(times).view(np.int64) // HOUR_S - power.first_hour
        free = power.values.copy()
        free[hours[(hours >= 0) & (hours < len(free))]] = np.nan
        found[code] = power, Hourly(power.first_hour, free)
    return found
