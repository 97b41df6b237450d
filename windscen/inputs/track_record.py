"""Past forecasts beside what was then observed, cut to what was known at an issue."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import DAY, HOUR, to_local
from windscen.errors import CannotFit
from windscen.inputs import observations
from windscen.inputs.ensembles import member_arrays
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.history import HOUR_S, Hourly
from windscen.inputs.power import rows_by_site
from windscen.models.short.calibration import Cases
from windscen.store.tables.snapshot import Snapshot

TABLES = ("forecasts", "observed_wind", "observed_power", "cleaning", "groups")
SITES_PER_GROUP = 16
_NEIGHBOURS = 4
_OLDEST_USEFUL_OBSERVATION_H = 48
_OLDEST_AGE_H = 90 * 24
_MAIN = ("wind_speed", "power_mw")


@dataclass(frozen=True)
class Observed:
    series: dict[str, Hourly]  # by variable; curtailed hours are missing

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
    forecast: dict[str, np.ndarray]  # combined
    spread: dict[str, np.ndarray]
    observed: Observed
    capacity: np.ndarray  # NaN where not stated

    @property
    def hours(self) -> np.ndarray:
        return self.issues.asi8[:, None] // HOUR_S + np.arange(self.capacity.shape[1])


def _combine(rows: pd.DataFrame, site: Site, issues: pd.DatetimeIndex, leads: int, shear_exponent: float) -> np.ndarray:
    """(mean or spread, wind or power, issue, lead)."""
    issued, members = frames.raw(rows["issue_time"]), frames.as_labels(rows["member"])
    held = np.unique(issued[np.append(True, issued[1:] != issued[:-1])])
    count = len(members.categories)
    series = np.searchsorted(held, issued) * count + members.codes
    arrays = member_arrays(rows, issued // HOUR_S * HOUR_S, series, leads, site, shear_exponent, len(held) * count)
    *values, weight = (array.reshape(len(held), count, leads) for array in arrays)
    found = np.full((2, 2, len(issues), leads), np.nan, np.float32)
    for place, own in enumerate(values):
        present, own = np.where(np.isnan(own), 0, weight), np.nan_to_num(own)
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = (own * present).sum(1) / present.sum(1)
            spread = np.sqrt(((own - mean[:, None]) ** 2 * present).sum(1) / present.sum(1))
        found[:, place, np.searchsorted(issues.asi8, held)] = mean, spread
    return found


def _joined(series: list[Hourly | None], combine: str) -> Hourly | None:
    if not series[0] or not all(series):
        return None
    values = np.array([one.between(series[0].first_hour, len(series[0].values)) for one in series if one])
    return Hourly(series[0].first_hour, getattr(values, combine)(0))


def load_observed(
    snapshot: Snapshot, units: list[Unit], span: tuple[pd.Timestamp, pd.Timestamp], shear_exponent: float
) -> list[Observed]:
    """A cluster is observed at the hours when all its farms are."""
    sites = {site.code: site for unit in units for site in unit.members}
    wind = observations.observed_wind(snapshot, sites.values(), shear_exponent, *span)
    power = {code: free for code, (_, free) in observations.observed_power(snapshot, sites, *span).items()}
    found = []
    for unit in units:
        series = {
            "wind_speed": _joined([wind.get(code) for code in unit.codes], "mean"),
            "power_mw": _joined([power.get(code) for code in unit.codes], "sum"),
        }
        found.append(Observed({name: own for name, own in series.items() if own}))
    return found


def load(
    snapshot: Snapshot, units: list[Unit], issues: pd.DatetimeIndex, leads: int, zone: tzinfo, shear_exponent: float
) -> list[Record]:
    sites = {site.code: site for unit in units for site in unit.members}
    forecasts: dict[str, np.ndarray] = {}
    for part in snapshot.scan("forecasts", sites, issues[0], issues[-1]):  # a part at a time: members take room
        part = part.assign(**{name: np.float32(np.nan) for name in (*_MAIN, "weight", "height_m") if name not in part})
        for code, rows in rows_by_site(part):
            own = _combine(rows, sites[code], issues, leads, shear_exponent)
            forecasts[code] = np.fmax(forecasts[code], own) if code in forecasts else own
    observed = load_observed(snapshot, units, (issues[0] - 3 * DAY, issues[-1] + leads * HOUR), shear_exponent)
    hours = issues.asi8[:, None] // HOUR_S + np.arange(leads)
    local = to_local(Hourly(int(hours.min()), np.empty(np.ptp(hours) + 1)).times, zone)
    records = []
    for unit, seen in zip(units, observed, strict=True):
        own = np.array([forecasts.get(code, np.full((2, 2, *hours.shape), np.nan, np.float32)) for code in unit.codes])
        mean, spread = ({"wind_speed": own[:, part, 0].mean(0), "power_mw": own[:, part, 1].sum(0)} for part in (0, 1))
        capacity = unit.capacity_at(local)[hours - hours.min()].astype(np.float32)
        records.append(Record(unit, issues, mean, spread, seen, capacity))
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


@dataclass(frozen=True)
class View:
    """A group's records as they stood at one issue."""

    records: list[Record]
    rows: slice  # the training issues, then that one
    known_before: int  # hour

    @classmethod
    def at(cls, records: list[Record], issue: pd.Timestamp, training_days: int, delay_h: int) -> "View":
        issues = records[0].issues
        rows = slice(int(issues.searchsorted(issue - training_days * DAY)), int(issues.get_loc(issue)) + 1)
        return cls(records, rows, int(issue.timestamp()) // HOUR_S - delay_h)

    def observed(self, record: Record, variable: str) -> np.ndarray:
        return record.observed.at(variable, record.hours[self.rows], self.known_before)

    def base(self, record: Record) -> np.ndarray:
        """What power is a share of: capacity, or where none is stated the most that was seen or forecast."""
        capacity = record.capacity[self.rows]
        if np.isnan(capacity).any():
            most = np.fmax.reduce(
                [self.observed(record, "power_mw"), record.forecast["power_mw"][self.rows]], axis=None
            )
            capacity = np.full(capacity.shape, 1.05 * most, np.float32)
        return np.where(capacity > 0, capacity, np.nan)

    def signals(self, record: Record) -> list[tuple[np.ndarray, np.ndarray]]:
        """The (forecast, spread) pairs that today's issue has, the one with the longer past first; power, on a tie."""
        scales = {"power_mw": self.base(record), "wind_speed": np.float32(1)}
        found = [
            (record.forecast[name][self.rows] / scale, record.spread[name][self.rows] / scale)
            for name, scale in scales.items()
        ]
        return sorted(
            (pair for pair in found if np.isfinite(pair[0][-1]).any()),
            key=lambda pair: -np.isfinite(pair[0]).any(1).sum(),
        )

    def _earlier(self, record: Record, signal: np.ndarray, leads: np.ndarray) -> np.ndarray:
        """What the latest earlier issue said of the hours at `leads`, which may be negative."""
        start = record.hours[self.rows, 0]
        earlier = np.searchsorted(start, start + min(leads.min(), 0)) - 1
        place = (start - start[earlier])[:, None] + leads
        inside = (earlier >= 0)[:, None] & (place >= 0) & (place < signal.shape[1])
        return np.where(inside, signal[earlier[:, None], place.clip(0, signal.shape[1] - 1)], np.nan)

    def _neighbours(self, record: Record, signal: np.ndarray) -> list[np.ndarray]:
        own, ranked = signal[:, ::6].ravel(), []
        for other in (other for other in self.records if other is not record):
            for theirs, _ in self.signals(other)[:1]:
                both = np.isfinite(own + (sample := theirs[:, ::6].ravel()))
                if both.sum() > 0.7 * np.isfinite(own).sum() and sample[both].std() > 0 < own[both].std():
                    ranked.append((abs(np.corrcoef(own[both], sample[both])[0, 1]), theirs))
        return [theirs for _, theirs in sorted(ranked, key=lambda pair: -pair[0])[:_NEIGHBOURS]]

    def cases(self, record: Record, variable: str) -> Cases:
        signals = self.signals(record)
        if variable == "wind_speed":
            wind = record.forecast[variable][self.rows]
            signals = [(wind, record.spread[variable][self.rows])] if np.isfinite(wind[-1]).any() else []
        if not signals:
            raise CannotFit(
                "no member with a weight above zero has a forecast of it within the horizon, or it has no capacity then"
            )
        (signal, spread), hours = signals[0], record.hours[self.rows]
        base = self.base(record) if variable == "power_mw" else np.ones(signal.shape, np.float32)
        # Past issues are given observations as old as the newest is today, or they would seem better informed.
        recent = record.observed.at(variable, hours[-1, 0] - 1 - np.arange(_OLDEST_AGE_H), self.known_before)
        age = 1 + int(np.isfinite(recent).argmax()) if np.isfinite(recent).any() else _OLDEST_AGE_H
        base_then = self._earlier(record, base, np.array([-age]))[:, 0]
        latest = record.observed.at(variable, hours[:, 0] - age, self.known_before) / np.where(
            np.isnan(base_then), base[:, 0], base_then
        )
        if age > _OLDEST_USEFUL_OBSERVATION_H:
            latest[:] = np.nan
        previous = self._earlier(record, signal, np.arange(signal.shape[1]))
        others = [
            np.where(np.isnan(previous), signal, previous),
            *(extra for extra, _ in signals[1:]),
            *self._neighbours(record, signal),
        ]
        ceiling = 1.0 if variable == "power_mw" else np.inf
        observed = (self.observed(record, variable) / base).clip(0, ceiling)
        return Cases(
            signal,
            spread,
            others,
            hours[:, 0],
            age,
            latest,
            self._earlier(record, signal, np.array([-age]))[:, 0],
            observed,
            ceiling,
        )
