"""Choosing a sheet's wind and power columns: speeds and directions, or components, at one height or several."""

from dataclasses import replace

import numpy as np
import pandas as pd

from windscen.errors import some
from windscen.models.common.physics import air_density, speed_and_direction
from windscen.readers.base import Unreadable
from windscen.readers.checks import power_units
from windscen.readers.tabular import headers, vocabulary
from windscen.readers.tabular.columns import Columns
from windscen.readers.tabular.headers import POWER_UNITS, SPEED_UNITS
from windscen.schema import NO_HEIGHT

Level = dict[str, int]  # role -> column
_VANE_WITHIN_M = 10.0  # a vane is mounted a little under its anemometer; SAM's format allows the same gap
_LONGEST_BOOM_NAME = 5  # NNE, north
_HPA_PER_ATMOSPHERE = 1013.25


def apply_column_choice(columns: Columns) -> None:
    """`--column` names the one column to read, and a lone "value" column needs no naming."""
    hints = columns.hints
    if hints.column is None and (columns.has("wind_speed", "power_mw", "u") or not columns.has("value")):
        return
    chosen = columns.named(hints.column) if hints.column else columns.find("value")[0]
    header = columns.headers[chosen]
    is_power = header.role == "power_mw" or (hints.unit or header.unit) in POWER_UNITS
    if header.role == "wind_speed" and (header.unit or columns.has("power_mw")):
        is_power = False  # --unit is then about the power beside it
    if header.role in ("wind_direction", "u", "v", "time", "site") and hints.unit not in SPEED_UNITS:
        raise Unreadable(f"column {header.text!r} holds neither speed nor power; give --column one that does")
    if header.role not in ("wind_speed", "power_mw"):
        columns.reading.assume(f"column {header.text!r} is {'power' if is_power else 'wind speed'}")
    for position in columns.find("power_mw") if is_power else columns.find("wind_speed", "u", "v"):
        columns.assign(position, None)
    columns.assign(chosen, "power_mw" if is_power else "wind_speed")


def _plainest(columns: Columns, candidates: list[int], what: str) -> int | None:
    """The one column whose header says the quantity and no more. Failing that, the user must choose."""
    if len(candidates) < 2:
        return candidates[0] if candidates else None
    plain = [at for at in candidates if not columns.headers[at].qualifiers]
    if len(plain) == 1:
        others = some((repr(columns.headers[at].text) for at in candidates if at != plain[0]), 3)
        columns.reading.assume(
            f"the {what} is {columns.headers[plain[0]].text!r}, not {others}; --column picks another"
        )
        return plain[0]
    doubt = f"{some((repr(columns.headers[at].text) for at in plain or candidates), 12)} could each be the {what}"
    if columns.hints.column is None:
        raise Unreadable(f"{doubt}; choose one with --column")
    columns.reading.warnings.append(f"{doubt}, so none was read; ingest it again with --column one of them")
    return None


def _among(columns: Columns, among: list[int] | None, *roles: str) -> list[int]:
    return [at for at in columns.find(*roles) if among is None or at in among]


def find_power(columns: Columns, among: list[int] | None = None) -> int | None:
    return _plainest(columns, _among(columns, among, "power_mw"), "power")


def _is_derived(header: headers.Header) -> bool:
    """It says more than which boom or sensor it is: "corrected", "estimated"."""
    return any(len(word) > _LONGEST_BOOM_NAME and word.isalpha() for word in header.qualifiers)


def _sensors_by_height(columns: Columns, candidates: list[int]) -> dict[float, Level]:
    levels: dict[float, Level] = {}
    if not any(columns.headers[at].height for at in candidates):
        for role in ("wind_speed", "u", "v"):
            chosen = _plainest(columns, [at for at in candidates if columns.headers[at].role == role], "wind speed")
            if chosen is not None:
                levels.setdefault(NO_HEIGHT, {})[role] = chosen
        return levels
    spare = []
    for position in sorted(candidates, key=lambda at: _is_derived(columns.headers[at])):
        header = columns.headers[position]
        if header.height and levels.setdefault(header.height, {}).setdefault(str(header.role), position) != position:
            spare.append(header.text)
    if spare:
        columns.reading.assume(f"the first sensor at each height is read, not {some(spare)}; --column picks another")
    return levels


def _vane(columns: Columns, speed: int, vanes: list[int]) -> int | None:
    """The direction measured with that speed: at its height, or at no stated height where no vane states one."""
    found, height = columns.headers, columns.headers[speed].height
    gaps = {at: abs(own - height) for at in vanes if height and (own := found[at].height)}
    if gaps:
        nearest = min(gaps, key=gaps.__getitem__)
        return nearest if gaps[nearest] <= _VANE_WITHIN_M else None
    on_ground = found[speed].qualifiers & vocabulary.GROUND_STATION
    unplaced = [at for at in vanes if not found[at].height]
    if height and not on_ground:
        unplaced = [at for at in unplaced if not found[at].qualifiers & vocabulary.GROUND_STATION]
    if unplaced:
        return min(unplaced, key=lambda at: len(found[at].qualifiers ^ found[speed].qualifiers))
    return vanes[0] if not height and not on_ground and len({found[at].height for at in vanes}) == 1 else None


