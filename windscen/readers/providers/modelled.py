"""Modelled wind at a point, from Vortex, NREL's WIND Toolkit and windpowerlib's weather table."""

import re
from dataclasses import replace

from windscen.readers.base import Hints, Reading, Source, Unreadable
from windscen.readers.providers import points
from windscen.readers.tabular import encoding, plain
from windscen.readers.tabular.delimited import TextSheet, row_starting

_NUMBER = r"(-?\d+(?:\.\d+)?)"
_VORTEX_COLUMNS = {"m": "wind speed", "d": "wind direction", "t": "temperature", "de": "air density", "pre": "pressure"}


def _placed(preamble: str, hints: Hints, reading: Reading) -> Hints:
    latitude = re.search(rf'(?i)\blat(?:itude)?[=,;\t" ]+{_NUMBER}', preamble)
    longitude = re.search(rf'(?i)\blon(?:gitude)?[=,;\t" ]+{_NUMBER}', preamble)
    if latitude is None or longitude is None or (hints.site is None and reading.stem in hints.sites):
        return hints
    return points.site_at(float(latitude[1]), float(longitude[1]), hints, reading)


def is_vortex(source: Source) -> bool:
    return bool(re.search(r"Lat=.*Lon=.*Hub-Height=", encoding.head_text(source, 400)))


def read_vortex(source: Source, hints: Hints) -> Reading:
    reading, sheet = Reading(source.name, "Vortex series"), TextSheet(source, row_starting("yyyymmdd"))
    hub = re.search(rf"Hub-Height= *{_NUMBER}", sheet.preamble)
    meanings = {}
    for position, name in enumerate(sheet.names):
        symbol, bracket, unit = name.partition("(")
        if bracket:  # T is the temperature, and SD, DSD and VMAX are not means
            quantity = _VORTEX_COLUMNS.get(symbol.lower(), "")
            level = f" {hub[1]} m" if hub and quantity.startswith("wind") else ""
            meanings[position] = f"{quantity}{level} ({unit}" if quantity else ""
    sheet.meanings = meanings
    return plain.read_sheet(sheet, points.from_provider(_placed(sheet.preamble, hints, reading), "vortex"), reading)


def is_wind_toolkit(source: Source) -> bool:
    return bool(re.search(r'(?sm)^\W*SiteID"?[,;\t].*Longitude.*\bYear"?[,;\t]', encoding.head_text(source, 1000)))


def read_wind_toolkit(source: Source, hints: Hints) -> Reading:
    reading, sheet = Reading(source.name, "WIND Toolkit"), TextSheet(source, row_starting("year"))
    hints = replace(_placed(sheet.preamble, hints, reading), kind=hints.kind or "reanalysis")
    return plain.read_sheet(sheet, hints, reading)


def is_weather_table(source: Source) -> bool:
    """Names over heights, as pandas writes two levels of columns."""
    two_rows = (
        r'(?i)\W*?(?:variable_name)?"?[,;\t][^\n]*wind_speed[^\n]*\n+"?(?:height)?(?:"?[,;\t]"?\d+(?:\.\d+)?)+"?\s*\n'
    )
    return bool(re.match(two_rows, encoding.head_text(source, 1000)))


def read_weather_table(source: Source, hints: Hints) -> Reading:
    sheet = TextSheet(source, row_starting("wind_speed"), rows_under_header=1)
    if not sheet.under_header:
        raise Unreadable("it has a header and no rows")
    heights, sheet.units = sheet.units, [""] * len(sheet.names)
    sheet.names = ["time", *(f"{name} {height} m" for name, height in zip(sheet.names[1:], heights[1:], strict=True))]
    hints = replace(hints, kind=hints.kind or "reanalysis")
    return plain.read_sheet(sheet, hints, Reading(source.name, "windpowerlib weather table"))
