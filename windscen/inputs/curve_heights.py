"""A power curve holds for the wind at the hub. These say when it gets another."""

import pandas as pd

from windscen.inputs.fleet import Site
from windscen.inputs.history import Reanalysis
from windscen.schema import NO_HEIGHT


def _note(site: Site, wind: str, *, is_placed: bool) -> str | None:
    if pd.isna(site.hub_height_m):
        return f"it states no hub height, so its curve is applied to {wind}; give it a hub_height_m in the sites table"
    if is_placed:  # wind of a known height is taken to the hub
        return None
    return f"its curve is applied to {wind}, which may not be the hub's; ingest that wind again with --height"


def note_for_rows(site: Site, rows: pd.DataFrame, what: str) -> str | None:
    """`rows` are the site's wind, with `height_m` where any is stated."""
    heights = (
        sorted(height for height in pd.unique(rows["height_m"]) if height > NO_HEIGHT) if "height_m" in rows else []
    )
    where = (
        f"at {heights[0]:g} m" if len(heights) == 1 else "at a level of its own" if heights else "of unstated height"
    )
    return _note(site, f"{what} {where}", is_placed=bool(heights))


def note_for_reanalysis(site: Site, history: Reanalysis) -> str | None:
    if site.code not in history.chosen:
        return None
    highest = history.column(site, "height_m").max(initial=NO_HEIGHT)  # the level that a site without a hub takes
    return note_for_rows(site, pd.DataFrame({"height_m": [highest]}), "reanalysis")


def note_for_mast(site: Site) -> str | None:
    return _note(site, "wind at the height of its measurements", is_placed=True)
