"""How the last days' scenarios verified."""

import numpy as np
import pandas as pd

from windscen.clock import parse_zone, to_local
from windscen.reports.language.phrases import Words, joined, number, percent, say
from windscen.reports.parts import fans
from windscen.reports.parts.blocks import Cell, Plots, Section, Table, Text
from windscen.reports.parts.context import LABELS, Context, time_axis
from windscen.studies.short.recent import verify_recent

_TITLE = say("The last days")


def _scores(covered: np.ndarray, crps: np.ndarray) -> list[Cell]:
    return [number(len(crps), 0), percent(covered.mean()), number(crps.mean(), 2)]


def sections(context: Context) -> list[Section]:
    run = context.small
    if not (found := verify_recent(context.workspace, run)):
        nothing = say("No daily run of the last days has observations to be checked against yet.")
        return [Section(_TITLE, [Text(nothing)])]
    variable = found[-1].variable
    found = [one for one in found if one.variable == variable]
    title, unit = (say("Total power"), "MW") if variable == "power_mw" else (say("Mean wind"), "m/s")
    table = pd.concat(pd.DataFrame(np.vstack([fans.quantiles(one.total), one.observed]).T, one.times) for one in found)
    # Where runs overlap, the newer one; a day without a run stays blank.
    table = table[~table.index.duplicated(keep="last")].sort_index().asfreq("h")
    local, values = to_local(pd.DatetimeIndex(table.index), parse_zone(run.attrs["timezone"])), table.to_numpy().T
    chart = fans.fan_chart(
        title, time_axis(run), LABELS[variable], local, values[:-1], [fans.observed(local, values[-1])]
    )
    caption = say("Each run's first 24 hours, for the sites observed and not curtailed at each hour.")
    rows: list[list[Cell]] = [[one.name, one.method, *_scores(one.covered, one.crps)] for one in found]
    covered, crps = (np.concatenate([getattr(one, name) for one in found]) for name in ("covered", "crps"))
    rows.append([say("All"), "", *_scores(covered, crps)])
    header: list[Words] = [say("Run"), say("Method"), say("Site-hours"), say("In the 90% band"), f"CRPS ({unit})"]
    meaning = say("CRPS is the scenarios' mean error, which counts their spread too. Lower is better.")
    return [Section(_TITLE, [Plots([chart], joined([caption, fans.FAN_KEY])), Table(header, rows, meaning)])]
