"""INMET station files: the yearly downloads, the portal's export, and BDMEP's hourly, daily and monthly ones."""

import re
from dataclasses import replace
from datetime import UTC

from windscen.readers.base import Hints, Reading, Source
from windscen.readers.tabular import encoding, plain
from windscen.readers.tabular.delimited import TextSheet, row_starting
from windscen.readers.tabular.headers import fold

_STATION = re.compile(r"codigo (?:\(wmo\)|estacao):[\s;,\"]*(\w+)")
_PORTAL_HEADER = re.compile(r"^(?=.*hora \(utc\))(?=.*vel\. vento)")
_MAST_M = 10


def recognises(source: Source) -> bool:
    head = fold(encoding.head_text(source, 1000))
    return bool(_STATION.search(head) or _PORTAL_HEADER.search(head))


def read(source: Source, hints: Hints) -> Reading:
    sheet = TextSheet(source, row_starting(r"data(?: medicao| \(.*)?"))
    sheet.names = ["hora" if fold(name).startswith("hora") else name for name in sheet.names]
    station = _STATION.search(fold(sheet.preamble))
    site = hints.site or (station[1].upper() if station else None)
    hints = replace(hints, kind=hints.kind or "observations", site=site, height=hints.height or _MAST_M)
    return plain.read_sheet(sheet, hints, Reading(source.name, "INMET station"), (UTC, "INMET's convention"))
