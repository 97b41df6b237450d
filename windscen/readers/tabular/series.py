"""Plain tables that run over time: reanalysis, observations, forecasts, monthly wind and inflows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import parse_instant
from windscen.errors import some
from windscen.readers.base import Rows, Unreadable
from windscen.readers.tabular import wide, wind
from windscen.readers.tabular.columns import Columns
from windscen.readers.tabular.headers import POWER_UNITS, SPEED_UNITS, fold
from windscen.readers.tabular.time import row_times, stamps
from windscen.readers.tabular.time.timing import TIME_ROLES
from windscen.schema import PLAIN_SOURCE

_WEATHER = ("height_m", "air_density", "temperature", "pressure")
_MEMBER = re.compile(r"(m|mem|member|membro|ens|e|p)[ _-]?\d+|control|(bam|eta|cptec|ecmwf|gfs|gefs|icon|gem|wrf).*")
Values = dict[str, np.ndarray | pd.Categorical]


def _frame(columns: Columns, values: Values) -> pd.DataFrame:
    return pd.DataFrame(values, index=columns.cells.index, copy=False)


def _wind_columns(columns: Columns) -> tuple[dict[float, wind.Level], list[int]]:
    wind.apply_column_choice(columns)
    levels = wind.find_levels(columns)
    return levels, [position for level in levels.values() for position in level.values()]


def _no_values(columns: Columns, what: str) -> Unreadable:
    return Unreadable(f"it has no {what} column; its columns are {columns.listing}. Name the right one with --column")


def _one_column_per_site(columns: Columns, positions: list[int], time: np.ndarray, table: str) -> Iterator[Rows]:
    is_power = table == "observed_power" or (
        table == "observed_monthly" and wide.unit(columns, positions) in POWER_UNITS
    )
    pieces = []
    for position in positions:
        site = frames.constant_label(wide.site_of(columns, position), len(time))
        values: Values = {"site": site, "time": time}
        if is_power:
            values["power_mw"] = wind.read_power(columns, position, site, of_one_place=False)
        else:
            values["wind_speed"] = columns.speeds(position)
        pieces.append(_frame(columns, values))
    frame = frames.stack(pieces).set_axis(np.tile(columns.cells.index, len(pieces)))
    if table == "reanalysis":
        frame["source"] = frames.constant_label(columns.hints.source or PLAIN_SOURCE, len(frame))
    yield Rows(table, frame.assign(height_m=np.float32(columns.hints.height or 0)))


def _utc(columns: Columns, found: stamps.Stamps, series: Values) -> np.ndarray:
    heights = {"height_m": columns.numbers("height_m")} if columns.has("height_m") else {}
    return row_times.interval_starts(columns, found, _frame(columns, {**series, **heights}))


def read_reanalysis(columns: Columns) -> Iterator[Rows]:
    per_site = wide.columns_named_as_sites(columns, any_name=False)
    levels, positions = _wind_columns(columns)
    if not levels and not per_site:
        raise _no_values(columns, "wind speed")
    columns.select(("site", "source", "provisional", "displacement_m", *TIME_ROLES, *_WEATHER), positions + per_site)
    found = columns.wall_clock()
    if stamps.looks_monthly(found.wall):
        raise Unreadable("it holds monthly values and reanalysis must be hourly; use `windscen ingest monthly`")
    if per_site:
        yield from _one_column_per_site(columns, per_site, _utc(columns, found, {}), "reanalysis")
        return
    source = frames.constant_label(columns.hints.source or PLAIN_SOURCE, len(columns.cells))
    if columns.has("source") and not columns.hints.source:
        source = columns.labels("source")
        columns.require_filled("source", source.isna())
    keys: Values = {"source": source, "site": columns.sites()}
    shared: Values = {**keys, "time": _utc(columns, found, keys), **wind.read_density(columns)}
    if columns.has("provisional"):
        shared["provisional"] = columns.flags("provisional")
    if columns.has("displacement_m"):
        shared["displacement_m"] = columns.numbers("displacement_m")
    for height, level in levels.items():
        yield Rows("reanalysis", _frame(columns, {**shared, **wind.read_level(columns, height, level)}))


def _is_monthly_observation(columns: Columns, found: stamps.Stamps) -> bool:
    if stamps.looks_monthly(found.wall):
        return True
    one_first_of_month = (found.wall == stamps.month_starts(found.wall[:1])).all()
    if not one_first_of_month or found.offset_s is not None or columns.has("clock"):
        return False
    column = columns.cells[next(at for at in columns.cells if columns.headers[at].role in TIME_ROLES)]
    return isinstance(column.iloc[0], str) and ":" not in column.iloc[0]


def _highest_only(columns: Columns, rows: pd.DataFrame) -> pd.DataFrame:
    """Monthly tables hold one level: each site's highest, or the one that `--height` names."""
    heights, wanted = rows["height_m"], columns.hints.height
    if heights.nunique() < 2:
        return rows
    by_site = heights.groupby(frames.raw(rows["site"]))
    if not rows.duplicated(["site", "time"]).any():
        return rows
    if wanted is not None and not (heights == wanted).any():
        raise Unreadable(f"it has no wind at --height {wanted:g}; it has {some(f'{h:g} m' for h in heights.unique())}")
    kept = (heights == (by_site.transform("max") if wanted is None else wanted)).to_numpy()
    if wanted is None:
        columns.reading.assume("monthly means are kept at each site's highest level; --height picks another")
    columns.reading.drop(int((~kept).sum()), "monthly mean at another height")
    return rows[kept]


