"""One site's gross production by year and month, from an extended history or from synthetic years."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from windscen.clock import NOMINAL_YEAR
from windscen.errors import CannotFit
from windscen.inputs import power, yearly_power
from windscen.inputs.fleet import Unit
from windscen.inputs.history import Reanalysis
from windscen.inputs.months import local_hours
from windscen.inputs.power_sources import BARE_CURVE_UNCERTAINTY, PowerSources
from windscen.models.common import physics, streams
from windscen.models.longterm.exceedance import MIN_YEARS
from windscen.models.power.curves import Curve, Logistic
from windscen.store.runs.packing import power_packing
from windscen.store.runs.run_store import RunArray
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.fitting import Fitted

# Of a maker's curve with its wake and other losses, on a mast's wind. It is an assumption, not a measurement.
MAST_CURVE_UNCERTAINTY = 0.05
_NUDGE = 0.02  # the change in wind by which the sensitivity of energy is measured
_NOMINAL_MONTH = NOMINAL_YEAR.month.to_numpy() - 1


@dataclass(frozen=True, kw_only=True)
class ProductionTask:
    speeds: RunArray
    first_hour: int | None  # of an extended history; None for synthetic years
    snapshot: Snapshot
    reanalysis: Reanalysis
    zone: tzinfo
    air_density: float | None
    power: PowerSources
    seed: int  # of the synthetic years, so that learnt power has the residuals that it has in their run
    on_reanalysis: bool  # the wind is not a mast's
    power_uncertainty: float | None  # the user's own figure


@dataclass(frozen=True, kw_only=True)
class Production:
    """Gross production, in average MW."""

    monthly: pd.DataFrame  # (year, calendar month)
    annual: pd.Series  # NaN for a year that is not whole
    sensitivity: float  # the relative change in energy for a relative change in wind
    air_density: float  # NaN where none was applied
    density_source: str
    power_uncertainty: float  # the standard deviation of its power model's energy, as a share of it
    holds_losses: bool  # its power model was fitted to the farm's own output
    learnt_share: float  # of its capacity, whose power is learnt and so owes nothing to a wind measurement


def _density(unit: Unit, task: ProductionTask) -> tuple[np.ndarray | None, str]:
    """By calendar month: as given, else as the mast measured, else from the reanalysis."""
    if task.air_density is not None:
        return np.full(12, task.air_density), "given"
    site = unit.members[0]
    measured = (
        task.snapshot.read("observed_wind", unit.codes, columns=("time", "air_density"))
        .dropna()
        .set_index("time")["air_density"]
    )
    levels = task.reanalysis.levels(site, "air_density") if site.code in task.reanalysis.chosen else {}
    modelled = [pd.Series(level.values, level.times).dropna() for level in levels.values()]
    for series, origin in ((measured, "mast"), *((series, "reanalysis") for series in modelled)):
        if len(by_month := series.groupby(series.index.month).mean()) == 12:
            return by_month.to_numpy(), origin
    return None, "unknown"


def _from_history(speeds: np.ndarray, curve: Curve, first_hour: int, zone: tzinfo) -> pd.DataFrame:
    hours = local_hours(first_hour, len(speeds), zone)
    means = pd.Series(
        hours.means(curve.power(speeds)), pd.MultiIndex.from_arrays([hours.months.year, hours.months.month])
    )
    return means.unstack().reindex(columns=range(1, 13)).dropna(how="all")


def _month_means(power_mw: np.ndarray) -> np.ndarray:
    starts = np.searchsorted(_NOMINAL_MONTH, np.arange(12))
    return np.add.reduceat(power_mw, starts, axis=1, dtype=float) / np.bincount(_NOMINAL_MONTH)


def _annual(monthly: pd.DataFrame, *, real_years: bool) -> pd.Series:
    """Average MW of each whole year, weighting each month by its own hours."""
    days = np.array(
        [
            pd.date_range(str(year if real_years else 2001), periods=12, freq="MS").days_in_month
            for year in monthly.index[: None if real_years else 1]
        ]
    )
    return (monthly * days).sum(axis=1, skipna=False) / days.sum(1)


def _with_residuals(unit: Unit, row: int, means: dict[str, float], curve: Curve, task: ProductionTask) -> pd.DataFrame:
    """(synthetic year, calendar month) of learnt power."""
    packing, spec = power_packing([curve.ceiling]), task.speeds.spec
    to_power = yearly_power.converter(unit, task.power, task.snapshot, means, task.seed, packing)
    assert to_power is not None and spec.chunks[1] == min(spec.shape[1], streams.BLOCK)
    blocks = streams.blocks(task.seed, spec.shape[1])
    years = [_month_means(to_power(task.speeds.read_packed((row, block.index, 0))[0], block)) for block in blocks]
    return pd.DataFrame(packing.step * np.concatenate(years), columns=range(1, 13))


def _power_uncertainty(code: str, task: ProductionTask) -> float:
    if task.power_uncertainty is not None:
        return task.power_uncertainty
    if code in task.power.learnt:
        return task.power.learnt[code].uncertainty
    return BARE_CURVE_UNCERTAINTY if task.on_reanalysis else MAST_CURVE_UNCERTAINTY


def production(item: tuple[Unit, int, dict[str, float]], task: ProductionTask) -> Fitted[None, Production]:
    (unit, row, means), is_history = item, task.first_hour is not None
    local = (
        NOMINAL_YEAR
        if task.first_hour is None
        else local_hours(task.first_hour, task.speeds.spec.shape[1], task.zone).local
    )
    curve, notes = task.power.unit_curve(unit, task.snapshot, local, means)
    if curve is None:
        raise CannotFit("no power curve; add one with `windscen ingest curves FILE`, or run `windscen fit-power`")
    # ONS's curves and learnt power are fitted to the farm's own output, so its air and its wakes are in them already.
    members, is_learnt = power.as_summed(curve).curves, bool(set(unit.codes) & set(task.power.learnt))
    is_empirical = is_learnt or any(isinstance(own, Logistic) for own in members)
    density, origin = (None, "in the curve") if is_empirical else _density(unit, task)
    holds = "its learnt power already holds" if is_learnt else "its logistic curves already hold"
    if is_empirical:
        notes.append(f"{holds} its wake and other losses; do not give them again")
    if is_empirical and task.air_density is not None:
        notes.append(f"{holds} its air density, so --air-density is not used")
    if origin == "unknown":
        notes.append("air density is unknown and taken as 1.225 kg/m³ (--air-density)")
    factor = physics.density_equivalent_speed(
        1.0, np.full(12, physics.STANDARD_DENSITY) if density is None else density
    )
    factor = factor.astype(np.float32)[local.month - 1]

    def monthly(scale: float, columns: int) -> pd.DataFrame:
        if task.first_hour is not None:
            return _from_history(task.speeds.read((row, 0))[0] * factor * scale, curve, task.first_hour, task.zone)
        years = [
            _month_means(curve.power(task.speeds.read((row, column, 0))[0] * factor * scale))
            for column in range(columns)
        ]
        return pd.DataFrame(np.concatenate(years), columns=range(1, 13))

    months = _with_residuals(unit, row, means, curve, task) if is_learnt else monthly(1, task.speeds.spec.grid[1])
    if (years := _annual(months, real_years=is_history)).count() < MIN_YEARS:
        raise CannotFit(f"it has {years.count()} whole years, and a P90 needs at least {MIN_YEARS}")
    if years.count() < 10:
        notes.append("with under ten years, the empirical P90 lies beside the worst of them and means little")
    low, high = (_annual(monthly(1 + nudge, 1), real_years=is_history).mean() for nudge in (-_NUDGE, _NUDGE))
    if not low + high > 0:
        raise CannotFit("its wind gives no power on its curve")
    ceilings = np.array([own.ceiling for own in members])
    weights = ceilings / ceilings.sum()  # the farms of a cluster are neighbours, so their errors add up
    summary = Production(
        monthly=months,
        annual=years,
        sensitivity=(high - low) / (high + low) / _NUDGE,
        air_density=np.nan if density is None else float(density.mean()),
        density_source=origin,
        power_uncertainty=float(weights @ [_power_uncertainty(code, task) for code in unit.codes]),
        holds_losses=is_empirical,
        learnt_share=float(weights @ [code in task.power.learnt for code in unit.codes]),
    )
    return Fitted(None, summary, notes)
