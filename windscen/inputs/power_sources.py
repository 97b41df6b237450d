"""Where each site's power comes from when a wind history is turned into power: a `fit-power` run, or its curve."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np
import pandas as pd
import xarray as xr

from windscen.errors import WindscenError
from windscen.inputs import learnt_power, meters, power
from windscen.inputs.fleet import Site, Unit, member_codes
from windscen.inputs.history import Reanalysis
from windscen.inputs.learnt_power import LearntSite
from windscen.inputs.months import local_hours, monthly_capacity
from windscen.models.power.curves import Curve
from windscen.store.runs.run_store import Runs
from windscen.store.tables.snapshot import Snapshot

AUTO, CURVE = "auto", "curve"
PowerChoice = str | xr.Dataset
BARE_CURVE = (
    "its power is a bare curve on reanalysis, which has missed real Brazilian farms' energy by -36% to +76%; "
    "`windscen fit-power` learns it from generation"
)
BARE_CURVE_UNCERTAINTY = 0.28  # that range holds about four standard deviations
_LEAST_HOURS = 240  # to speak of a bias


@dataclass(frozen=True)
class PowerSources:
    learnt: Mapping[str, LearntSite] = field(default_factory=dict)  # any other site takes its curve
    passed_over: Mapping[str, str] = field(default_factory=dict)  # why a site's learnt power cannot be used

    def of(self, units: Iterable[Unit]) -> "PowerSources":
        codes = member_codes(units)
        return PowerSources(
            {code: own for code, own in self.learnt.items() if code in codes},
            {code: reason for code, reason in self.passed_over.items() if code in codes},
        )

    @property
    def identity(self) -> dict[str, str] | None:
        return {code: own.fingerprint for code, own in self.learnt.items()} or None

    def unit_curve(
        self, unit: Unit, snapshot: Snapshot, local: pd.DatetimeIndex, mean_speeds: dict[str, float]
    ) -> tuple[Curve | None, list[str]]:
        """The unit's mean power at full capacity, for these local times of any year, and what the user should know."""
        given = {
            site.code: self.learnt[site.code].curve(site, local) for site in unit.members if site.code in self.learnt
        }
        curves = power.load_curves(snapshot, set(unit.codes) - set(given))
        return power.unit_curve(unit, curves, local, mean_speeds, any_year=True, given=given)


def winds_of(history: Reanalysis, register: Mapping[str, Site]) -> dict[str, str]:
    """The wind that each site has in this history, under the name that `fit-power` would give it."""
    return {
        code: learnt_power.wind_label(part.source, register.get(code, Site(code)))
        if part.source
        else history.description
        for code, part in history.chosen.items()
    }


def choose(runs: Runs, choice: PowerChoice, winds: Mapping[str, str]) -> PowerSources:
    """`winds` names each site's wind. Learnt power holds only for the wind that it was learnt on."""
    passed_over = {}
    if not isinstance(choice, str) or choice not in (AUTO, CURVE):
        name = runs.name_of(choice)
        if (kind := runs.attrs(name)["kind"]) != learnt_power.KIND:
            raise WindscenError(f"--power takes auto, curve or a fit-power run, and {name!r} is of kind {kind}")
        held = learnt_power.sites_of_run(runs, name)
        passed_over = {code: f"run {name} has no power for it" for code in winds if code not in held}
    else:
        held = learnt_power.latest_learnt(runs, winds) if choice == AUTO else {}
    learnt = {}
    for code in set(winds) & set(held):
        if held[code].wind == winds[code]:
            learnt[code] = held[code]
        else:
            passed_over[code] = f"run {held[code].run} learnt its power on {held[code].wind}, not on {winds[code]}"
    return PowerSources(dict(sorted(learnt.items())), passed_over)


def curve_bias(site: Site, snapshot: Snapshot, history: Reanalysis, zone: tzinfo) -> float:
    """By what share the site's curve on its reanalysis passes its meter, free of limits. NaN if they hardly meet."""
    speed, curves = history.site_speed(site), power.load_curves(snapshot, [site.code]).get(site.code)
    hours = local_hours(speed.first_hour, len(speed.values), zone)
    if curves is None or (curve := curves.on_calendar(site, hours.local)[0]) is None:
        return np.nan
    made, full = curve.power(speed.values), site.capacity_mw
    if meter := meters.hourly_meter(snapshot, site.code, speed.first_hour, len(made)):
        metered, hours_each = np.where(meter.limited, np.nan, meter.power_mw), 1
        made = made * np.nan_to_num(site.capacity_at(hours.local) / full, nan=1)
    else:
        months = meters.monthly_meter(snapshot, site.code).query("not curtailed")
        metered, hours_each = months["power_mw"].reindex(hours.months).to_numpy(), 730
        made = hours.means(made) * np.nan_to_num(monthly_capacity([site], hours.months)[0] / full, nan=1)
    both = np.isfinite(made + metered)
    is_enough = both.sum() * hours_each >= _LEAST_HOURS and metered[both].sum() > 0
    return float(made[both].sum() / metered[both].sum() - 1) if is_enough else np.nan
