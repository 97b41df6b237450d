"""Monthly transfer functions (FTMs) from wind to power."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from windscen import methods
from windscen.clock import When, parse_month
from windscen.compute.sharding import Compute
from windscen.errors import CannotFit, WindscenError
from windscen.inputs import fleet, power_sources
from windscen.inputs.fleet import Unit
from windscen.inputs.power_sources import PowerChoice, PowerSources
from windscen.inputs.runs import newest_first, next_in_sequence
from windscen.models.monthly import transfer
from windscen.models.monthly.transfer import Line
from windscen.store.runs.run_store import Runs, RunWriter
from windscen.studies.monthly import ftm_fit
from windscen.studies.monthly.method import FleetPoints, YearPoints
from windscen.studies.monthly.wind import MonthlyWind
from windscen.studies.power_record import record_power
from windscen.studies.study import RunOptions, Study, start
from windscen.studies.variables import stacked
from windscen.workspace import Workspace

_POOR_R2 = 0.5  # wind then explains less than half of how monthly power varies
_UNITS = {
    "intercept_mw": "MW",
    "slope_mw": "MW s m-1",
    "slope": "s m-1",
    "break_speed": "m s-1",
    "monthly_power_mw": "MW",
    "monthly_capacity_mw": "MW",
    "monthly_wind_speed": "m s-1",
    "history_wind_speed": "m s-1",
}


def latest_calibration(runs: Runs, by: str, method: str | None = None, *, learnt: bool = True) -> str | None:
    """The name of the newest `ftm` run of that kind; unless `learnt`, among those that used no learnt power."""
    for attrs in newest_first(runs, "ftm"):
        is_allowed = learnt or not json.loads(attrs.get("power_runs", "[]"))
        if is_allowed and json.loads(attrs["settings"])["by"] == by and method in (None, attrs["method"]):
            return attrs["name"]
    return None


def line_of(site: xr.Dataset) -> Line:
    """Per unit of capacity: the bent line where there is one, else the straight one."""
    if np.isnan(float(site["break_speed"])):
        return Line(float(site["intercept"]), float(site["slope"]))
    return Line(
        intercept=float(site["intercept_below"]),
        slope=float(site["slope_below"]),
        r2=float(site["r2_piecewise"]),
        break_speed=float(site["break_speed"]),
        slope_above=float(site["slope_above"]),
    )


def _assemble(study: Study, units: list[Unit], found: FleetPoints) -> xr.Dataset:
    usable = [{year: own for year, own in points.items() if isinstance(own, YearPoints)} for points in found.by_unit]
    years = sorted({year for points in usable for year in points})
    spans = [own.wind.index.to_numpy()[[0, -1]] for points in usable for own in points.values()]
    months = (
        pd.date_range(min(span[0] for span in spans), max(span[1] for span in spans), freq="MS", unit="s")
        if spans
        else None
    )
    kept, fits = [], []
    for unit, points, own in zip(units, found.by_unit, usable, strict=True):
        reasons = [reason for reason in points.values() if isinstance(reason, str) and reason]
        try:
            if not own:
                raise CannotFit("; ".join(dict.fromkeys(reasons)) or "no year of curves with capacity in service")
            fits.append(ftm_fit.fit(own, years, months))
        except CannotFit as reason:
            study.left_out[unit.code] = str(reason)
            continue
        kept.append(unit)
        if fits[-1].pooled.slope <= 0 or fits[-1].pooled.r2 < _POOR_R2:
            study.note(
                f"poor fit (R² under {_POOR_R2}, or power falls with wind); check its data before using it", unit.code
            )
        for text in (*(f"{reason}, so that year is left out" for reason in reasons), *next(iter(own.values())).notes):
            study.note(text, unit.code)
    if not kept:
        raise study.nothing_left()
    capacity = [
        unit.capacity_mw if unit.capacity_mw > 0 else fit.capacity_mw for unit, fit in zip(kept, fits, strict=True)
    ]
    dataset = fleet.site_coordinates(kept, capacity).assign_coords(year=years, month=months)
    dataset = dataset.assign(stacked([fit.variables for fit in fits]))
    whole = (
        dataset["monthly_wind_speed"].to_numpy()
        if found.history is None
        else found.history.reindex(months)[[unit.code for unit in kept]].to_numpy(np.float32).T
    )
    dataset["history_wind_speed"] = (("site", "month"), whole)
    for name, unit_name in _UNITS.items():
        dataset[name].attrs["units"] = unit_name
    study.attrs["members"] = json.dumps({unit.code: unit.codes for unit in kept}, ensure_ascii=False)
    return dataset


def _with_change(study: Study, dataset: xr.Dataset, source: str) -> xr.Dataset:
    runs, by = study.workspace.runs, study.options.by
    previous, study.attrs["sequence"] = latest_calibration(runs, by, source), next_in_sequence(runs, "ftm")
    if previous is None:
        return dataset
    study.attrs["previous"], limit = previous, study.workspace.settings.recalibrate.change_limit
    before, members = json.loads(runs.attrs(previous)["members"]), json.loads(study.attrs["members"])
    old = pd.DataFrame(  # two small arrays are read much faster than the run is opened
        {name: runs.array(previous, name).read_packed((0,)) for name in ("intercept", "slope")},
        list(before),
    ).reindex(dataset["site"].to_numpy())
    before_lines = map(Line, old["intercept"], old["slope"])
    lines = map(Line, dataset["intercept"].to_numpy(), dataset["slope"].to_numpy())
    change = [
        transfer.largest_gap([earlier], line, wind)
        for earlier, line, wind in zip(before_lines, lines, dataset["monthly_wind_speed"].to_numpy(), strict=True)
    ]
    for code in old.index[np.array(change) > limit]:
        study.note(f"large change: the line moved by more than {100 * limit:g}% of capacity since {previous}", code)
        if before[code] != members[code]:
            study.note(f"its farms are not those of {previous}, which may explain the change", code)
    return dataset.assign(
        previous_intercept=("site", old["intercept"].to_numpy()),
        previous_slope=("site", old["slope"].to_numpy()),
        change=("site", change),
    )


def ftm(
    workspace: Workspace,
    *,
    source: str = "curves",
    fit_from: When | None = None,
    fit_to: When | None = None,
    power: PowerChoice = "auto",
    name: str | None = None,
    sites: str | Sequence[str] | None = None,
    by: str = "site",
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Fit each site's monthly power as a line of its monthly wind, for NEWAVE.

    Parameters
    ----------
    workspace
        The workspace, with monthly wind or hourly reanalysis.
    source
        "curves", which applies each year's power curves to the hourly reanalysis, or "generation", which takes
        the observed production.
    fit_from, fit_to
        The first and last month to use, as "2020-12". They limit the years of curves, or the months of generation.
    power
        For "curves": "auto", which is each site's latest `fit-power` run and else its curve; "curve";
        or a `fit-power` run.
    name
        The run's name. By default it is made from the inputs and settings.
    sites
        Only these sites, as a list or as "A,B".
    by
        Work by "site" or by "cluster".
    workers
        Start this many local Dask workers. By default, as many as the work is worth.
    scheduler
        Join the Dask cluster at this address instead.

    Returns
    -------
    xarray.Dataset
        `intercept`, `slope` [per m/s] and `r2` (site): the line of all years, per unit of capacity. With the suffix
        `_mean`, per unit of mean production. `intercept_mw`, `slope_mw` and `r2_year` (site, year): each year's
        line [MW]. `break_speed` [m/s], `intercept_below`, `slope_below` and `slope_above` (site): a bent line,
        where it predicts better. `year_gap` and `change` (site): how far a year's line, and the last calibration,
        part from this one [share of capacity]. `monthly_wind_speed` and `monthly_power_mw` are the points.

    References
    ----------
    The transfer-function paper; see the bibliography.
    """
    chosen = methods.FTM.choose(source, "--from")
    period = slice(fit_from and parse_month(fit_from, "--fit-from"), fit_to and parse_month(fit_to, "--fit-to"))
    with start(workspace, "ftm", RunOptions(name, sites, by, workers, scheduler)) as study:
        wind = MonthlyWind.of(study, study.reanalysis())
        sources = PowerSources()
        if chosen.applies_power:
            sources = power_sources.choose(workspace.runs, power, power_sources.winds_of(wind.history, study.register))
        elif not isinstance(power, str) or power not in (power_sources.AUTO, power_sources.CURVE):
            raise WindscenError(f"--from {source} takes its power from the meter; drop --power")
        units = chosen.units(study, wind, sources)
        sources = sources.of(units)
        study.note_sources(wind.history, units)

        def build(compute: Compute, _writer: RunWriter) -> xr.Dataset:
            dataset = _assemble(study, units, chosen.points(study, compute, units, wind, sources, period))
            kept = [unit for unit in units if unit.code not in study.left_out]
            if chosen.applies_power:
                record_power(study, compute, sources, kept)
            else:
                record_power(study, compute, sources, [], others={unit.code: "the meter" for unit in kept})
            return _with_change(study, dataset, source)

        return study.run(
            build,
            method=chosen,
            settings={"fit_from": period.start, "fit_to": period.stop},
            inputs={
                "units": units,
                "wind": wind.versions(units),
                "tables": study.snapshot.versions(*chosen.tables),
                "power": sources.identity,
            },
            cost_s=0.04 * len(fleet.member_codes(units)),
        )
