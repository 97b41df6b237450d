"""Mast logger exports: Campbell TOA5, NRG SymphoniePRO and LOGR, and Windographer."""

import re
from dataclasses import replace

from windscen.readers.base import Hints, Reading, Source
from windscen.readers.tabular import encoding, plain
from windscen.readers.tabular.delimited import TextSheet, row_starting
from windscen.readers.tabular.headers import SPEED_UNITS, fold, split_unit

_FORMATS = {
    "Campbell TOA5": r'(?m)^\W*TOA5"?\s*[,;\t|]',
    "NRG export": r"NRG Export|SymphoniePRO",
    "NRG LOGR": r"NRG Systems Data Logger",
    "Windographer export": r"by Windographer",
}
_NOT_MEANS = ("max", "min", "std", "tmx", "tmn")  # in TOA5's row of what was done to each signal
_AIR_UNITS = {"deg_c": "temperature", "hpa": "pressure", "mbar": "pressure"}


def _format(source: Source) -> str | None:
    head = encoding.head_text(source, 600)
    return next((name for name, mark in _FORMATS.items() if re.search(mark, head)), None)


def recognises(source: Source) -> bool:
    return _format(source) is not None


def _channels(preamble: str) -> dict[str, dict[str, str]]:
    """Each channel's latest settings in the sensor history."""
    channels: dict[str, dict[str, str]] = {}
    settings: dict[str, str] = {}
    for name, value in re.findall(r'(?m)^"?([A-Za-z ]+):?"?[\t;,]"?([^\t;"\n]*)', preamble):
        if name == "Channel":
            settings = channels[value.strip(", ")] = {}
        settings[name.lower()] = value.strip(", ")
    return channels


def _logr_meaning(name: str, channels: dict[str, dict[str, str]]) -> str | None:
    """LOGR's headers give a channel, a statistic and a unit; its history says what the channel is, and how high."""
    column = re.fullmatch(r"ch(\d+)_(?:(?:avg|samples?)_)?(m/s|mph|km/h|deg|deg_c|hpa|mbar)", fold(name))
    if column is None:
        return "" if re.match(r"ch\d+_", fold(name)) else None
    settings, unit = channels.get(column[1], {}), column[2]
    described = fold(f"{settings.get('description', '')} {settings.get('measurand', '')}")
    written = (settings.get("height", ""), *re.findall(r"(?<![\d.])(\d+(?:\.\d+)?) ?m$", described.strip()))
    heights = [text for text in written if re.fullmatch(r"\d+([.,]\d+)?", text) and re.search("[1-9]", text)]
    level = f" {heights[0]} m" if heights else ""
    if split_unit(unit)[0] in SPEED_UNITS:
        return "" if re.search("vertical|gust", described) else f"wind speed{level} ({unit})"
    if unit == "deg":
        return f"wind direction{level}" if re.search("vane|direc", described) else ""
    return "" if re.search(r"body|internal|pv|panel", described) else _AIR_UNITS[unit]


def read(source: Source, hints: Hints) -> Reading:
    reading = Reading(source.name, str(_format(source)))
    is_toa5 = "TOA5" in reading.format
    sheet = TextSheet(source, row_starting(r"timestamp|date/time.*|tmstamp"), rows_under_header=2 if is_toa5 else None)
    if is_toa5:
        processing = sheet.under_header[1] if len(sheet.under_header) > 1 else []
        sheet.meanings = {at: "" for at, done in enumerate(processing) if fold(done) in _NOT_MEANS}
        reading.assume("stamps mark the start of their interval, though many Campbell programs stamp its end")
    elif "LOGR" in reading.format:
        channels = _channels(sheet.preamble)
        meanings = {at: _logr_meaning(name, channels) for at, name in enumerate(sheet.names)}
        sheet.meanings = {at: meaning for at, meaning in meanings.items() if meaning is not None}
    return plain.read_sheet(sheet, replace(hints, kind=hints.kind or "observations"), reading)
