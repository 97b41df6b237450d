"""Files of ONS's WEOL forecast model: day-by-48 series, and the plant register."""

import re

import numpy as np
import pandas as pd

from windscen import frames
from windscen.readers.base import Hints, Reading, Rows, Source, Unreadable
from windscen.readers.tabular import encoding, fields, numbers
from windscen.readers.tabular.headers import POWER_UNITS, SPEED_UNITS
from windscen.readers.tabular.registers import submarket_codes
from windscen.readers.tabular.time import stamps

_SLOTS = 48
_NAME = re.compile(r"(?P<site>.+?)_(?P<what>ven|ger)_(?P<kind>prev|verif).*|hge_(?P<point>[^.]+).*", re.IGNORECASE)
_DAY = re.compile(r"\W?((?:19|20)\d\d-?\d\d-?\d\d|\d\d/\d\d/\d{4})")
_REGISTER_FIELDS = 10


def _first_lines(source: Source) -> list[list[str]]:
    lines = [line for line in encoding.head_text(source, 16_384).splitlines() if line.strip(" \t;,|")]
    return [cells for _, cells in fields.split_lines("\n".join(lines[:20]))[:5]]


def is_day_by_48(source: Source) -> bool:
    lines = _first_lines(source)
    first = lines[0] if lines and not _DAY.fullmatch(lines[0][0]) else []
    has_time_header = len(first) > 2 and any(re.search("[a-z]{3}", cell, re.I) for cell in first[1:])
    return not has_time_header and any(
        len(cells) in (_SLOTS + 1, _SLOTS + 2) and _DAY.fullmatch(cells[0]) for cells in lines
    )


def read_day_by_48(source: Source, hints: Hints) -> Reading:
    reading, lines = Reading(source.name, "WEOL day-by-48"), []
    for number, cells in fields.read_lines(source):
        if not (day := _DAY.fullmatch(cells[0])) and not re.match(r"\d", cells[0]):
            reading.drop(1, f"line that starts with no date (line {number})")
        elif day is None or len(fields.without_padding(cells, _SLOTS + 1)) != _SLOTS + 1:
            raise Unreadable(
                f"line {number} has {len(cells)} fields, not a date and 48 values; the file may be cut short"
            )
        else:
            lines.append((number, [day[1], *cells[1:]]))
    numbered = [number for number, _ in lines]
    days = stamps.parse(fields.as_column([cells[0] for _, cells in lines], numbered), "the date", reading, "dmy").wall
    named = _NAME.fullmatch(source.basename)
    is_power = hints.unit in POWER_UNITS or bool(named and (named["what"] or "ger").lower() == "ger" and not hints.unit)
    if not named and not hints.unit:
        reading.assume("its values are wind speed; --unit MW says they are power")
    values = fields.values(lines, 1, _SLOTS + 1).ravel() * (SPEED_UNITS | POWER_UNITS).get(hints.unit or "", 1)
    site = hints.site or (named and (named["site"] or named["point"])) or hints.only_site(reading)
    time = fields.to_utc((days[:, None] + np.arange(_SLOTS) * np.timedelta64(1800, "s")).ravel(), hints, reading)
    table = pd.DataFrame(
        {
            "site": frames.constant_label(site, len(time)),
            "time": time,
            "power_mw" if is_power else "wind_speed": values,
        },
        index=np.repeat(numbered, _SLOTS),
    ).assign(height_m=hints.height or 0)
    if (named["kind"] or "").lower() == "prev" if named else hints.kind == "forecasts":
        reading.assume("each day is a forecast issued at that day's start")
        issue = table["time"].groupby(level=0).transform("min")
        reading.rows.append(Rows("forecasts", table.assign(issue_time=issue, member="weol", source="weol")))
    else:
        reading.rows.append(Rows("observed_power" if is_power else "observed_wind", table))
    return reading


def _is_plant(cells: list[str]) -> bool:
    return len(fields.without_padding(cells, _REGISTER_FIELDS)) == _REGISTER_FIELDS and bool(
        re.match(r"\w{4,7}_", cells[0])
    )


def is_register(source: Source) -> bool:
    lines = _first_lines(source)
    headed = bool(lines) and len(lines[0]) > 2 and lines[0][1][:1].isalpha()
    return not headed and any(_is_plant(cells) and re.fullmatch(r"\d{8}", cells[4]) for cells in lines)


def read_register(source: Source, hints: Hints) -> Reading:
    reading = Reading(source.name, "WEOL plant register")
    lines = [
        (number, cells)
        for number, cells in fields.read_lines(source)
        if sum(map(bool, cells)) > 1 and cells[0].lower() != "total"
    ]
    for number, cells in lines:
        if len(fields.without_padding(cells, _REGISTER_FIELDS)) != _REGISTER_FIELDS:
            raise Unreadable(
                f"line {number} has {len(cells)} fields, not {_REGISTER_FIELDS}; the file may be cut short"
            )
    numbered = [number for number, _ in lines]
    label, capacity, latitude, longitude, start, _, region = (
        fields.as_column([cells[at] for _, cells in lines], numbered) for at in range(7)
    )
    table = pd.DataFrame(
        {
            "site": label.astype("str").map(fields.plant_code),
            "name": label.astype("str").str.partition("_")[2].str.replace("_", " "),
            "capacity_mw": numbers.parse(capacity, "the capacity"),
            "latitude": numbers.parse(latitude, "the latitude"),
            "longitude": numbers.parse(longitude, "the longitude"),
            "start": stamps.parse(start, "the start date", reading, "dmy").wall,
            "submarket": submarket_codes(region),
        }
    )
    table.loc[(table["latitude"] == 0) & (table["longitude"] == 0), ["latitude", "longitude"]] = np.nan
    reading.rows.append(Rows("sites", table, keeps_own_details=True))
    return reading