def find_levels(columns: Columns, among: list[int] | None = None) -> dict[float, Level]:
    """The columns to read at each height."""
    levels = _sensors_by_height(columns, _among(columns, among, "wind_speed", "u", "v"))
    usable = {height: level for height, level in levels.items() if "wind_speed" in level or {"u", "v"} <= set(level)}
    if levels and not usable:
        names = some(columns.headers[at].text for level in levels.values() for at in level.values())
        raise Unreadable(
            f"a speed needs U and V at the same height, and it has only {names}; get the missing component"
        )
    if len(usable) > 1 and columns.hints.height is not None:
        if columns.hints.height not in usable:
            raise Unreadable(
                f"it has no wind at --height {columns.hints.height:g}; it has {some(f'{h:g} m' for h in usable)}"
            )
        usable = {columns.hints.height: usable[columns.hints.height]}
    vanes = _among(columns, among, "wind_direction")
    for level in (level for level in usable.values() if vanes and "wind_speed" in level):
        vane = _vane(columns, level["wind_speed"], vanes)
        if vane is None:
            columns.reading.assume(f"a speed with no vane within {_VANE_WITHIN_M:g} m of its height has no direction")
        else:
            level["wind_direction"] = vane
    return usable


def _explain(columns: Columns, height: float, level: Level) -> None:
    used = [role for role in level if role.startswith("wind")] if "wind_speed" in level else ["u", "v"]
    named = ", ".join(f"{role.replace('_', ' ')} is {columns.headers[level[role]].text!r}" for role in used)
    columns.reading.explain("columns", named)
    if columns.has("height_m") and not height:
        basis = f"each row's is in {columns.headers[columns.position('height_m')].text!r}"
    elif columns.hints.height is not None:
        basis = f"{columns.hints.height:g} m (--height, or the provider's convention)"
    else:
        speed = columns.headers[level[used[0]]].text
        basis = f"{height:g} m for {speed!r} (the file's header)" if height else "not stated; --height gives it"
    columns.reading.explain("heights", basis)


def read_level(columns: Columns, height: float, level: Level) -> dict[str, np.ndarray]:
    _explain(columns, height, level)
    if "wind_speed" in level:
        values = {"wind_speed": columns.speeds(level["wind_speed"])}
        if "wind_direction" in level:
            values["wind_direction"] = columns.numbers(level["wind_direction"]).astype(np.float32)
    else:
        columns.reading.assume("speed and direction computed from U and V")
        speed, direction = speed_and_direction(columns.speeds(level["u"]), columns.speeds(level["v"]))
        values = {"wind_speed": speed, "wind_direction": direction}
    stated = np.float32(height if columns.hints.height is None else columns.hints.height)
    heights = np.broadcast_to(stated, len(columns.cells))
    if columns.has("height_m") and not height:
        heights = np.nan_to_num(columns.numbers("height_m"), nan=float(stated)).astype(np.float32)
    return values | {"height_m": heights}


def read_power(columns: Columns, position: int, sites: pd.Categorical, *, of_one_place: bool) -> np.ndarray:
    """Megawatts, refused if the unit that they were taken in cannot be right."""
    header, power = columns.headers[position], columns.megawatts(position)
    columns.reading.explain("columns", f"power is {header.text!r}")
    column = power_units.PowerColumn(
        name=header.text,
        unit=header.unit,
        of_turbines=columns.sites_are_turbines or bool(headers.TURBINE_TAG.search(header.text)),
        of_one_place=of_one_place,
    )
    power_units.check(power, sites, column, columns.hints, columns.reading)
    return power


def read_capacity(columns: Columns, sites: pd.Categorical) -> np.ndarray:
    """A register's megawatts, which only what can be built can check: they replace the capacities in store."""
    header, capacity = columns.headers[columns.position("capacity_mw")], columns.megawatts("capacity_mw")
    column = power_units.PowerColumn(header.text, header.unit, columns.sites_are_turbines, of_one_place=False)
    power_units.check(capacity, sites, column, replace(columns.hints, sites={}), columns.reading)
    return capacity


def read_density(columns: Columns) -> dict[str, np.ndarray]:
    """Air density where the file gives it, or gives temperature and pressure. These never stop a file."""
    try:
        if columns.has("air_density"):
            density = columns.numbers("air_density")
        elif columns.has("temperature") and columns.has("pressure"):
            pressure = columns.numbers("pressure", large=True)
            if "atm" in columns.headers[columns.position("pressure")].qualifiers:
                pressure = np.where(pressure < 2, pressure * _HPA_PER_ATMOSPHERE, pressure)
            with np.errstate(all="ignore"):
                density = air_density(columns.numbers("temperature"), pressure)
        else:
            return {}
    except Unreadable as fault:
        columns.reading.warnings.append(f"air density was not read: {fault}")
        return {}
    return {"air_density": np.where((density > 0.6) & (density < 1.6), density, np.nan).astype(np.float32)}
