"""Mast logger exports: Campbell TOA5, NRG SymphoniePRO and Windographer."""

import re
from dataclasses import replace

import pandas as pd

from windscen.clock import parse_zone
from windscen.readers.base import Hints, Reading, Source
from windscen.readers.tabular import encoding, plain
from windscen.readers.tabular.delimited import TextSheet, row_starting

_FORMATS = {
    "Campbell TOA5": r'(?m)^\W*TOA5"?\s*[,;\t|]',
    "NRG export": r"NRG Export|SymphoniePRO",
    "Windographer export": r"by Windographer",
}


def _format(source: Source) -> str | None:
    head = encoding.head_text(source, 600)
    return next((name for name, mark in _FORMATS.items() if re.search(mark, head)), None)


def recognises(source: Source) -> bool:
    return _format(source) is not None


def _move_to_interval_start(reading: Reading, share: float) -> None:
    for rows in reading.rows:
        gaps = rows.frame["time"].drop_duplicates().sort_values().diff().mode()
        rows.frame["time"] -= (share * gaps[0]).round("s") if len(gaps) else pd.Timedelta(0)
    reading.assume("stamps are moved to the start of their interval, as the header says they are not")


def read(source: Source, hints: Hints) -> Reading:
    reading = Reading(source.name, str(_format(source)))
    is_toa5 = "TOA5" in reading.format
    sheet = TextSheet(source, row_starting(r"timestamp|date/time.*|tmstamp"), rows_under_header=2 if is_toa5 else None)
    stated = re.search(r"Time Zone:?[\s,;=\"]*(UTC *[+-]\d\d?(?::\d\d)?|UTC)", sheet.preamble, re.IGNORECASE)
    convention = (parse_zone(stated[1]), "the logger's header") if stated else None
    plain.read_sheet(sheet, replace(hints, kind=hints.kind or "observations"), reading, convention)
    if marked := re.search(r"indicate the (end|middle) of the time step", sheet.preamble):
        _move_to_interval_start(reading, 1.0 if marked[1] == "end" else 0.5)
    elif is_toa5:
        reading.assume("stamps mark the start of their interval, though many Campbell programs stamp its end")
    return reading
