"""The section that a run made with `--curtailment` adds to its page."""

import json

from windscen.reports.parts.blocks import Section, Table, Text, number, percent
from windscen.reports.parts.context import Context, site_title

_LEVELS = {
    "p50_mw": "P50 (MW)",
    "p50_curtailed_mw": "P50 after cuts",
    "p90_mw": "P90 (MW)",
    "p90_curtailed_mw": "P90 after cuts",
}


def sections(context: Context) -> list[Section]:
    if "share_cut" not in context.run:
        return []
    settings = json.loads(context.run.attrs["settings"])
    factor, columns = settings["curtailment_factor"], [name for name in _LEVELS if name in context.run]
    depth = "" if factor == 1 else f", made {factor:g} times as deep"
    text = Text(
        f"Cuts are those of run {settings['curtailment']}{depth}. They carry its period's grid and rules forward. "
        "The rest of this page is before cuts."
    )
    run = context.small[["share_cut", *columns]]
    rows = [
        [site_title(site), percent(float(site["share_cut"])), *(number(float(site[name]), 2) for name in columns)]
        for site in (run.isel(site=row) for row in range(run.sizes["site"]))
    ]
    return [Section("After cuts", [text, Table(["Site", "Energy cut", *map(_LEVELS.__getitem__, columns)], rows)])]
