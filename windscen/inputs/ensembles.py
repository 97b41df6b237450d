"""One issue's forecasts as arrays of members by hours."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import DAY, HOUR, HOUR_S, ISO_UTC, When, is_plain_date, parse_instant, parse_moment, to_local
from windscen.errors import WindscenError, some
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.forecast_levels import choose_levels
from windscen.models.common import physics
from windscen.models.common.series import fill_gaps
from windscen.settings import Settings
from windscen.store.tables.snapshot import Snapshot

MAX_GAP_H = 6  # models that thin out to 3 or 6 hours are interpolated; longer gaps stay gaps


@dataclass(frozen=True)
class Ensemble:
    """Arrays are (member, hour), NaN where a member has nothing to say or has zero weight."""

    members: list[str]
    speed: np.ndarray
    power: np.ndarray
    weight: np.ndarray

    @property
    def has_wind(self) -> bool:
        return bool(np.isfinite(self.speed).any())

    @property
    def has_only_power(self) -> bool:
        return not self.has_wind and bool(np.isfinite(self.power).any())

    def combined(self, values: np.ndarray) -> np.ndarray:
        """The weighted mean of the members present at each hour."""
        weight = np.where(np.isnan(values), 0, self.weight)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.nansum(values * weight, 0) / weight.sum(0)


def find_issue(snapshot: Snapshot, issue: When | None, settings: Settings) -> pd.Timestamp:
    """The stored issue that the user means: the latest, an exact time, or the last one of a day."""
    if (latest := snapshot.latest_issue()) is None:
        raise WindscenError("the store has no forecasts; add some with `windscen ingest forecasts FILE`")
    if issue is None:
        return latest
    wanted = parse_instant(issue, settings.zone, "--issue")
    near = snapshot.issues(wanted - 2 * DAY, wanted + 2 * DAY)
    written = parse_moment(issue, "--issue")
    if is_plain_date(issue):
        # A run at 00 UTC belongs to its UTC date in everyone's mind, though it is the evening before in Brazil.
        options = [near[near.normalize() == written], near[to_local(near, settings.zone).normalize() == written]]
    else:
        options = [near[near == wanted], near[near == written] if written.tzinfo is None else near[:0]]
    for matches in options:
        if len(matches):
            return matches[-1]
    nearest = near if len(near) else pd.DatetimeIndex(snapshot.span("forecasts")).unique()
    raise WindscenError(f"no forecast was issued at {issue}; stored issues include {some(nearest.strftime(ISO_UTC))}")


class MemberHours:
    """One site's rows laid out as (issue, member, hour), with hours counted from `first_lead` after each issue."""

    def __init__(self, rows: pd.DataFrame, site: Site, first_lead: int, hours: int) -> None:
        self._rows = rows
        self._site = site
        self._hours = hours
        issue, issued = pd.factorize(frames.raw(rows["issue_time"]), sort=True)
        members = frames.as_labels(rows["member"])
        self.issues_s: np.ndarray = issued
        self.members = list(members.categories)
        self._shape = (len(issued), len(self.members), 2 * (hours + MAX_GAP_H))
        series = issue * len(self.members) + members.codes
        self.has_member = np.bincount(series, minlength=len(issued) * len(self.members)).reshape(len(issued), -1) > 0
        origin_s = (issued // HOUR_S + first_lead) * HOUR_S
        half = (frames.raw(rows["time"]) - origin_s[issue]) // (HOUR_S // 2)
        self._inside = (half >= 0) & (half < self._shape[2])
        self._places = series * self._shape[2] + half
        self._at_main, self._at_second = choose_levels(rows, site)
        self._weight = self._instants(self._column("weight"))

    def _column(self, name: str) -> np.ndarray:
        return self._rows[name].to_numpy() if name in self._rows else np.full(len(self._rows), np.nan, np.float32)

    def _halves(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values on the hour and at half past, each standing in where the other is missing."""
        grid = np.full(self._shape, np.nan, np.float32)
        known = self._inside & ~np.isnan(values)  # a stamp has a row for each level
        grid.ravel()[self._places[known]] = values[known]
        first, second = grid[..., ::2], grid[..., 1::2]
        return np.where(np.isnan(first), second, first), np.where(np.isnan(second), first, second)

    def _filled(self, hourly: np.ndarray) -> np.ndarray:
        return fill_gaps(hourly, MAX_GAP_H)[..., : self._hours]

    def _instants(self, values: np.ndarray) -> np.ndarray:
        """Wind is taken on the hour, where ONS's curves and interpolated half hours start from."""
        if np.isnan(values).all():
            return np.full((*self._shape[:2], self._hours), np.nan, np.float32)
        return self._filled(self._halves(values)[0])

    def _if_weighted(self, values: np.ndarray) -> np.ndarray:
        return np.where(self._weight == 0, np.nan, values)

    def weight(self) -> np.ndarray:
        return np.nan_to_num(self._weight, nan=1.0)

    def speed(self, shear_exponent: float) -> np.ndarray:
        """At the main level, taken to the hub where both heights are stated."""
        speeds = np.where(self._at_main, self._column("wind_speed"), np.nan)
        hub, height = self._site.hub_height_m, self._column("height_m")
        if not np.isnan(hub):
            speeds = physics.at_height(speeds, np.where(height > 0, height, hub), hub, shear_exponent)
        return self._if_weighted(self._instants(speeds))

    def power(self) -> np.ndarray:
        """Each hour's mean."""
        first, second = self._halves(self._column("power_mw"))
        return self._if_weighted(self._filled((first + second) / 2))

    def details(self) -> dict[str, np.ndarray]:
        """Those that it has of `east`, `north`, `second_speed`, `second_east` and `second_north`."""
        found = {}
        if self._at_second.any():
            found["second_speed"] = np.where(self._at_second, self._column("wind_speed"), np.nan)
        angle = np.radians(self._column("wind_direction"))
        for prefix, chosen in (("", self._at_main), ("second_", self._at_second)):
            if (chosen & ~np.isnan(angle)).any():
                own = np.where(chosen, angle, np.nan)
                found |= {f"{prefix}east": np.sin(own), f"{prefix}north": np.cos(own)}
        return {name: self._if_weighted(self._instants(values)) for name, values in found.items()}


def site_ensembles(rows: pd.DataFrame, site: Site, leads: slice, shear_exponent: float) -> dict[pd.Timestamp, Ensemble]:
    """Each issue's ensemble at those hours after it."""
    laid_out = MemberHours(rows, site, leads.start, leads.stop - leads.start)
    speed, power, weight = laid_out.speed(shear_exponent), laid_out.power(), laid_out.weight()
    return {
        pd.Timestamp(issued, unit="s"): Ensemble(
            list(compress(laid_out.members, held)), speed[row, held], power[row, held], weight[row, held]
        )
        for row, (issued, held) in enumerate(zip(laid_out.issues_s, laid_out.has_member, strict=True))
    }


def unit_ensemble(unit: Unit, ensembles: dict[str, Ensemble]) -> Ensemble:
    """A cluster's members are the models that cover all its farms: their mean wind and summed power."""
    own = [ensembles[code] for code in unit.codes]
    if len(own) == 1:
        return own[0]
    members = sorted(set.intersection(*(set(ensemble.members) for ensemble in own)))

    def across(name: str) -> np.ndarray:
        return np.array([getattr(one, name)[[one.members.index(member) for member in members]] for one in own])

    return Ensemble(members, across("speed").mean(0), across("power").sum(0), across("weight").mean(0))


def mean_speeds(ensembles: dict[str, Ensemble]) -> dict[str, float]:
    return {code: float(np.nanmean(ensemble.speed)) for code, ensemble in ensembles.items() if ensemble.has_wind}


def forecast_hours(rows: pd.DataFrame, issue: pd.Timestamp, horizon_h: int) -> pd.DatetimeIndex:
    first = max(rows["time"].min(), issue).floor("h")
    last = min(rows["time"].max(), issue + horizon_h * HOUR)
    if first > last:
        raise WindscenError(
            f"the forecast issued at {issue:{ISO_UTC}} has no hours within {horizon_h} h; raise --horizon"
        )
    return pd.date_range(first, last, freq="h", unit="s")
