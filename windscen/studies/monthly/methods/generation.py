"""Monthly wind and observed production: ONS's own route to a transfer function."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from windscen.compute.sharding import Compute
from windscen.inputs import observations
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.history import Hourly, Reanalysis
from windscen.inputs.months import local_hours, monthly_capacity
from windscen.inputs.power_sources import PowerSources
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.monthly.method import FleetPoints, Points, TransferSource, YearPoints
from windscen.studies.monthly.wind import MonthlyWind, unit_means
from windscen.studies.study import Study

_MIN_SHARE_WITH_HOURLY_WIND = 0.3  # wind is averaged over the same hours, so a part of a month is a fair point
_MIN_SHARE_WITH_MONTHLY_WIND = 0.9  # set against a whole month's wind, the power must be of nearly all of it
_MONTH_H = 744
_SITES_PER_TASK = 20


def _units(study: Study, wind: MonthlyWind, _sources: PowerSources) -> list[Unit]:
    with_power = {site for table in ("observed_monthly", "observed_power") for site in study.snapshot.sites(table)}
    # A farm that does not report still counts toward its cluster's wind and capacity.
    available = wind.available if with_power and study.options.by == "cluster" else with_power & wind.available
    return study.units(available, "observed production with monthly wind or reanalysis")


def _from_hours(sites: list[Site], snapshot: Snapshot, history: Reanalysis, zone: tzinfo) -> dict[str, pd.DataFrame]:
    """Monthly means of the hours without curtailment, with the wind of those same hours where there is hourly wind."""
    found = {}
    observed = observations.observed_power(snapshot, [site.code for site in sites])
    for site in (site for site in sites if site.code in observed):
        free = observed[site.code][1]
        start = free.first_hour - _MONTH_H  # padded, so that its first and last months count as whole
        padded = Hourly(start, free.between(start, len(free.values) + 2 * _MONTH_H))
        hours, power = local_hours(padded.first_hour, len(padded.values), zone), padded.values
        months = {
            "power_mw": hours.means(power, _MIN_SHARE_WITH_MONTHLY_WIND),
            "wind_speed": np.full(len(hours.months), np.nan),
        }
        if site.code in history.chosen:
            wind = history.site_speed(site).between(padded.first_hour, len(power))
            paired = {
                name: hours.means(np.where(np.isnan(wind + power), np.nan, values), _MIN_SHARE_WITH_HOURLY_WIND)
                for name, values in (("power_mw", power), ("wind_speed", wind))
            }
            months = {name: np.where(np.isnan(paired["wind_speed"]), months[name], paired[name]) for name in months}
        found[site.code] = pd.DataFrame(months, hours.months).dropna(subset="power_mw")
    return found


def _points(
    study: Study, compute: Compute, units: list[Unit], source: MonthlyWind, _sources: PowerSources, period: slice
) -> FleetPoints:
    """Per unit and year, the wind and production of the farms that report; and each unit's whole wind history."""
    sites = [site for unit in units for site in unit.members]
    wind = source.by_site(compute, sites)
    rows = study.snapshot.read("observed_monthly", [site.code for site in sites]).astype({"site": "str"})
    power = (
        rows[rows["curtailed"] != 1]
        .pivot(index="time", columns="site", values="power_mw")
        .reindex(wind.index, columns=wind.columns)
        .astype(float)
    )
    paired_wind, with_hours = wind.copy(), set(study.snapshot.sites("observed_power"))
    hourly = [site for site in sites if site.code in with_hours]
    batches = [hourly[first : first + _SITES_PER_TASK] for first in range(0, len(hourly), _SITES_PER_TASK)]
    for batch in compute.map(
        "Averaging production", _from_hours, batches, study.snapshot, source.history, study.workspace.settings.zone
    ):
        for code, months in batch.items():
            power[code] = months["power_mw"].reindex(wind.index).fillna(power[code])
            paired_wind[code] = months["wind_speed"].reindex(wind.index).fillna(wind[code])
    inside = wind.index.isin(wind[period].index)
    found: list[Points] = []
    for unit in units:
        capacity = monthly_capacity(unit.members, wind.index).T
        reports = (
            power[unit.codes].notna().to_numpy()
            & paired_wind[unit.codes].notna().to_numpy()
            & (capacity > 0)
            & inside[:, None]
        )
        mean_wind = paired_wind[unit.codes].where(reports).mean(axis=1)
        total, installed = (
            power[unit.codes].where(reports).sum(axis=1, min_count=1).to_numpy(),
            np.where(reports, capacity, 0).sum(1),
        )
        years = sorted(set(wind.index.year[reports.any(1)]))
        reason = (
            "no capacity in the sites table"
            if np.isnan(capacity).all()
            else "no month with both observed production and wind"
        )
        found.append(
            {
                year: YearPoints(
                    wind=mean_wind, power_mw=np.where(wind.index.year == year, total, np.nan), capacity_mw=installed
                )
                for year in years
            }
            or {0: reason}
        )
    return FleetPoints(found, unit_means(wind, units))


METHOD = TransferSource(
    name="generation",
    revision=1,
    about="Observed monthly production, without curtailed hours or months, against the wind of the farms that report.",
    tables=("observed_monthly", "observed_power", "groups", "listings"),
    units=_units,
    points=_points,
    applies_power=False,
)
