"""How the last days' scenarios verified."""

import numpy as np
import pandas as pd

from windscen.clock import parse_zone, to_local
from windscen.reports.parts import fans
from windscen.reports.parts.blocks import Picture, Section, Table, Text, number, panels, percent
from windscen.reports.parts.context import Context, time_label
from windscen.studies.short.recent import verify_recent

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
        table = pd.concat(
            pd.DataFrame(np.vstack([fans.quantiles(one.total), one.observed]).T, one.times) for one in found
        )
        # Where runs overlap, the newer one; a day without a run stays blank.
        table = table[~table.index.duplicated(keep="last")].sort_index().asfreq("h")
        local = to_local(pd.DatetimeIndex(table.index), parse_zone(context.small.attrs["timezone"]))
        values = table.to_numpy().T
        fans.draw_fan(axes, local, values[:-1], f"{label} ({unit})", time_label(context.small), observed=values[-1])
    rows = [
        [one.name, one.method, f"{len(one.crps):,}", percent(one.covered.mean()), number(one.crps.mean(), 2)]
        for one in found
    ]
    covered, crps = (np.concatenate([getattr(one, name) for one in found]) for name in ("covered", "crps"))
    rows.append(["All", "", f"{len(crps):,}", percent(covered.mean()), number(crps.mean(), 2)])
    return [
        Section(_TITLE, [picture, Table(["Run", "Method", "Site-hours", "In the 90% band", f"CRPS ({unit})"], rows)])
    ]
