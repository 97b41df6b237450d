"""How synthetic months get their power: from learnt power, or through an `ftm` run's lines."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from windscen.compute.sharding import Compute
from windscen.inputs.fleet import Unit
from windscen.inputs.history import Reanalysis
from windscen.inputs.months import local_hours, monthly_capacity
from windscen.inputs.power_sources import BARE_CURVE, PowerSources
from windscen.studies.monthly.ftm import line_of
from windscen.studies.power_record import record_power
from windscen.studies.study import Study


@dataclass(frozen=True)
class Transfer:
    line: Callable[[np.ndarray], np.ndarray] | None  # monthly wind to a share of capacity; None for wind only
    capacity_mw: np.ndarray  # (month)


@dataclass(frozen=True)
class _SeasonalLine:
    """One slope, and an intercept for each month drawn. Each calendar month then has the energy of its hours."""

    intercepts: np.ndarray
    slope: float

    def __call__(self, wind: np.ndarray) -> np.ndarray:
        return self.intercepts + self.slope * wind


def _learnt_transfer(
    item: tuple[Unit, pd.Series], sources: PowerSources, history: Reanalysis, zone: tzinfo, months: pd.DatetimeIndex
) -> Transfer | None:
    """From the months of learnt power over the hourly history, against the monthly wind that is fitted."""
    unit, wind = item
    energy, capacity = [], 0.0
    for site in unit.members:
        speed = history.site_speed(site)
        hours = local_hours(speed.first_hour, len(speed.values), zone)
        curve = sources.learnt[site.code].curve(site, hours.local)
        energy.append(pd.Series(hours.means(curve.power(speed.values)), hours.months))
        capacity += curve.capacity
    share = pd.concat(energy, axis=1, sort=True).sum(axis=1, skipna=False) / capacity
    pairs = pd.DataFrame({"wind": wind, "share": share}).dropna()
    by_month = pairs.groupby(pairs.index.month)
    usual, departures = by_month.mean(), pairs - by_month.transform("mean")
    if len(pairs) < 24 or len(usual) < 12 or not departures["wind"].any():
        return None
    slope = float(departures["wind"] @ departures["share"] / (departures["wind"] @ departures["wind"]))
    intercepts = (usual["share"] - slope * usual["wind"]).loc[months.month].to_numpy()
    return Transfer(
        _SeasonalLine(intercepts, slope), np.nan_to_num(monthly_capacity(unit.members, months).sum(0), nan=capacity)
    )


def _through_ftm(study: Study, name: str | None, units: list[Unit], months: pd.DatetimeIndex) -> dict[str, Transfer]:
    run = study.workspace.runs.open(name).drop_dims(["month", "sample"]).load() if name and units else None
    members, found = json.loads(run.attrs["members"]) if run else {}, {}
    for unit in units:
        capacity = monthly_capacity(unit.members, months).sum(0)
        if run is None or unit.code not in members:
            remedy = "run `windscen fit-power` or `windscen ftm` first" if run is None else f"{name} has none for it"
            study.note(f"no transfer function, so wind only; {remedy}", unit.code)
            found[unit.code] = Transfer(None, capacity)
            continue
        if members[unit.code] != unit.codes:
            study.note(f"its farms are not those that {name} was fitted on", unit.code)
        if set(unit.codes) & set(json.loads(run.attrs["notices"]).get(BARE_CURVE, ())):
            study.note(BARE_CURVE, unit.code)
        site = run.sel(site=unit.code)
        found[unit.code] = Transfer(line_of(site), np.nan_to_num(capacity, nan=float(site["capacity_mw"])))
    return found


def transfers(
    study: Study,
    compute: Compute,
    units: list[Unit],
    wind: pd.DataFrame,
    months: pd.DatetimeIndex,
    sources: PowerSources,
    ftm: str | None,
) -> list[Transfer]:
    """A unit takes learnt power if all its farms have it, and else the line of the run `ftm`."""
    learnt = [unit for unit in units if set(unit.codes) <= set(sources.learnt)]
    items, shared = [(unit, wind[unit.code]) for unit in learnt], (study.reanalysis(), study.workspace.settings.zone)
    outcomes = compute.map("Applying learnt power", _learnt_transfer, items, sources, *shared, months)
    found = {unit.code: own for unit, own in zip(learnt, outcomes, strict=True) if own}
    for unit in (unit for unit in units if unit.code not in found and set(unit.codes) & set(sources.learnt)):
        study.note("learnt power needs all its farms, over two years of its months, so it is not used", unit.code)
    by_ftm = _through_ftm(study, ftm, [unit for unit in units if unit.code not in found], months)
    others = {code: f"the transfer functions of run {ftm}" for code, own in by_ftm.items() if own.line}
    record_power(study, compute, sources, [unit for unit in learnt if unit.code in found], others=others)
    return [(found | by_ftm)[unit.code] for unit in units]
