"""A mast's cleaning log: the periods in which a sensor is not to be trusted."""

import numpy as np
import pandas as pd

from windscen import frames
from windscen.readers.base import Hints, Reading, Rows, Unreadable
from windscen.readers.tabular.columns import Columns
from windscen.readers.tabular.headers import fold
from windscen.readers.tabular.sheet import Sheet

_STARTS = ("start", "from", "date_from", "begin", "inicio")
_STOPS = ("stop", "end", "to", "date_to", "fim", "termino")


def _positions(sheet: Sheet, *names: str) -> list[int]:
    return [at for at, name in enumerate(sheet.names) if fold(name) in names]


def recognises(sheet: Sheet) -> bool:
    return all(_positions(sheet, *names) for names in (_STARTS, _STOPS, ("sensor", "reason", "motivo")))


def read(sheet: Sheet, hints: Hints, reading: Reading) -> Reading:
    reading.format, columns = "cleaning log", Columns(sheet, hints, reading)
    for role, names in (
        ("start", _STARTS),
        ("issue_time", _STOPS),
        ("member", ("sensor",)),
    ):  # roles that read as dates and as text
        for position in _positions(sheet, *names):
            columns.assign(position, role)
    columns.select(("site", "start", "issue_time", "member"))
    numbered = pd.DataFrame({"row": np.arange(len(columns.cells))})
    start, stop = (columns.utc(columns.dates(role), numbered, [role]) for role in ("start", "issue_time"))
    columns.require_filled("start", np.isnat(start))
    if (backwards := stop < start).any():
        raise Unreadable(f"line {columns.cells.index[backwards.argmax()]} stops before it starts")
    sensor = columns.labels("member") if columns.has("member") else frames.constant_label("All", len(start))
    columns.require_filled("sensor (write All for every one)", sensor.isna())
    table = pd.DataFrame(
        {
            "site": columns.sites(),
            "sensor": sensor,
            "time": start,
            "end": np.where(np.isnat(stop), np.datetime64("2200", "s"), stop),
        }
    )
    reading.rows.append(Rows("cleaning", table.sort_values("end")))
    return reading
