"""CPTEC's Eta point forecasts: lines of stamp, longitude, latitude, speed and direction."""

import re
from dataclasses import replace
from datetime import UTC

import pandas as pd

from windscen.readers.base import Hints, Reading, Source, Unreadable
from windscen.readers.providers import points
from windscen.readers.tabular import encoding, plain
from windscen.readers.tabular.sheet import FrameSheet

_LINE = re.compile(r"\s*(\d{8}/\d{4})" + r"[\s;]+(-?(?:\d+[.,]?\d*|[.,]\d+))" * 4 + r"[\s;]*")


def recognises(source: Source) -> bool:
    return any(map(_LINE.fullmatch, encoding.head_text(source, 1000).splitlines()[:4]))


def read(source: Source, hints: Hints) -> Reading:
    reading, rows = Reading(source.name, "CPTEC Eta point forecast"), []
    for number, line in enumerate(encoding.read_text(source).splitlines(), 1):
        if match := _LINE.fullmatch(line):
            rows.append([cell.replace(",", ".") for cell in match.groups()])
        elif re.match(r"\s*\d", line):
            raise Unreadable(f"line {number} is not a stamp, a longitude, a latitude, a speed and a direction")
    table = pd.DataFrame(rows, columns=["time", "longitude", "latitude", "wind_speed", "wind_direction"])
    named = re.search(r"_(\d{10})_(\d{2,3})_", source.basename)
    if not hints.issue:
        table["issue_time"] = named[1] if named else table["time"].min()
        reading.assume(f"it was issued at {'the time in its name' if named else 'its first stamp'}")
    hints = points.site_at(float(rows[0][2]), float(rows[0][1]), hints, reading)
    hints = replace(
        hints, kind="forecasts", source="cptec", height=hints.height or (float(named[2]) if named else None)
    )
    return plain.read_sheet(FrameSheet(table.assign(member="ETA")), hints, reading, (UTC, "the model's convention"))
