"""ONS's hourly energy balance by subsystem, of which the wind generation is read."""

import pandas as pd

from windscen.readers.base import Hints, Reading, Rows
from windscen.readers.providers.ons_table import CONVENTION
from windscen.readers.tabular.columns import Columns
from windscen.readers.tabular.headers import fold
from windscen.readers.tabular.sheet import Sheet
from windscen.readers.tabular.time import stamps

_WHOLE_SYSTEM = "SIN"


def recognises(sheet: Sheet) -> bool:
    return {"id_subsistema", "din_instante", "val_gereolica"} <= set(map(fold, sheet.names))


def read(sheet: Sheet, hints: Hints, reading: Reading) -> Reading:
    reading.format, columns = "ONS subsystem balance", Columns(sheet, hints, reading)
    generation = columns.named(hints.column or "val_gereolica")
    columns.select(("site", "time"), [generation])
    written = columns.wall_clock()
    rows = pd.DataFrame({"site": columns.sites()}, index=columns.cells.index)
    zone = hints.zone() if hints.timezone else CONVENTION
    rows["time"] = stamps.to_utc(written, zone, rows, reading, drop_skipped=True)
    rows["power_mw"] = columns.numbers(generation, large=True)
    reading.explain("columns", f"power is {columns.headers[generation].text!r}, in average MW")
    if hints.site is None:
        is_total = rows["site"] == _WHOLE_SYSTEM
        reading.drop(int(is_total.sum()), f"row of the whole system's total (--site {_WHOLE_SYSTEM} reads them)")
        rows = rows[~is_total]
    reading.rows.append(Rows("observed_power", rows))
    return reading
