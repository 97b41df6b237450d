"""Wind columns of a sheet: speeds and directions, or components, at one height or several."""

import numpy as np

from windscen.errors import some
from windscen.models.common.physics import air_density, speed_and_direction
from windscen.readers.base import Unreadable
from windscen.readers.tabular.columns import Columns
from windscen.readers.tabular.headers import POWER_UNITS, SPEED_UNITS
from windscen.schema import NO_HEIGHT

Level = dict[str, int]  # role -> column


def apply_column_choice(columns: Columns) -> None:
    """`--column` names the one column to read, and a lone "value" column needs no naming."""
    hints = columns.hints
    if hints.column is None and (columns.has("wind_speed", "power_mw", "u") or not columns.has("value")):
        return
    chosen = columns.named(hints.column) if hints.column else columns.find("value")[0]
    header = columns.headers[chosen]
    is_power = header.role == "power_mw" or (hints.unit or header.unit) in POWER_UNITS
    if header.role in ("wind_direction", "u", "v", "time", "site") and hints.unit not in SPEED_UNITS:
        raise Unreadable(f"column {header.text!r} holds neither speed nor power; give --column one that does")
    if header.role not in ("wind_speed", "power_mw"):
        columns.reading.assume(f"column {header.text!r} is {'power' if is_power else 'wind speed'}")
    for position in columns.find("power_mw") if is_power else columns.find("wind_speed", "u", "v"):
        columns.assign(position, None)
    columns.assign(chosen, "power_mw" if is_power else "wind_speed")


def find_levels(columns: Columns) -> dict[float, Level]:
    """The columns to read at each height."""
    levels: dict[float, Level] = {}
    spare = []
    candidates = columns.find("wind_speed", "u", "v")
    for position in [at for at in candidates if columns.headers[at].height] or candidates:
        header = columns.headers[position]
        level = levels.setdefault(header.height or NO_HEIGHT, {})
        if header.role in level:
            if not header.height:
                both = f"{columns.headers[level[header.role]].text!r} and {header.text!r}"
                raise Unreadable(f"{both} both look like wind speed; choose one with --column")
            spare.append(header.text)
        level.setdefault(str(header.role), position)
    usable = {height: level for height, level in levels.items() if "wind_speed" in level or {"u", "v"} <= set(level)}
    if levels and not usable:
        names = some(columns.headers[at].text for level in levels.values() for at in level.values())
        raise Unreadable(
            f"a speed needs U and V at the same height, and it has only {names}; get the missing component"
        )
    if spare:
        columns.reading.assume(f"the first sensor at each height is read, not {some(spare)}; --column picks another")
    if len(usable) > 1 and columns.hints.height is not None:
        if columns.hints.height not in usable:
            raise Unreadable(
                f"it has no wind at --height {columns.hints.height:g}; it has {some(f'{h:g} m' for h in usable)}"
            )
        usable = {columns.hints.height: usable[columns.hints.height]}
    vanes = columns.find("wind_direction")
    for height, level in usable.items():
        if vanes and "wind_speed" in level:
            level["wind_direction"] = min(vanes, key=lambda at: abs((columns.headers[at].height or height) - height))
    return usable


def read_level(columns: Columns, height: float, level: Level) -> dict[str, np.ndarray]:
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


def read_density(columns: Columns) -> dict[str, np.ndarray]:
    """Air density where the file gives it, or gives temperature and pressure. These never stop a file."""
    try:
        if columns.has("air_density"):
            density = columns.numbers("air_density")
        elif columns.has("temperature") and columns.has("pressure"):
            density = air_density(columns.numbers("temperature"), columns.numbers("pressure", large=True))
        else:
            return {}
    except Unreadable as fault:
        columns.reading.warnings.append(f"air density was not read: {fault}")
        return {}
    return {"air_density": np.where((density > 0.6) & (density < 1.6), density, np.nan).astype(np.float32)}
