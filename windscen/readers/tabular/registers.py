"""Plain tables that describe sites: the site list and power curves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from windscen.readers.base import Rows
from windscen.readers.tabular import wind
from windscen.readers.tabular.columns import Columns
from windscen.readers.tabular.headers import fold
from windscen.schema import LOGISTIC

_SUBMARKETS = {
    "NE": ("ne", "nordeste", "northeast"),
    "S": ("s", "sul", "south"),
    "SE": ("se", "sudeste", "southeast", "se/co", "seco", "sudeste/centro-oeste"),
    "N": ("n", "norte", "north"),
}
_SUBMARKET_CODES = {spelling: code for code, spellings in _SUBMARKETS.items() for spelling in spellings}


def submarket_codes(names: pd.Categorical | pd.Series) -> pd.Categorical:
    return pd.Categorical(
        [_SUBMARKET_CODES.get(fold(name).rstrip("."), name) if isinstance(name, str) else None for name in names]
    )


def read_sites(columns: Columns) -> Iterator[Rows]:
    for given, meant in (("power_mw", "capacity_mw"), ("height_m", "hub_height_m"), ("date", "start")):
        if not columns.has(meant) and (position := columns.first(given)) is not None:
            columns.assign(position, meant)
    if len(named := columns.find("site")) > 1 and not columns.has("name"):
        codes = [at for at in named if fold(columns.headers[at].text).startswith(("site", "cod", "id"))]
        columns.assign(next(at for at in named if at != (codes or named)[0]), "name")
    columns.select(
        ("site", "name", "latitude", "longitude", "capacity_mw", "hub_height_m", "submarket", "cluster", "start")
    )
    values: dict[str, object] = {"site": columns.sites()}
    values |= {role: columns.labels(role) for role in ("name", "cluster") if columns.has(role)}
    values |= {role: columns.numbers(role) for role in ("latitude", "longitude", "hub_height_m") if columns.has(role)}
    if columns.has("submarket"):
        values["submarket"] = submarket_codes(columns.labels("submarket"))
    if columns.has("capacity_mw"):
        values["capacity_mw"] = columns.megawatts("capacity_mw")
    if columns.has("start"):
        values["start"] = columns.dates("start").wall.astype("M8[D]").astype("M8[s]")
    yield Rows("sites", pd.DataFrame(values, index=columns.cells.index))


def read_curves(columns: Columns) -> Iterator[Rows]:
    if columns.has("slot", "alpha", "v_mid"):
        yield _logistic(columns)
        return
    wind.apply_column_choice(columns)
    columns.require("wind_speed", "power_mw")
    if len(powers := columns.find("power_mw")) > 1:
        columns.reading.assume(f"the curve is {columns.headers[powers[0]].text!r}; --column chooses another")
    columns.select(("site", "wind_speed", "power_mw"))
    values = {
        "site": columns.sites(),
        "wind_speed": columns.speeds("wind_speed"),
        "power_mw": columns.megawatts("power_mw"),
    }
    columns.require_filled("wind speed", np.isnan(values["wind_speed"]))
    yield Rows("tabulated_curves", pd.DataFrame(values, index=columns.cells.index))


def _logistic(columns: Columns) -> Rows:
    if not columns.has("date") and (position := columns.first("time")) is not None:
        columns.assign(position, "date")
    columns.require("date", "slot", *LOGISTIC)
    columns.select(("site", "date", "slot", *LOGISTIC))
    date, slot = columns.dates("date").wall, columns.numbers("slot")
    columns.require_filled("date", np.isnat(date))
    columns.require_filled("slot from 0 to 47", ~np.isin(slot, np.arange(48)))
    values = {"site": columns.sites(), "date": date.astype("M8[D]").astype("M8[s]"), "slot": slot}
    values |= {name: columns.numbers(name, large=name == "p_max") for name in LOGISTIC}
    return Rows("logistic_curves", pd.DataFrame(values, index=columns.cells.index, copy=False))
