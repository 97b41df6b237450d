"""Plain tables that describe sites: the site list and power curves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from windscen import frames
from windscen.readers.base import Rows
from windscen.readers.tabular import wind
from windscen.readers.tabular.columns import Columns
from windscen.readers.tabular.headers import POWER_UNITS, fold
from windscen.readers.tabular.site_columns import submarket_codes
from windscen.schema import LOGISTIC

_NOT_A_CURVE = "it holds measurements, not a power curve; ingest it as observations, with a time column"
_STEP_M_S = 0.001  # how far apart the two rows of a cut-in or a cut-out are put
_MOST_ZIGZAG = 4.0  # a curve rises once and falls once; measurements sorted by speed go up and down many times its peak


def read_sites(columns: Columns) -> Iterator[Rows]:
    for given, meant in (("power_mw", "capacity_mw"), ("height_m", "hub_height_m"), ("date", "start")):
        if not columns.has(meant) and (position := columns.first(given)) is not None:
            columns.assign(position, meant)
    if len(named := columns.find("site")) > 1 and not columns.has("name"):
        codes = [at for at in named if fold(columns.headers[at].text).startswith(("site", "cod", "id"))]
        columns.assign(next(at for at in named if at != (codes or named)[0]), "name")
    # Without dates a plant has one row, so a plant with several is a list of its turbines.
    finer = () if columns.has("start") else ("turbine", "title")
    details = ("name", "latitude", "longitude", "capacity_mw", "hub_height_m", "submarket", "cluster", "start")
    columns.select(("site", *finer, *details))
    sites = columns.sites()
    values: dict[str, object] = {"site": sites}
    values |= {role: columns.labels(role) for role in ("name", "cluster") if columns.has(role)}
    values |= {role: columns.numbers(role) for role in ("latitude", "longitude", "hub_height_m") if columns.has(role)}
    if columns.has("submarket"):
        values["submarket"] = submarket_codes(columns.labels("submarket"))
    if columns.has("capacity_mw"):
        values["capacity_mw"] = wind.read_capacity(columns, sites)
    if columns.has("start"):
        values["start"] = columns.dates("start").wall.astype("M8[D]").astype("M8[s]")
    yield Rows("sites", pd.DataFrame(values, index=columns.cells.index))


def read_curves(columns: Columns) -> Iterator[Rows]:
    if columns.has("slot", "alpha", "v_mid"):
        yield _logistic(columns)
        return
    wind.apply_column_choice(columns)
    if not columns.has("power_mw") and columns.has("capacity_mw"):
        columns.assign(columns.position("capacity_mw"), "power_mw")
    columns.require("wind_speed", "power_mw")
    powers = columns.find("power_mw")
    power = min(powers, key=lambda at: columns.headers[at].unit not in (None, *POWER_UNITS))
    if len(powers) > 1:
        columns.reading.assume(f"the curve is {columns.headers[power].text!r}; --column chooses another")
    stamps = [cell for at in columns.find("time", "clock") for cell in columns.sheet.first_cells(at)]
    if len(set(stamps)) > max(len(stamps) // 2, 2):
        columns.hints.refuse_unless_replaying(_NOT_A_CURVE, columns.reading)
    columns.select(("site", "wind_speed"), [power])
    sites, speeds = columns.sites(), columns.speeds("wind_speed")
    columns.require_filled("wind speed", np.isnan(speeds))
    columns.reading.explain("columns", f"wind speed is {columns.headers[columns.position('wind_speed')].text!r}")
    points = pd.DataFrame({"site": sites, "wind_speed": speeds}, index=columns.cells.index)
    columns.sites_are_turbines = False  # a farm's curve may name its turbines' model
    points["power_mw"] = wind.read_power(columns, power, sites, of_one_place=True)
    if _is_scatter(points):
        columns.hints.refuse_unless_replaying(_NOT_A_CURVE, columns.reading)
    yield Rows("tabulated_curves", with_steps_apart(points))


def _is_scatter(points: pd.DataFrame) -> bool:
    ordered = points.dropna().sort_values(["site", "wind_speed"], kind="stable")
    power = ordered.groupby("site", observed=True)["power_mw"]
    zigzag = power.diff().abs().groupby(ordered["site"], observed=True).sum() > _MOST_ZIGZAG * power.max().abs()
    return bool(zigzag.any())


def with_steps_apart(points: pd.DataFrame) -> pd.DataFrame:
    """A cut-in or cut-out written as two rows at one speed: the row without power moves a hair outwards."""
    site, speed, power = frames.raw(points["site"]), points["wind_speed"], points["power_mw"]
    is_step = (power == 0) & (power.groupby([site, speed.to_numpy()]).transform("max") > 0)
    producing = speed.where(power > 0).groupby(site)
    outwards = np.select([speed >= producing.transform("max"), speed <= producing.transform("min")], [1, -1], 0)
    return points.assign(wind_speed=speed + np.where(is_step, outwards * _STEP_M_S, 0).astype(np.float32))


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
