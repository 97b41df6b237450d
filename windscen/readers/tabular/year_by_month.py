"""A table with a row for each year and a column for each month, as monthly means are kept in spreadsheets."""

import re

import pandas as pd

from windscen.readers.base import Reading
from windscen.readers.tabular import headers
from windscen.readers.tabular.sheet import FrameSheet, Sheet
from windscen.readers.tabular.time.stamps import MONTH_NUMBERS


def _months(sheet: Sheet) -> dict[int, int]:
    """The month that each such column is named after."""
    names = {at: headers.fold(name).rstrip(".") for at, name in enumerate(sheet.names)}
    return {at: MONTH_NUMBERS[name[:3]] for at, name in names.items() if name.isalpha() and name[:3] in MONTH_NUMBERS}


def _with_role(sheet: Sheet, *roles: str) -> list[int]:
    return [at for at, name in enumerate(sheet.names) if headers.parse(name).role in roles]


def recognises(sheet: Sheet) -> bool:
    return sorted(_months(sheet).values()) == list(range(1, 13)) and bool(_with_role(sheet, "year"))


def as_long(sheet: Sheet, kind: str | None, reading: Reading) -> Sheet:
    """The same values, with a row for each month."""
    months, year = _months(sheet), _with_role(sheet, "year")[0]
    keys = _with_role(sheet, "site", "code", "name", "post")
    cells = sheet.load({year: "time", **dict.fromkeys(keys, "text"), **dict.fromkeys(months, "number")})
    reading.drop(sheet.skipped, "line of totals, notes or repeated headers")
    reading.assume("each row is a year and each column a month")
    value = "flow_m3s" if kind == "inflows" or _with_role(sheet, "post") else "value"
    years = cells[year].astype("str").map(lambda text: re.sub(r"[.,]0$", "", text), na_action="ignore")
    shared = {sheet.names[at]: cells[at].astype(object) for at in keys}
    rows = pd.concat(
        pd.DataFrame({**shared, "time": years + f"-{month:02}", value: cells[at].astype(object)})
        for at, month in months.items()
    )
    long = FrameSheet(rows, preamble=sheet.preamble, lines=rows.index)
    long.code_page, long.commas_separate = sheet.code_page, sheet.commas_separate
    return long
