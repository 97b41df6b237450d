"""Renewables.ninja point files."""

import re
from dataclasses import replace
from datetime import UTC

from windscen.readers.base import Hints, NoWind, Reading, Source
from windscen.readers.providers import points
from windscen.readers.tabular import encoding, plain
from windscen.readers.tabular.delimited import TextSheet, row_starting


def recognises(source: Source) -> bool:
    return "# Renewables.ninja" in encoding.head_text(source, 400)


def read(source: Source, hints: Hints) -> Reading:
    reading, sheet = Reading(source.name, "Renewables.ninja"), TextSheet(source, row_starting("time"))
    if "wind_speed" not in sheet.names:
        raise NoWind("it has simulated electricity and no wind_speed column; download it again with raw data included")
    sheet.names = ["" if name == "local_time" else name for name in sheet.names]
    stated = dict(re.findall(r'"(lat|lon|height)"+: *"*(-?\d*\.?\d+)', sheet.preamble))
    if "lat" in stated and "lon" in stated:
        hints = points.site_at(float(stated["lat"]), float(stated["lon"]), hints, reading)
    if hints.height is None and "height" in stated:
        hints = replace(hints, height=float(stated["height"]))
    reading.warnings.append("Renewables.ninja data are licensed CC BY-NC 4.0: not for commercial use")
    return plain.read_sheet(
        sheet, points.from_provider(hints, "ninja"), reading, (UTC, "Renewables.ninja's convention")
    )
