"""What a short-term run stores: how its scenarios are packed, and the small variables beside them."""

import numpy as np
import pandas as pd
import xarray as xr

from windscen.inputs import fleet
from windscen.inputs.fleet import Unit
from windscen.store.runs.packing import SPEED, Packing, power_packing
from windscen.studies.short.method import Stored
from windscen.studies.short.sites import SiteSummary

_MEMBER_UNITS = {"member_wind_speed": "m s-1", "member_power_mw": "MW"}


def packings(summaries: list[SiteSummary]) -> dict[str, Packing]:
    ceilings = [summary.ceiling for summary in summaries if summary.ceiling is not None]
    wind = {"wind_speed": SPEED} if any(summary.has_wind for summary in summaries) else {}
    return wind | ({"power_mw": power_packing(ceilings)} if ceilings else {})


def small(
    units: list[Unit], summaries: list[SiteSummary], times: pd.DatetimeIndex, local: pd.DatetimeIndex, count: int
) -> xr.Dataset:
    members = sorted({member for summary in summaries for member in summary.members["member_wind_speed"]})
    dataset = fleet.site_coordinates(units, [unit.capacity_at(local).max() for unit in units])
    dataset = dataset.assign_coords(time=times, scenario=np.arange(count), member=members)
    empty = np.full(len(times), np.nan)
    for name, unit in _MEMBER_UNITS.items():
        by_member = [[summary.members[name].get(member, empty) for member in members] for summary in summaries]
        dataset[name] = (("site", "member", "time"), np.array(by_member, np.float32), {"units": unit})
    # A variable of one method is empty at the sites that took another.
    for name, example in {name: own for summary in summaries for name, own in summary.stored.items()}.items():
        blank = Stored(np.full(np.shape(example.values), np.nan))
        values = np.array([summary.stored.get(name, blank).values for summary in summaries])
        attrs = {"units": example.units} if example.units else {}
        if values.ndim == 2:
            dataset[name] = (("site", "time"), values.astype(np.float32), attrs)
        else:
            dataset[name] = ("site", values, attrs)
    return dataset.assign_coords(
        site_method=("site", [summary.method for summary in summaries]),
        method_reason=("site", [summary.reason for summary in summaries]),
        calibrated_on=("site", [" ".join(summary.calibrated_on) for summary in summaries]),
    )
