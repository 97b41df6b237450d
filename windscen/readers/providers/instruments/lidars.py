"""Windcube and ZX (ZephIR) lidars. Their headers and preambles are plain, but for the first Windcube's."""

import re
from dataclasses import replace

from windscen.readers.base import Hints, Reading, Source
from windscen.readers.tabular import encoding, plain
from windscen.readers.tabular.delimited import TextSheet, row_starting

_FORMATS = {"Windcube lidar": r"(?i)\A\W*header(?:size|length)=|ID System=WLS", "ZX lidar": r"CSV Converter: v"}
_NUMBERED = {"vhm": "wind speed", "vh": "wind speed", "azim": "wind direction", "avail": "availability"}


def _format(source: Source) -> str | None:
    head = encoding.head_text(source, 600)
    return next((name for name, mark in _FORMATS.items() if re.search(mark, head)), None)


def recognises(source: Source) -> bool:
    return _format(source) is not None


def _numbered_levels(sheet: TextSheet) -> dict[int, str]:
    """The first Windcube numbers its columns (Vhm1, Azim1), and lists the heights in its preamble."""
    listed = re.search(r"(?im)^\W*altitudes ?\(m\)=(.*)", sheet.preamble)
    heights = re.findall(r"\d+(?:\.\d+)?", listed[1]) if listed else []
    meanings = {}
    for position, name in enumerate(sheet.names):
        numbered = re.fullmatch(r"([a-z]+)\.?-?(\d\d?)", name.lower())
        if numbered and numbered[1] in _NUMBERED and 0 < int(numbered[2]) <= len(heights):
            meanings[position] = f"{_NUMBERED[numbered[1]]} {heights[int(numbered[2]) - 1]} m"
    if any(name.lower() == "vhm1" for name in sheet.names):
        meanings[0] = "timestamp (end of interval)"  # as in later models, whose header says so
    return meanings


def read(source: Source, hints: Hints) -> Reading:
    sheet = TextSheet(source, row_starting(r"timestamp.*|date|time and date|date and time"))
    sheet.meanings = _numbered_levels(sheet)
    reading = Reading(source.name, str(_format(source)))
    return plain.read_sheet(sheet, replace(hints, kind=hints.kind or "observations"), reading)