@dataclass(frozen=True)
class _Measured:
    """The columns of one turbine in a wide file, or of all rows in a long one."""

    levels: dict[float, wind.Level]
    power: int | None

    @classmethod
    def find(cls, columns: Columns, among: list[int] | None = None) -> "_Measured":
        return cls(wind.find_levels(columns, among), wind.find_power(columns, among))

    @property
    def positions(self) -> list[int]:
        of_wind = [position for level in self.levels.values() for position in level.values()]
        return of_wind if self.power is None else [*of_wind, self.power]


def _observed(
    columns: Columns, measured: _Measured, sites: pd.Categorical, time: np.ndarray, *, monthly: bool
) -> Iterator[Rows]:
    keys: Values = {"site": sites, "time": time}
    levels = measured.levels
    power: Values = {}
    if measured.power is not None:
        power["power_mw"] = wind.read_power(columns, measured.power, sites, of_one_place=bool(levels))
    if columns.has("curtailed"):
        power["curtailed"] = columns.flags("curtailed")
    if monthly:
        speed = wind.read_level(columns, max(levels), levels[max(levels)]) if levels else {}
        rows = _frame(columns, {**keys, **power, **speed})
        yield Rows("observed_monthly", _highest_only(columns, rows) if levels else rows)
        return
    if power:
        yield Rows("observed_power", _frame(columns, keys | power))
    density = wind.read_density(columns) if levels else {}
    for height, level in levels.items():
        sensor = frames.constant_label(columns.headers[next(iter(level.values()))].text, len(columns.cells))
        values = {**keys, **wind.read_level(columns, height, level), **density, "sensor": sensor}
        yield Rows("observed_wind", _frame(columns, values))


def read_observations(columns: Columns) -> Iterator[Rows]:
    per_site = wide.columns_named_as_sites(columns, any_name=False, turbines=True)
    if per_site and wide.unit(columns, per_site) is None:
        raise Unreadable("it has one column per site and does not say of what; give --unit m/s, --unit MW or --unit kW")
    wind.apply_column_choice(columns)
    per_turbine = {site: _Measured.find(columns, own) for site, own in wide.columns_by_turbine(columns).items()}
    measured = list(per_turbine.values()) or [_Measured.find(columns)]
    positions = [position for one in measured for position in one.positions]
    if not positions and not per_site:
        raise _no_values(columns, "wind speed or power")
    columns.select(("site", "curtailed", *TIME_ROLES, *_WEATHER), positions + per_site)
    found = columns.wall_clock()
    monthly = _is_monthly_observation(columns, found)
    sites = None if per_site or per_turbine else columns.sites()
    time = _months(columns, found) if monthly else _utc(columns, found, {} if sites is None else {"site": sites})
    if per_site:
        table = "observed_wind" if wide.unit(columns, per_site) in SPEED_UNITS else "observed_power"
        yield from _one_column_per_site(columns, per_site, time, "observed_monthly" if monthly else table)
    elif sites is not None:
        yield from _observed(columns, measured[0], sites, time, monthly=monthly)
    for site, own in per_turbine.items():
        yield from _observed(columns, own, frames.constant_label(site, len(time)), time, monthly=monthly)


