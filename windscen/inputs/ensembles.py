"""One issue's forecasts as arrays of members by hours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import DAY, HOUR, ISO_UTC, When, is_plain_date, parse_instant, parse_moment, to_local
from windscen.errors import WindscenError, some
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.forecast_levels import main_level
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


def member_arrays(
    rows: pd.DataFrame,
    origin_s: np.ndarray | int,
    series: np.ndarray,
    hours: int,
    site: Site,
    shear_exponent: float,
    count: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Speed, power and weight as (series, hour), with hours counted from each row's `origin_s`."""
    half = (frames.raw(rows["time"]) - origin_s) // 1800
    width = 2 * (hours + MAX_GAP_H)
    inside = (half >= 0) & (half < width)
    places = (series.astype(np.intp) * width + half)[inside]
    height = rows["height_m"].to_numpy()
    speeds = np.where(main_level(rows, site), rows["wind_speed"].to_numpy(), np.nan)
    if not np.isnan(site.hub_height_m):
        speeds = physics.at_height(
            speeds, np.where(height > 0, height, site.hub_height_m), site.hub_height_m, shear_exponent
        )

    def halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        grid = np.full((count, width), np.nan, np.float32)
        known = ~np.isnan(values[inside])  # a stamp has a row for each level
        grid.ravel()[places[known]] = values[inside][known]
        return grid[:, ::2], grid[:, 1::2]

    # Wind is taken on the hour, where ONS's curves and interpolated half hours start from; power is the hour's mean.
    (speed, speed_later), (power, power_later), (weight, weight_later) = map(
        halves, (speeds, rows["power_mw"].to_numpy(), rows["weight"].to_numpy())
    )
    speed, weight = np.where(np.isnan(speed), speed_later, speed), np.where(np.isnan(weight), weight_later, weight)
    power = (np.where(np.isnan(power), power_later, power) + np.where(np.isnan(power_later), power, power_later)) / 2
    speed, power, weight = (fill_gaps(values, MAX_GAP_H)[:, :hours] for values in (speed, power, weight))
    unused = weight == 0
    return np.where(unused, np.nan, speed), np.where(unused, np.nan, power), np.nan_to_num(weight, nan=1.0)


def site_ensemble(rows: pd.DataFrame, site: Site, times: pd.DatetimeIndex, shear_exponent: float) -> Ensemble:
    members = frames.as_labels(rows["member"])
    arrays = member_arrays(
        rows, int(times[0].timestamp()), members.codes, len(times), site, shear_exponent, len(members.categories)
    )
    return Ensemble(list(members.categories), *arrays)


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
