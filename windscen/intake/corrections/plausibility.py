"""Holding back an inbox file that changes stored values by a factor that no revision would: a wrong unit, mostly."""

from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from windscen.errors import some
from windscen.inputs import register
from windscen.intake.archive import safe_name
from windscen.intake.corrections.differences import Comparison
from windscen.intake.knowledge import site_facts
from windscen.intake.staging import footprint_of
from windscen.readers.base import Reading, Unreadable
from windscen.store.tables.snapshot import Snapshot

_GROSS = 200  # a unit prefix gives 1,000; one turbine's curve in place of its farm's stays below this
_WIND, _POWER = 3, 10  # km/h for m/s gives 3.6
_FACTORS = {  # by table and column: the change that is suspect. Forecasts are revised far more than measurements.
    "observed_wind": {"wind_speed": _WIND},
    "observed_power": {"power_mw": _POWER},
    "observed_monthly": {"wind_speed": _WIND, "power_mw": _POWER},
    "reanalysis": {"wind_speed": _WIND},
    "monthly": {"wind_speed": _WIND},
    "inflows": {"flow_m3s": _POWER},
    "forecasts": {"wind_speed": 10, "power_mw": 50},
    "tabulated_curves": {"power_mw": _GROSS},
    "logistic_curves": {"top": _GROSS, "p_max": _GROSS},
    "sites": {"capacity_mw": _GROSS},
}
_SHARE, _FEWEST = 0.25, 3  # of a site's values that the file covers; fewer are taken for mended readings
_ENOUGH_GROSS = 12  # so many gross changes are suspect however long the file is
_SMALL = 0.05  # of a site's largest value; below it, a large ratio is a small change
_NO_WIND = 0.5  # m/s; as a mean, only a fault gives it
_OVERLOAD = 1.5  # times capacity


@dataclass(frozen=True)
class _Revision:
    """One site's values in one column, as stored and as the file has them."""

    column: str
    old: np.ndarray
    new: np.ndarray

    def may_be_a_repair(self, capacity_mw: float) -> bool:
        """Whether a rise leads to believable values from ones that were not."""
        if self.column == "wind_speed":
            return bool(self.old.mean() < _NO_WIND)
        return self.column == "power_mw" and bool(self.new.max() <= _OVERLOAD * capacity_mw)

    def suspect(self, factor: float, capacity_mw: float) -> np.ndarray:
        """The values that changed by the factor, if they are too many."""
        larger, smaller = np.maximum(self.old, self.new), np.minimum(self.old, self.new)
        counts = (self.old > 0) & (larger >= _SMALL * larger.max())
        if self.may_be_a_repair(capacity_mw):
            counts &= self.new < self.old
        suspect = counts & (larger >= factor * smaller)
        gross = suspect & (smaller > 0) & (larger >= _GROSS * smaller)
        share = _SHARE * len(self.old)
        too_many = suspect.sum() >= max(share, _FEWEST) or gross.sum() >= min(share, _ENOUGH_GROSS)
        return suspect & too_many


def _faults(table: str, comparison: Comparison, capacities: dict[str, float]) -> list[str]:
    kept = comparison.place_in_old >= 0
    old, new = comparison.old.iloc[comparison.place_in_old[kept]], comparison.new[kept]
    found = []
    for column, factor in _FACTORS[table].items():
        pairs = pd.DataFrame({"old": old[column].abs().to_numpy(), "new": new[column].abs().to_numpy()})
        pairs["site"] = new["site" if "site" in new else "post"].array
        for site, own in pairs.dropna().groupby("site", observed=True):
            revision = _Revision(column, own["old"].to_numpy(), own["new"].to_numpy())
            if (suspect := revision.suspect(factor, capacities.get(str(site), np.nan))).any():
                was, now = revision.old[suspect].mean(), revision.new[suspect].mean()
                found.append(f"{site}'s {column} from a mean of {was:.4g} to {now:.4g} in {suspect.sum():,} row(s)")
    return found


def require_plausible(reading: Reading, before: Snapshot, after: Snapshot) -> None:
    if reading.withdrawals:  # ONS is the last word on its own data, whose units are fixed
        return
    capacities = {code: facts.capacity_mw for code, facts in site_facts(register.site_rows(before)).items()}
    sites = {site for rows in reading.rows if "site" in rows.frame for site in rows.frame["site"].unique()}
    faults = []
    for table, span in footprint_of(reading).items():
        if table in _FACTORS and before.parts(table):
            faults += _faults(table, Comparison.of(before, after, table, sites, span), capacities)
    if faults:
        kept_as = f"rejected/{safe_name(PurePosixPath(reading.name).name)}"
        raise Unreadable(
            f"{reading.name}: it is held back, as it would change stored values implausibly: {some(faults, 3)}. "
            f"If its unit is wrong, ingest it with --unit; if it is right, `windscen ingest {reading.kinds[0]} "
            f"{kept_as}` stores it as it is"
        )
