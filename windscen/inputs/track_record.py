"""Past forecasts beside what was then observed. `issue_view` cuts them to what was known at an issue."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import DAY, HOUR, HOUR_S, to_local
from windscen.inputs import fleet, observations
from windscen.inputs.ensembles import MemberHours
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.history import Hourly
from windscen.inputs.power import rows_by_site
from windscen.models.short.weather import Level
from windscen.store.tables.snapshot import Snapshot

TABLES = ("forecasts", "observed_wind", "observed_power", "cleaning", "groups", "listings")
SITES_PER_GROUP = 16
GENERATED = "generated_mw"  # the series of a curtailed site that keeps the hours which a limit held back
_LENDERS = 3
_BINDING_SHARE = 0.9  # of a limit; farms that obey one run a little under it
_MAIN = ("wind_speed", "power_mw")


@dataclass(frozen=True)
class Observed:
    series: dict[str, Hourly]  # by variable; `power_mw` is missing where a limit held it back

    def at(self, variable: str, hours: np.ndarray, before: float = np.inf) -> np.ndarray:
        """The observations of those hours that had ended by the hour `before`."""
        if variable not in self.series:
            return np.full(hours.shape, np.nan, np.float32)
        series = self.series[variable]
        place = hours - series.first_hour
        inside = (place >= 0) & (place < len(series.values)) & (hours < before)
        return np.where(inside, series.values[place.clip(0, len(series.values) - 1)], np.nan)


@dataclass(frozen=True)
class Record:
    """One unit's forecasts as (issue, lead), lead counting hours from the issue's hour."""

    unit: Unit
    issues: pd.DatetimeIndex
    hours: np.ndarray  # since 1970
    forecast: dict[str, np.ndarray]  # combined
    spread: dict[str, np.ndarray]
    main: Level
    second: Level
    observed: Observed
    capacity: np.ndarray  # NaN where not stated


def _combine(
    rows: pd.DataFrame, site: Site, issues: pd.DatetimeIndex, leads: int, shear_exponent: float
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Which of `issues` the rows hold, and for those the members' weighted means and spreads, by name."""
    members = MemberHours(rows, site, 0, leads)
    weight, found = members.weight(), {}
    main = {"wind_speed": members.speed(shear_exponent)} if "wind_speed" in rows else {}
    main |= {"power_mw": members.power()} if "power_mw" in rows else {}
    for name, values in (main | members.details()).items():
        present, values = np.where(np.isnan(values), 0, weight), np.nan_to_num(values)
        with np.errstate(invalid="ignore", divide="ignore"):
            found[name] = mean = (values * present).sum(1) / present.sum(1)
            if name in main:
                found[f"{name}_spread"] = np.sqrt(((values - mean[:, None]) ** 2 * present).sum(1) / present.sum(1))
    return np.searchsorted(issues.asi8, members.issues_s), found


def _joined(series: list[Hourly | None], combine: str) -> Hourly | None:
    if not series[0] or not all(series):
        return None
    values = np.array([one.between(series[0].first_hour, len(series[0].values)) for one in series if one])
    return Hourly(series[0].first_hour, getattr(values, combine)(0))


def _slack_hours(
    snapshot: Snapshot, codes: list[str], span: tuple[pd.Timestamp, pd.Timestamp]
) -> dict[str, np.ndarray]:
    """For each site, the curtailed hours in which output stayed well under a stated limit, which so did not bind."""
    mates = observations.conjunto_mates(snapshot, codes)
    wanted = {*codes, *(mate for own in mates.values() for mate in own)}
    rows = snapshot.read("observed_power", wanted, *span, columns=("site", "time", "power_mw", "curtailed", "limit_mw"))
    rows = rows[rows["curtailed"] == 1]
    hour = frames.raw(rows["time"]) // HOUR_S
    has_limit = rows["limit_mw"].notna().to_numpy()
    slack = (rows["power_mw"] < _BINDING_SHARE * rows["limit_mw"]).to_numpy()
    found = {}
    for code in codes:
        own = rows["site"].isin([code, *mates.get(code, ())]).to_numpy() & has_limit
        found[code] = np.setdiff1d(hour[own & slack], hour[own & ~slack])
    return found


def _available(generated: Hourly, free: Hourly, slack_hours: np.ndarray) -> Hourly:
    is_slack = np.isin(free.first_hour + np.arange(len(free.values)), slack_hours)
    return Hourly(free.first_hour, np.where(is_slack, generated.values, free.values))