def _forecast_times(columns: Columns, series: Values) -> Values:
    hints = columns.hints
    if not columns.has("issue_time") and columns.has("lead") and len(dated := columns.find("date", "time")) == 1:
        columns.assign(dated[0], "issue_time")
    if columns.has("issue_time"):
        written = columns.dates("issue_time")
        columns.require_filled("issue time", np.isnat(written.wall))
        numbered = _frame(columns, {"row": np.arange(len(columns.cells))})
        issue = columns.utc(written, numbered, ("issue_time", *TIME_ROLES))
    elif hints.issue:
        issue = np.full(len(columns.cells), parse_instant(hints.issue, hints.zone()[0], "--issue").to_datetime64())
    else:
        raise Unreadable(f"it has no issue_time column (its columns are {columns.listing}); add one, or give --issue")
    if columns.has("time", "date", "year") or not columns.has("lead"):
        told_apart = _frame(columns, {**series, "issue": issue})
        time = row_times.interval_starts(columns, columns.wall_clock(), told_apart, ("issue_time", *TIME_ROLES))
    else:
        lead = columns.numbers("lead")
        columns.require_filled("lead", np.isnan(lead))
        columns.reading.assume("leads are in hours")
        time = issue + np.rint(lead * 3600).astype("m8[s]")
    return {"issue_time": issue, "time": time}


def read_forecasts(columns: Columns) -> Iterator[Rows]:
    levels, positions = _wind_columns(columns)
    per_member = []
    if not levels and not columns.has("power_mw", "member"):
        per_member = [at for at, header in enumerate(columns.headers) if _MEMBER.fullmatch(fold(header.text))]
        for position in per_member:
            columns.assign(position, "one member")
    power = wind.find_power(columns)
    if not levels and not per_member and power is None:
        raise _no_values(columns, "wind speed or power")
    roles = ("site", "issue_time", "lead", "member", "weight", "height_m", *TIME_ROLES)
    columns.select(roles, positions + per_member + ([] if power is None else [power]))
    count = len(columns.cells)
    sites = columns.sites()
    values: Values = {"site": sites, "member": frames.constant_label("forecast", count)}
    if columns.has("member"):
        values["member"] = columns.labels("member")
        columns.require_filled("member", pd.isna(values["member"]))
    values |= _forecast_times(columns, values)
    values["source"] = frames.constant_label(columns.hints.source or PLAIN_SOURCE, count)
    if columns.has("weight"):
        values["weight"] = columns.numbers("weight")
    if power is not None:
        values["power_mw"] = wind.read_power(columns, power, sites, of_one_place=False)
    if not per_member:
        for level in [wind.read_level(columns, height, level) for height, level in levels.items()] or [{}]:
            yield Rows("forecasts", _frame(columns, values | level))
        return
    columns.reading.assume(f"{len(per_member)} columns are members, in wind speed")
    pieces = []
    for position in per_member:
        member = frames.constant_label(wide.site_of(columns, position), count)
        speed = wind.read_level(columns, 0, {"wind_speed": position})
        pieces.append(_frame(columns, {**values, "member": member, **speed}))
    yield Rows("forecasts", frames.stack(pieces).set_axis(np.tile(columns.cells.index, len(pieces))))


def _months(columns: Columns, found: stamps.Stamps) -> np.ndarray:
    distinct = pd.unique(found.wall)
    months = stamps.month_starts(distinct)
    if len(np.unique(months)) < len(months):
        raise Unreadable("it has several stamps within one month, and this table takes one value a month")
    columns.reading.assume("stamps are calendar months")
    return stamps.month_starts(found.wall)


def read_monthly(columns: Columns) -> Iterator[Rows]:
    per_site = wide.columns_named_as_sites(columns, any_name=True)
    levels, positions = _wind_columns(columns)
    if not levels and not per_site:
        raise _no_values(columns, "wind speed")
    columns.select(("site", "height_m", *TIME_ROLES), positions + per_site)
    time = _months(columns, columns.wall_clock(monthly=True))
    if per_site:
        yield from _one_column_per_site(columns, per_site, time, "monthly")
    else:
        speed = wind.read_level(columns, max(levels), levels[max(levels)])
        yield Rows("monthly", _highest_only(columns, _frame(columns, {"site": columns.sites(), "time": time, **speed})))


def read_inflows(columns: Columns) -> Iterator[Rows]:
    columns.require("post", "flow_m3s")
    columns.select(("post", "flow_m3s", *TIME_ROLES))
    columns.unit(columns.find("flow_m3s")[0], {"m3/s": 1.0})
    post = columns.numbers("post")
    columns.require_filled("whole-numbered post", ~(post % 1 == 0))
    time = _months(columns, columns.wall_clock(monthly=True))
    yield Rows(
        "inflows", _frame(columns, {"post": post, "time": time, "flow_m3s": columns.numbers("flow_m3s", large=True)})
    )
