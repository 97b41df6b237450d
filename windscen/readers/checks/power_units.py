"""Whether power is in the unit that it was taken to be in, by the site's capacity and by what can be built."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windscen.readers.base import Hints, Reading
from windscen.readers.tabular.site_columns import is_submarket
from windscen.readers.tabular.vocabulary import POWER_UNITS

_LARGEST_TURBINE_MW = 30.0  # above any prototype
_LARGE_PLANT_MW = 500.0  # only a few conjuntos pass it; as kW, every commercial turbine does
_LARGEST_FLEET_MW = 50_000.0  # above all of Brazil's wind
_OVER_CAPACITY = 2.0  # a register may lag an extension, but not by this much
_UNDER_CAPACITY = 0.002  # a peak this far below the capacity is what MW under a kW header gives
_SHARE_OVER = 0.3  # of the values above zero: more than spikes account for
_PEAK_QUANTILE = 0.95  # a peak that spikes and fill values do not set
_ENOUGH_VALUES = 24


@dataclass(frozen=True)
class PowerColumn:
    name: str
    unit: str | None  # as the file states it
    of_turbines: bool  # each site is one turbine
    of_one_place: bool  # it comes with that place's wind, so it is no region's total


def _ceiling(site: str, column: PowerColumn) -> tuple[float, str]:
    if column.of_turbines:
        return _LARGEST_TURBINE_MW, "any turbine"
    if not is_submarket(site) and (column.of_one_place or column.unit in ("kW", "W")):
        return _LARGE_PLANT_MW, "nearly any plant"
    return _LARGEST_FLEET_MW, "any region"


def _remedy(peak_mw: float, ceiling_mw: float, column: PowerColumn) -> str:
    """The largest unit that brings the peak under the ceiling."""
    taken = column.unit or "MW"
    fitting = "kW" if peak_mw / POWER_UNITS[taken] * POWER_UNITS["kW"] <= ceiling_mw else "W"
    said = f"is headed {taken}" if column.unit else "states no unit"
    return f"{column.name!r} {said} and looks like {fitting}: give --unit {fitting}, or --unit {taken} if it is right"


def _excess(site: str, power: np.ndarray, column: PowerColumn, hints: Hints) -> str | None:
    """What is wrong with one site's values above zero, in MW."""
    peak = float(np.quantile(power, _PEAK_QUANTILE))
    capacity = hints.capacity_of(site)
    if capacity > 0:
        # A file that says MW is believed sooner than the register; the row checks refuse it when far beyond.
        if column.unit == "MW" or (power > _OVER_CAPACITY * capacity).mean() <= _SHARE_OVER:
            return None
        remedy = _remedy(peak, _OVER_CAPACITY * capacity, column)
        return f"{peak:,.0f} MW is far beyond the {capacity:,g} MW of {site}; {remedy}"
    ceiling, what = _ceiling(site, column)
    if peak <= ceiling or (column.unit == "MW" and not column.of_turbines):
        return None
    return f"{peak:,.0f} MW at {site} is more than {what} gives; {_remedy(peak, ceiling, column)}"


def _doubt(site: str, power: np.ndarray, column: PowerColumn, hints: Hints) -> str | None:
    capacity = hints.capacity_of(site)
    if len(power) >= _ENOUGH_VALUES and column.unit in ("kW", "W") and power.max() < _UNDER_CAPACITY * capacity:
        return f"{column.name!r} peaks at {power.max():.2g} MW, and {site} has {capacity:,g}; check its --unit"
    could_be_kw = power.max() > (_LARGEST_TURBINE_MW if column.of_one_place else _LARGE_PLANT_MW)
    if column.unit is None and not capacity > 0 and could_be_kw and not is_submarket(site):
        return (
            f"{column.name!r} states no unit, and is read as up to {power.max():,.0f} MW; if it is kW, give --unit kW"
        )
    return None


def check(power_mw: np.ndarray, sites: pd.Categorical, column: PowerColumn, hints: Hints, reading: Reading) -> None:
    """Refuse a column that is beyond belief at most of its sites. The user's `--unit` is believed."""
    if hints.unit in POWER_UNITS or (column.unit == "MW" and not column.of_turbines):
        return
    producing = power_mw > 0
    by_site = {
        str(site): values.to_numpy()
        for site, values in pd.Series(power_mw[producing]).groupby(sites[producing], observed=True)
    }
    faults = [fault for site, power in by_site.items() if (fault := _excess(site, power, column, hints))]
    if 2 * len(faults) > len(by_site):
        hints.refuse_unless_replaying(faults[0], reading)
        return
    doubts = [doubt for site, power in by_site.items() if (doubt := _doubt(site, power, column, hints))]
    reading.warnings += (faults + doubts)[:1]
