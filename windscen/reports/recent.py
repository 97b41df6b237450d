"""How the last days' scenarios verified."""

import numpy as np

from windscen.clock import parse_zone, to_local
from windscen.reports import fans
from windscen.reports.blocks import Picture, Section, Table, Text, number, panels, percent
from windscen.reports.context import Context, time_label
from windscen.studies.recent import verify_recent

_TITLE = "The last days"


def sections(context: Context) -> list[Section]:
    if not (found := verify_recent(context.workspace, context.small)):
        return [Section(_TITLE, [Text("No daily run of the last days has observations to be checked against yet.")])]
    found = [one for one in found if one.variable == found[-1].variable]
    label, unit = ("Fleet power", "MW") if found[0].variable == "power_mw" else ("Mean wind speed", "m/s")
    picture = Picture(
        f"Each run's first 24 hours, for the sites observed and not curtailed at each hour. {fans.FAN_KEY}"
    )
    with panels(picture, height=2.8) as (axes,):
        times = np.concatenate([one.times for one in found])
        latest = len(times) - 1 - np.unique(times[::-1], return_index=True)[1]  # where runs overlap, the newer one
        bands, observed = (
            np.hstack([fans.quantiles(one.total) for one in found]),
            np.concatenate([one.observed for one in found]),
        )
        local = to_local(times[latest], parse_zone(context.small.attrs["timezone"]))
        fans.draw_fan(
            axes, local, bands[:, latest], f"{label} ({unit})", time_label(context.small), observed=observed[latest]
        )
    rows = [
        [one.name, one.method, f"{len(one.crps):,}", percent(one.covered.mean()), number(one.crps.mean(), 2)]
        for one in found
    ]
    covered, crps = (np.concatenate([getattr(one, name) for one in found]) for name in ("covered", "crps"))
    rows.append(["All", "", f"{len(crps):,}", percent(covered.mean()), number(crps.mean(), 2)])
    return [
        Section(_TITLE, [picture, Table(["Run", "Method", "Site-hours", "In the 90% band", f"CRPS ({unit})"], rows)])
    ]
