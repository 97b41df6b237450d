"""ANEEL's SIGA register of generating plants."""

import numpy as np
import pandas as pd

from windscen.readers.base import Hints, NoWind, Reading, Rows, Unreadable
from windscen.readers.providers.plant_names import ons_ceg
from windscen.readers.tabular import numbers
from windscen.readers.tabular.headers import fold
from windscen.readers.tabular.sheet import Sheet
from windscen.readers.tabular.time import stamps
from windscen.schema import SIGA

_STATES = {
    "NE": "AL BA CE PB PE PI RN SE",
    "S": "PR RS SC",
    "N": "AM AP MA PA RR TO",
    "SE": "AC DF ES GO MG MT RJ RO SP MS",
}
_SUBMARKET_OF_STATE = {state: submarket for submarket, states in _STATES.items() for state in states.split()}
_COLUMNS = (
    *("codceg", "sigtipogeracao", "nomempreendimento", "sigufprincipal", "dscfaseusina", "datentradaoperacao"),
    *("mdapotenciaoutorgadakw", "mdapotenciafiscalizadakw", "numcoordnempreendimento", "numcoordeempreendimento"),
)


def recognises(sheet: Sheet) -> bool:
    return {"codceg", "sigtipogeracao"} <= set(map(fold, sheet.names))


def read(sheet: Sheet, hints: Hints, reading: Reading) -> Reading:
    names = list(map(fold, sheet.names))
    if absent := [name for name in _COLUMNS if name not in names]:
        raise Unreadable(f"it looks like SIGA and lacks the column {absent[0]}; download the whole file")
    reading.format = "ANEEL SIGA"
    cells = sheet.load({names.index(name): "text" for name in _COLUMNS}).set_axis(_COLUMNS, axis=1)
    wind = cells["sigtipogeracao"].astype("str").map(fold, na_action="ignore").str.strip(".") == "eol"
    operating = wind & cells["dscfaseusina"].astype("str").str.lower().str.startswith("opera")
    reading.drop(int((~wind).sum()), "plant that is not wind")
    reading.drop(int((wind & ~operating).sum()), "wind plant not yet in operation")
    if not operating.any():
        raise NoWind("it lists no wind plant in operation")
    cells = cells[operating & cells["codceg"].notna()]
    reading.drop(int((repeated := cells.duplicated("codceg")).sum()), "repeat of a CEG")
    cells = cells[~repeated]
    mark = hints.decimal or numbers.decimal_mark(cells[name] for name in _COLUMNS[6:8]) or ","
    granted, inspected = (numbers.parse(cells[name], name, mark, may_reach_thousands=True) for name in _COLUMNS[6:8])
    if np.nanmedian(granted) < 100:
        raise Unreadable("its typical plant would have under 100 kW; give --decimal, or download the file again")
    latitude, longitude = (numbers.parse(cells[name], name) for name in _COLUMNS[8:])
    start = stamps.parse(cells["datentradaoperacao"], "DatEntradaOperacao", reading, hints.date_order).wall
    table = pd.DataFrame(
        {
            "site": cells["codceg"].astype("str").map(ons_ceg),
            "name": cells["nomempreendimento"],
            "latitude": np.where(longitude == 0, np.nan, latitude),
            "longitude": np.where(longitude == 0, np.nan, longitude),
            "capacity_mw": np.where(inspected > granted / 100, inspected, granted) / 1000,
            "submarket": cells["sigufprincipal"].astype("str").map(_SUBMARKET_OF_STATE),
            "start": np.where(start < np.datetime64("1950"), np.datetime64("NaT", "s"), start),
        }
    )
    reading.assume("sites are named by CEG, capacity is converted from kW, and the submarket follows the state")
    listed = table.assign(source=SIGA, ceg=table["site"])
    reading.rows.append(Rows("listings", listed, replaces=("site", "source")))
    # A plant known by ONS's code gets these facts through its listing, unless the user gave it others.
    reading.rows.append(Rows("sites", listed[~listed["site"].isin(hints.aliases)], keeps_own_details=True))
    return reading
