"""NASA POWER hourly point files, in CSV or JSON. They are in local solar time unless UTC was asked for."""

import re
from datetime import UTC, timedelta, timezone, tzinfo

import pandas as pd

from windscen.readers.base import Hints, Reading, Source, Unreadable
from windscen.readers.providers import points
from windscen.readers.tabular import encoding, plain
from windscen.readers.tabular.delimited import TextSheet, row_starting
from windscen.readers.tabular.sheet import FrameSheet, Sheet

SOURCE = "nasa_power"
_DEGREES = r"-?(?:\d*[.,])?\d+"


def recognises(source: Source) -> bool:
    return "-BEGIN HEADER-" in encoding.head_text(source, 400) or points.is_json(source, "geometry", "parameter")


def _convention(standard: str, longitude: float) -> tuple[tzinfo, str]:
    if standard.upper() == "UTC":
        return UTC, "the file's time standard"
    return timezone(timedelta(hours=round(longitude / 15))), "NASA POWER's local solar time at that longitude"


def _from_json(source: Source) -> tuple[Sheet, float, float, str, float | None]:
    content = points.load_json(source)
    try:
        longitude, latitude = content["geometry"]["coordinates"][:2]
        header = content["header"]
        table = pd.DataFrame(content["properties"]["parameter"], dtype=float).rename_axis("time")
    except (KeyError, TypeError, ValueError) as error:
        raise Unreadable(f"it is not a NASA POWER point reply (at {error})") from None
    sheet = FrameSheet(table.mask(table == header.get("fill_value", -999)))
    by_name = "UTC" if re.search(r"_UTC\.json", source.name, re.IGNORECASE) else "LST"  # not every header says
    return sheet, latitude, longitude, header.get("time_standard", by_name), None


def _from_csv(source: Source) -> tuple[Sheet, float, float, str, float | None]:
    sheet = TextSheet(source, row_starting("year"))
    place = re.search(rf"latitude\s+({_DEGREES})[\s;,]+longitude\s+({_DEGREES})", sheet.preamble, re.IGNORECASE)
    if not place:
        raise Unreadable("its header gives no single location; download an hourly point file")
    latitude, longitude = (float(value.replace(",", ".")) for value in place.groups())
    corrected = re.search(r"Wind Elevation \(m\): *(\d+(?:\.\d+)?)", sheet.preamble)
    return (
        sheet,
        latitude,
        longitude,
        "UTC" if " in UTC" in sheet.preamble else "LST",
        float(corrected[1]) if corrected else None,
    )


def read(source: Source, hints: Hints) -> Reading:
    reading = Reading(source.name, "NASA POWER")
    sheet, latitude, longitude, standard, corrected_m = (_from_json if points.is_json(source) else _from_csv)(source)
    if corrected_m:
        sheet.names = [f"WS{corrected_m:g}M" if name == "WSC" else name for name in sheet.names]
    hints = points.from_provider(points.site_at(latitude, longitude, hints, reading), SOURCE)
    return plain.read_sheet(sheet, hints, reading, _convention(standard, longitude))
