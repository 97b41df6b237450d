"""Monthly transfer functions (FTMs) from wind to power."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windscen.clock import When, parse_month
from windscen.compute.sharding import Compute
from windscen.errors import CannotFit, require_choice
from windscen.inputs import fleet
from windscen.inputs.fleet import Unit
from windscen.inputs.power import CURVE_TABLES
from windscen.methods import Method
from windscen.models.monthly import transfer
from windscen.models.monthly.transfer import Line
from windscen.store.runs.run_store import Runs, RunWriter
from windscen.studies.monthly import ftm_curves, ftm_generation
from windscen.studies.monthly.ftm_curves import SAMPLED_HOURS, YearPoints
from windscen.studies.monthly.wind import MonthlyWind
from windscen.studies.study import RunOptions, Study, start
from windscen.workspace import Workspace

SOURCES = ("curves", "generation")
_MOST_SITES_PER_TASK = 40  # sites share chunks of curves, so larger tasks decode less twice
_POOR_R2 = 0.5
_UNITS = {
    "intercept_mw": "MW",
    "slope_mw": "MW s m-1",
    "slope": "s m-1",
    "break_speed": "m s-1",
    "monthly_power_mw": "MW",
}
_UNITS |= {"monthly_capacity_mw": "MW", "monthly_wind_speed": "m s-1", "history_wind_speed": "m s-1"}
Points = dict[int, YearPoints | str]


def latest_calibration(runs: Runs, by: str, method: str | None = None) -> str | None:
    """The name of the newest `ftm` run of that kind."""
    attrs = (runs.attrs(name) for name in runs.names() if not name.startswith("short-"))
    found = [
        one
        for one in attrs
        if one["kind"] == "ftm" and json.loads(one["settings"])["by"] == by and method in (None, one["method"])
    ]
    return max(found, key=lambda one: one["sequence"])["name"] if found else None


def line_of(site: xr.Dataset) -> Line:
    """Per unit of capacity: the bent line where there is one, else the straight one."""
    if np.isnan(float(site["break_speed"])):
        return Line(float(site["intercept"]), float(site["slope"]))
    return Line(
        *(
            float(site[name])
            for name in ("intercept_below", "slope_below", "r2_piecewise", "break_speed", "slope_above")
        )
    )


def _fit(
    points: dict[int, YearPoints], years: list[int], months: pd.DatetimeIndex
) -> dict[str, tuple[tuple[str, ...], Any]]:
    first = next(iter(points.values()))
    place = months.get_indexer(first.wind.index)
    wind, (power, capacity) = np.full(len(months), np.nan), np.full((2, len(years), len(months)), np.nan)
    hourly = np.full((2, len(years), SAMPLED_HOURS), np.nan)
    wind[place] = first.wind
    for year, own in points.items():
        power[years.index(year), place], capacity[years.index(year), place] = (
            own.power_mw,
            np.where(own.capacity_mw > 0, own.capacity_mw, np.nan),
        )
        hourly[:, years.index(year)] = np.nan if own.hourly is None else own.hourly
    share = power / capacity
    with np.errstate(invalid="ignore", divide="ignore"):
        of_mean = power / (np.nansum(power, 1, keepdims=True) / np.isfinite(power).sum(1, keepdims=True))
    pooled, by_mean, bent = (
        transfer.fit_pooled(wind, share),
        transfer.fit_line(wind, of_mean),
        transfer.fit_piecewise(wind, share),
    )
    yearly = [transfer.fit_line(wind, row) for row in power]
    scalars = {
        **{
            f"{name}{suffix}": getattr(line, name)
            for suffix, line in (("", pooled), ("_mean", by_mean))
            for name in ("intercept", "slope", "r2")
        },
        **dict(
            zip(
                ("intercept_below", "slope_below", "r2_piecewise", "break_speed", "slope_above"),
                vars(bent).values(),
                strict=True,
            )
        ),
        "same_line_p": transfer.same_line_p_value(wind, share),
        "same_line_p_mean": transfer.same_line_p_value(wind, of_mean),
        "year_gap": transfer.largest_gap([transfer.fit_line(wind, row) for row in share], pooled, wind),
    }
    by_year = {"intercept_mw": "intercept", "slope_mw": "slope", "r2_year": "r2"}
    return {
        **{name: ((), value) for name, value in scalars.items()},
        **{name: (("year",), [getattr(line, part) for line in yearly]) for name, part in by_year.items()},
        "monthly_wind_speed": (("month",), wind.astype(np.float32)),
        "monthly_power_mw": (("year", "month"), power.astype(np.float32)),
        "monthly_capacity_mw": (("year", "month"), capacity.astype(np.float32)),
        "hourly_wind_speed": (("year", "sample"), hourly[0].astype(np.float32)),
        "hourly_power_mw": (("year", "sample"), hourly[1].astype(np.float32)),
    }


def _assemble(study: Study, units: list[Unit], found: list[Points], history: pd.DataFrame | None) -> xr.Dataset:
    usable = [{year: own for year, own in points.items() if isinstance(own, YearPoints)} for points in found]
    years = sorted({year for points in usable for year in points})
    spans = [own.wind.index.to_numpy()[[0, -1]] for points in usable for own in points.values()]
    months = (
        pd.date_range(min(span[0] for span in spans), max(span[1] for span in spans), freq="MS", unit="s")
        if spans
        else None
    )
    kept, fits = [], []
    for unit, points, own in zip(units, found, usable, strict=True):
        reasons = [reason for reason in points.values() if isinstance(reason, str) and reason]
        try:
            if not own:
                raise CannotFit("; ".join(dict.fromkeys(reasons)) or "no year of curves with capacity in service")
            fits.append(_fit(own, years, months))
        except CannotFit as reason:
            study.left_out[unit.code] = str(reason)
            continue
        kept.append(unit)
        if fits[-1]["slope"][1] <= 0 or fits[-1]["r2"][1] < _POOR_R2:
            study.note(
                f"poor fit (R² under {_POOR_R2}, or power falls with wind); check its data before using it", unit.code
            )
        for text in (*(f"{reason}, so that year is left out" for reason in reasons), *next(iter(own.values())).notes):
            study.note(text, unit.code)
    if not kept:
        raise study.nothing_left()
    capacity = [
        unit.capacity_mw if unit.capacity_mw > 0 else np.nanmax(fit["monthly_capacity_mw"][1])
        for unit, fit in zip(kept, fits, strict=True)
    ]
    dataset = fleet.site_coordinates(kept, capacity).assign_coords(year=years, month=months)
    dataset = dataset.assign(
        {name: (("site", *dims), np.array([fit[name][1] for fit in fits])) for name, (dims, _) in fits[0].items()}
    )
    whole = (
        dataset["monthly_wind_speed"].to_numpy()
        if history is None
        else history.reindex(months)[[unit.code for unit in kept]].to_numpy(np.float32).T
    )
    dataset["history_wind_speed"] = (("site", "month"), whole)
    for name, unit_name in _UNITS.items():
        dataset[name].attrs["units"] = unit_name
    study.attrs["members"] = json.dumps({unit.code: unit.codes for unit in kept}, ensure_ascii=False)
    return dataset


def _with_change(study: Study, dataset: xr.Dataset, source: str) -> xr.Dataset:
    runs, by = study.workspace.runs, study.options.by
    newest, previous = latest_calibration(runs, by), latest_calibration(runs, by, source)
    study.attrs["sequence"] = runs.attrs(newest)["sequence"] + 1 if newest else 1  # creation times can tie
    if previous is None:
        return dataset
    study.attrs["previous"], limit = previous, study.workspace.settings.recalibrate.change_limit
    before, members = json.loads(runs.attrs(previous)["members"]), json.loads(study.attrs["members"])
    old = pd.DataFrame(  # two small arrays are read much faster than the run is opened
        {name: runs.array(previous, name).read_packed((0,)) for name in ("intercept", "slope")},
        list(before),
    ).reindex(dataset["site"].to_numpy())
    columns = (
        old["intercept"],
        old["slope"],
        *(dataset[name].to_numpy() for name in ("intercept", "slope", "monthly_wind_speed")),
    )
    change = [transfer.largest_gap([Line(*row[:2])], Line(*row[2:4]), row[4]) for row in zip(*columns, strict=True)]
    for code in old.index[np.array(change) > limit]:
        study.note(f"large change: the line moved by more than {100 * limit:g}% of capacity since {previous}", code)
        if before[code] != members[code]:
            study.note(f"its farms are not those of {previous}, which may explain the change", code)
    return dataset.assign(
        previous_intercept=("site", old["intercept"].to_numpy()),
        previous_slope=("site", old["slope"].to_numpy()),
        change=("site", change),
    )


def _from_curves(study: Study, compute: Compute, units: list[Unit], source: MonthlyWind, period: slice) -> list[Points]:
    span = study.snapshot.span("logistic_curves") or study.snapshot.span("reanalysis")
    assert span is not None
    first = span[0].year if study.snapshot.parts("logistic_curves") else span[1].year
    years = [
        year
        for year in range(first, span[1].year + 1)
        if len(pd.Series(0, pd.date_range(str(year), periods=12, freq="MS"))[period])
    ]
    if not years:
        return [{0: "no curves in the period asked for"} for _ in units]
    # A task reads its sites' reanalysis once for all its years, so years are split only to feed idle workers.
    columns = [[year] for year in years] if compute.workers > len(units) else [years]
    most = max(1, _MOST_SITES_PER_TASK // max(len(unit.members) for unit in units))
    per_task = math.ceil(len(units) / max(compute.workers, math.ceil(len(units) / most)))
    shared = study.snapshot.only(*CURVE_TABLES), source.history, study.workspace.settings.zone
    cells = compute.grid("Applying curves", ftm_curves.points_by_year, units, per_task, columns, *shared)
    return [
        {year: own for part in parts for year, own in part.items()} for row in cells for parts in zip(*row, strict=True)
    ]


def ftm(
    workspace: Workspace,
    *,
    source: str = "curves",
    fit_from: When | None = None,
    fit_to: When | None = None,
    name: str | None = None,
    sites: str | Sequence[str] | None = None,
    by: str = "site",
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Fit monthly power to monthly wind, from power `curves` over the reanalysis, or from observed `generation`.

    `fit_from` and `fit_to` limit the curve years, or the months of generation. Gives the pooled line per
    unit of capacity (`intercept`, `slope`, `r2`) and of mean production (`*_mean`), and each year's in MW.
    """
    require_choice("--from", source, SOURCES)
    period = slice(fit_from and parse_month(fit_from, "--fit-from"), fit_to and parse_month(fit_to, "--fit-to"))
    with start(workspace, "ftm", RunOptions(name, sites, by, workers, scheduler)) as study:
        wind, snapshot = MonthlyWind.of(study, study.reanalysis()), study.snapshot
        tables = CURVE_TABLES if source == "curves" else ("observed_monthly", "observed_power", "groups")
        with_power = {site for table in tables[:2] for site in snapshot.sites(table)}
        if source == "curves":
            units = study.units(with_power & set(wind.history.chosen), "power curve with hourly reanalysis")
        else:
            # A farm that does not report still counts toward its cluster's wind and capacity.
            reporting = wind.available if with_power and by == "cluster" else with_power & wind.available
            units = study.units(reporting, "observed production with monthly wind or reanalysis")
        study.note_sources(wind.history, units)

        def build(compute: Compute, _writer: RunWriter) -> xr.Dataset:
            if source == "curves":
                found, history = _from_curves(study, compute, units, wind, period), None
            else:
                found, history = ftm_generation.points_by_year(study, compute, units, wind, period)
            return _with_change(study, _assemble(study, units, found, history), source)

        settings = {"fit_from": period.start, "fit_to": period.stop}
        inputs = {"units": units, "wind": wind.versions(units), "tables": snapshot.versions(*tables)}
        return study.run(
            build,
            method=Method(name=source, revision=1, about=""),
            settings=settings,
            inputs=inputs,
            cost_s=0.04 * len(fleet.member_codes(units)),
        )