def load_observed(
    snapshot: Snapshot, units: list[Unit], span: tuple[pd.Timestamp, pd.Timestamp], shear_exponent: float
) -> list[Observed]:
    """A cluster is observed at the hours when all its farms are."""
    sites = {site.code: site for unit in units for site in unit.members}
    wind = observations.observed_wind(snapshot, sites.values(), shear_exponent, *span)
    metered = observations.observed_power(snapshot, sites, *span)
    generated = {code: whole for code, (whole, _) in metered.items()}
    available = {code: free for code, (_, free) in metered.items()}
    curtailed = [
        code for code in metered if (np.isnan(available[code].values) > np.isnan(generated[code].values)).any()
    ]
    for code, hours in (_slack_hours(snapshot, curtailed, span) if curtailed else {}).items():
        available[code] = _available(generated[code], available[code], hours)
    found = []
    for unit in units:
        series = {
            "wind_speed": _joined([wind.get(code) for code in unit.codes], "mean"),
            "power_mw": _joined([available.get(code) for code in unit.codes], "sum"),
        }
        if set(unit.codes) & set(curtailed):
            series[GENERATED] = _joined([generated.get(code) for code in unit.codes], "sum")
        found.append(Observed({name: own for name, own in series.items() if own}))
    return found


def _of_unit(farms: list[dict[str, np.ndarray]], name: str, missing: np.ndarray) -> np.ndarray:
    """A cluster's power is its farms' sum, and all else their mean."""
    if not all(name in farm for farm in farms):
        return missing
    values = np.array([farm[name] for farm in farms])
    return values.sum(0) if name.startswith("power_mw") else values.mean(0)


def load(
    snapshot: Snapshot, units: list[Unit], issues: pd.DatetimeIndex, leads: int, zone: tzinfo, shear_exponent: float
) -> list[Record]:
    sites = {site.code: site for unit in units for site in unit.members}
    missing = np.full((len(issues), leads), np.nan, np.float32)
    forecasts: dict[str, dict[str, np.ndarray]] = {code: defaultdict(missing.copy) for code in sites}
    for part in snapshot.scan("forecasts", sites, issues[0], issues[-1]):  # a part at a time: members take room
        for code, rows in rows_by_site(part):
            held, found = _combine(rows, sites[code], issues, leads, shear_exponent)
            for name, values in found.items():
                forecasts[code][name][held] = values
    observed = load_observed(snapshot, units, (issues[0] - 3 * DAY, issues[-1] + leads * HOUR), shear_exponent)
    hours = issues.asi8[:, None] // HOUR_S + np.arange(leads)
    local = to_local(Hourly(int(hours.min()), np.empty(np.ptp(hours) + 1)).times, zone)
    records = []
    for unit, seen in zip(units, observed, strict=True):
        own = partial(_of_unit, [forecasts[code] for code in unit.codes], missing=missing)
        second = Level(own("second_speed"), own("second_east"), own("second_north"))
        east, north = own("east"), own("north")
        if east is missing:  # any level's direction is better than none
            east, north = second.east, second.north
        forecast = {name: own(name) for name in _MAIN}
        record = Record(
            unit=unit,
            issues=issues,
            hours=hours,
            forecast=forecast,
            spread={name: own(f"{name}_spread") for name in _MAIN},
            main=Level(forecast["wind_speed"], east, north),
            second=second,
            observed=seen,
            capacity=unit.capacity_at(local)[hours - hours.min()].astype(np.float32),
        )
        records.append(record)
    return records


def groups(units: list[Unit]) -> list[list[Unit]]:
    """Sites that learn from each other's forecasts: near ones, in groups small enough for one task."""

    def place(unit: Unit) -> tuple[str, float, float, str]:
        latitude, longitude = np.nan_to_num([unit.members[0].latitude, unit.members[0].longitude])
        return unit.shared("submarket"), float(latitude // 2), float(longitude), unit.code

    ordered = sorted(units, key=place)
    return [
        [ordered[at] for at in part] for part in np.array_split(range(len(units)), -(-len(units) // SITES_PER_GROUP))
    ]


def group_codes(units: list[Unit]) -> list[list[str]]:
    """The one way in which coordinates affect a short-term run, for its identity."""
    return [[unit.code for unit in group] for group in groups(units)]


def lenders(group: list[Unit], observed: list[Unit]) -> list[Unit]:
    """The nearest `observed` units outside a group, whose errors it borrows if it has no record of its own."""
    codes, here = {unit.code for unit in group}, group[0].members[0]

    def remoteness(unit: Unit) -> tuple[float, bool, str]:
        there = unit.members[0]
        degrees = np.hypot(there.latitude - here.latitude, there.longitude - here.longitude)
        return float(np.nan_to_num(degrees, nan=np.inf)), there.submarket != here.submarket, unit.code

    return sorted((unit for unit in observed if unit.code not in codes), key=remoteness)[:_LENDERS]


def outside_lenders(units: list[Unit], observed: list[Unit]) -> list[Unit]:
    """The lenders that are not in a run themselves. Their data may affect its numbers all the same."""
    own = {unit.code for unit in units}
    found = {unit.code: unit for group in groups(units) for unit in lenders(group, observed) if unit.code not in own}
    return list(found.values())


def observed_units(snapshot: Snapshot, register: dict[str, Site], forecast: set[str], by: str) -> list[Unit]:
    """The units with observations and a forecast, whether or not a run is asked to draw them."""
    observed = forecast & {site for table in ("observed_power", "observed_wind") for site in snapshot.sites(table)}
    if by == "cluster":
        observed = {code for code in observed if code in register and register[code].cluster}
    return fleet.choose_units(register, observed, None, by, "")[0]
