"""The transfer-function paper's route: each year's power curves, applied to the whole reanalysis."""

import math

import pandas as pd

from windscen.compute.sharding import Compute
from windscen.inputs.fleet import Unit, member_codes
from windscen.inputs.power import CURVE_TABLES
from windscen.inputs.power_sources import PowerSources
from windscen.studies.monthly import ftm_curves
from windscen.studies.monthly.method import FleetPoints, Points, TransferSource
from windscen.studies.monthly.wind import MonthlyWind
from windscen.studies.study import Study

_MOST_SITES_PER_TASK = 40  # sites share chunks of curves, so larger tasks decode less twice


def _units(study: Study, wind: MonthlyWind, sources: PowerSources) -> list[Unit]:
    with_curves = {site for table in CURVE_TABLES for site in study.snapshot.sites(table)} | set(sources.learnt)
    return study.units(with_curves & set(wind.history.chosen), "power curve or learnt power, with hourly reanalysis")


def _curve_years(study: Study, period: slice, all_learnt: bool) -> list[int]:
    """The years of logistic curves that touch the period.

    Tables and learnt power hold in any year, so for them the last year of reanalysis serves.
    """
    dated = None if all_learnt else study.snapshot.span("logistic_curves")
    span = dated or study.snapshot.span("reanalysis")
    assert span is not None
    last = span[1].year
    first = span[0].year if dated else last
    months = pd.date_range(f"{first}-01", f"{last}-12", freq="MS").to_series()
    return sorted(set(months[period].index.year))


def _points(
    study: Study, compute: Compute, units: list[Unit], wind: MonthlyWind, sources: PowerSources, period: slice
) -> FleetPoints:
    years = _curve_years(study, period, member_codes(units) <= set(sources.learnt))
    if not years:
        return FleetPoints([{0: "no curves in the period asked for"} for _ in units])
    # A task reads its sites' reanalysis once for all its years, so years are split only to feed idle workers.
    columns = [[year] for year in years] if compute.workers > len(units) else [years]
    most_units = max(1, _MOST_SITES_PER_TASK // max(len(unit.members) for unit in units))
    tasks = max(compute.workers, math.ceil(len(units) / most_units))
    shared = study.snapshot.only(*CURVE_TABLES), sources, wind.history, study.workspace.settings.zone
    rows = compute.grid(
        "Applying curves", ftm_curves.points_by_year, units, math.ceil(len(units) / tasks), columns, *shared
    )
    by_unit: list[Points] = []
    for row in rows:  # a group of units, with a cell for each column of years
        for parts in zip(*row, strict=True):
            by_unit.append({year: own for part in parts for year, own in part.items()})
    return FleetPoints(by_unit)


METHOD = TransferSource(
    name="curves",
    revision=1,
    about="Each year's power curves are applied to every hour of the reanalysis, and the hours averaged by month.",
    tables=CURVE_TABLES,
    units=_units,
    points=_points,
    applies_power=True,
)
