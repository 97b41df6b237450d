"""A group's track records as they stood at one issue, and the cases that a method learns from."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from windscen.clock import DAY, HOUR_S
from windscen.errors import CannotFit
from windscen.inputs.track_record import GENERATED, Record
from windscen.models.short.cases import Cases
from windscen.models.short.weather import Level, Weather

OLDEST_USEFUL_OBSERVATION_H = 48  # an older one says nothing of today's error that the running means do not
_OLDEST_AGE_H = 90 * 24  # the search for the last observation ends here
_HEADROOM = 1.05  # over the most power that was seen or forecast, where no capacity is stated
_REGRESSION_NEIGHBOURS = 4  # each costs the regression nine terms
_WEATHER_NEIGHBOURS = 9
_NEIGHBOUR_OVERLAP = 0.7  # the share of a site's past forecasts that a neighbour must have too
_LEAD_STRIDE = 6  # a sample of leads is enough to rank neighbours


@dataclass(frozen=True)
class Signal:
    """A combined forecast as (issue, lead). Power is a share of the base."""

    variable: str
    values: np.ndarray
    spread: np.ndarray


@dataclass(frozen=True)
class View:
    """Its arrays have the training issues, then today's, then `later` more for a backtest's fit to serve."""

    records: list[Record]
    first: int  # the first training issue's row in the records
    today: int
    delay_h: int  # observations this recent count as unknown
    later: int = 0
    _signals: dict[str, list[Signal]] = field(default_factory=dict, init=False)

    @classmethod
    def at(cls, records: list[Record], issue: pd.Timestamp, training_days: int, delay_h: int) -> "View":
        issues = records[0].issues
        return cls(records, int(issues.searchsorted(issue - training_days * DAY)), int(issues.get_loc(issue)), delay_h)

    @property
    def rows(self) -> slice:
        return slice(self.first, self.today + self.later + 1)

    @property
    def past_issues(self) -> int:
        return self.today - self.first

    def _known_before(self, record: Record, row: int) -> int:
        return int(record.issues.asi8[row]) // HOUR_S - self.delay_h

    def observed(self, record: Record, variable: str) -> np.ndarray:
        """What had been observed by today's issue."""
        return record.observed.at(variable, record.hours[self.rows], self._known_before(record, self.today))

    def age(self, record: Record, variable: str) -> int:
        """Hours from the start of the last known observation to today's issue."""
        hours = record.hours[self.today, 0] - 1 - np.arange(_OLDEST_AGE_H)
        known = np.isfinite(record.observed.at(variable, hours, self._known_before(record, self.today)))
        return 1 + int(known.argmax()) if known.any() else _OLDEST_AGE_H

    def base(self, record: Record, variable: str = "power_mw") -> np.ndarray:
        """What the variable is a share of: for power the capacity, or else a little over the most seen or forecast."""
        capacity = record.capacity[self.rows]
        if variable != "power_mw":
            return np.ones_like(capacity)
        if np.isnan(capacity).any():
            known = [self.observed(record, name) for name in ("power_mw", GENERATED)]
            known.append(record.forecast["power_mw"][self.first : self.today + 1])
            most = np.fmax.reduce(np.concatenate(known), axis=None)
            capacity = np.full(capacity.shape, _HEADROOM * most, np.float32)
        return np.where(capacity > 0, capacity, np.nan)

    def signals(self, record: Record, variable: str = "power_mw") -> list[Signal]:
        """Today's forecasts that can tell of `variable`: the one with the longer past first, and power on a tie."""
        if record.unit.code not in self._signals:
            found = []
            for name in ("power_mw", "wind_speed"):
                if np.isfinite(record.forecast[name][self.today]).any():
                    base = self.base(record, name)
                    found.append(
                        Signal(name, record.forecast[name][self.rows] / base, record.spread[name][self.rows] / base)
                    )
            found = [signal for signal in found if np.isfinite(signal.values[self.past_issues]).any()]
            found.sort(key=lambda signal: -np.isfinite(signal.values[: self.past_issues]).any(1).sum())
            self._signals[record.unit.code] = found
        return [signal for signal in self._signals[record.unit.code] if variable in ("power_mw", signal.variable)]

    def paired(self, record: Record, variable: str) -> np.ndarray:
        """Which (past issue, lead) cells have both a forecast and an observation."""
        signals = self.signals(record, variable)
        if not signals:
            raise CannotFit(
                "no member with a weight above zero has a forecast of it within the horizon, or it has no capacity then"
            )
        both = signals[0].values + self.observed(record, variable) / self.base(record, variable)
        return ~np.isnan(both[: self.past_issues])

    def _earlier(self, record: Record, values: np.ndarray, leads: np.ndarray) -> np.ndarray:
        """What the latest earlier issue said of the hours at `leads`, which may be negative."""
        start = record.hours[self.rows, 0]
        earlier = np.searchsorted(start, start + min(leads.min(), 0)) - 1
        place = (start - start[earlier])[:, None] + leads
        inside = (earlier >= 0)[:, None] & (place >= 0) & (place < values.shape[1])
        return np.where(inside, values[earlier[:, None], place.clip(0, values.shape[1] - 1)], np.nan)

    def _neighbours(self, record: Record, signal: Signal) -> list[tuple[Record, Signal]]:
        """The group's other sites, those whose forecasts follow this one's most closely first."""

        def sample(signal: Signal) -> np.ndarray:
            return signal.values[: self.past_issues + 1, ::_LEAD_STRIDE].ravel()

        own, ranked = sample(signal), []
        for other in (other for other in self.records if other is not record):
            for theirs in self.signals(other)[:1]:
                values = sample(theirs)
                both = np.isfinite(own + values)
                if (
                    both.sum() > _NEIGHBOUR_OVERLAP * np.isfinite(own).sum()
                    and values[both].std() > 0 < own[both].std()
                ):
                    ranked.append((abs(np.corrcoef(own[both], values[both])[0, 1]), other, theirs))
        return [(other, theirs) for _, other, theirs in sorted(ranked, key=lambda found: -found[0])]

    def cases(self, record: Record, variable: str) -> Cases:
        """For a record that `paired` accepts."""
        signal, *extras = self.signals(record, variable)
        hours, base = record.hours[self.rows], self.base(record, variable)
        # Every issue is given observations as old as the newest is today, or past ones would seem better informed.
        age = self.age(record, variable)
        then = np.array([-age])
        base_then = self._earlier(record, base, then)[:, 0]
        latest = record.observed.at(variable, hours[:, 0] - age) / np.where(np.isnan(base_then), base[:, 0], base_then)
        if age > OLDEST_USEFUL_OBSERVATION_H:
            latest[:] = np.nan
        previous = self._earlier(record, signal.values, np.arange(hours.shape[1]))
        neighbours = [theirs for _, theirs in self._neighbours(record, signal)[:_REGRESSION_NEIGHBOURS]]

        ceiling = 1.0 if variable == "power_mw" else np.inf
        observed = self.observed(record, variable)
        at_least = None
        if variable == "power_mw" and GENERATED in record.observed.series:
            generated = self.observed(record, GENERATED)
            at_least = np.where(np.isnan(observed) & (generated > 0), generated / base, np.nan).clip(0, ceiling)
        last_known = self._known_before(record, self.today + self.later)
        observed[self.past_issues :] = record.observed.at(variable, hours[self.past_issues :], last_known)
        return Cases(
            signal=signal.values,
            spread=signal.spread,
            others=[
                np.where(np.isnan(previous), signal.values, previous),
                *(other.values for other in (*extras, *neighbours)),
            ],
            start=hours[:, 0],
            age=age,
            latest=latest,
            latest_signal=self._earlier(record, signal.values, then)[:, 0],
            observed=(observed / base).clip(0, ceiling),
            ceiling=ceiling,
            at_least=at_least,
            later=self.later,
        )

    def weather(self, record: Record, variable: str) -> Weather:
        def cut(level: Level) -> Level:
            return Level(level.speed[self.rows], level.east[self.rows], level.north[self.rows])

        nearest = self._neighbours(record, self.signals(record, variable)[0])[:_WEATHER_NEIGHBOURS]
        return Weather(cut(record.main), cut(record.second), [(own.values, cut(other.main)) for other, own in nearest])
