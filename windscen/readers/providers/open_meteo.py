"""Open-Meteo replies in JSON or CSV: history as reanalysis, several models or members as an ensemble."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import DAY, ISO_UTC, parse_instant, utc_now
from windscen.models.common import physics
from windscen.readers.base import Hints, NoWind, Reading, Rows, Source, Unreadable
from windscen.readers.gridded import stencil
from windscen.readers.providers import points
from windscen.readers.tabular import encoding, plain
from windscen.readers.tabular.columns import Columns
from windscen.readers.tabular.delimited import TextSheet, row_starting, split_line
from windscen.readers.tabular.sheet import FrameSheet
from windscen.schema import USUAL_HUB_M

SOURCE = "open_meteo"
_SPEED = re.compile(r"wind_?speed_(\d+)m(?:_(\w+))?(?: \(.*\))?")
_SHORTEST_FORECAST_H = 24
_LONGEST_FORECAST_DAYS = 17  # 16 days from any hour
_HISTORY_HEIGHTS_M = {10, 100}  # the archive has no others
_DIRECTION = re.compile(r"wind_?direction_(\d+)m(?:_(\w+))?(?: \(.*\))?")


@dataclass(frozen=True)
class _Place:
    latitude: float
    longitude: float
    offset_s: int
    table: pd.DataFrame  # headers carry their units

    @property
    def in_unixtime(self) -> bool:
        return self.table["time"].dtype.kind == "M" or str(self.table["time"].iloc[0]).isdigit()


def recognises(source: Source) -> bool:
    is_reply = points.is_json(source, "hourly") or "utc_offset_seconds" in encoding.head_text(source, 1000).lower()
    return is_reply or points.is_json(source, "error", "reason")


def _from_json(source: Source) -> list[_Place]:
    content, places = points.load_json(source), []
    for reply in content if isinstance(content, list) else [content]:
        try:
            if reply.get("error"):
                raise Unreadable(f"it is an error reply from Open-Meteo: {reply.get('reason')}")
            if "hourly" not in reply:
                raise NoWind("it has no hourly values; ask Open-Meteo for hourly=wind_speed_100m")
            table, units = pd.DataFrame(reply["hourly"]), reply["hourly_units"]
            if units["time"] == "unixtime":
                table["time"] = pd.to_datetime(table["time"], unit="s", utc=True)
            table.columns = [name if name == "time" else f"{name} ({units.get(name, 'km/h')})" for name in table]
            places.append(
                _Place(float(reply["latitude"]), float(reply["longitude"]), int(reply["utc_offset_seconds"]), table)
            )
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise Unreadable(f"it is not a whole Open-Meteo reply (at {error})") from None
    return places


def _from_csv(source: Source) -> list[_Place]:
    sheet = TextSheet(source, row_starting("time"))
    header, *rows = (
        [cell.strip().lower() for cell in split_line(line, sheet.separator)] for line in sheet.preamble.splitlines()
    )
    while rows and "utc_offset_seconds" not in header:
        header, *rows = rows
    table = sheet.load(dict.fromkeys(range(len(sheet.names)), "text")).set_axis(
        [name.lower() for name in sheet.names], axis=1
    )
    try:
        listed = [dict(zip(header, row, strict=False)) for row in rows if any(row)]
        return [
            _Place(
                float(row["latitude"].replace(",", ".")),
                float(row["longitude"].replace(",", ".")),
                int(row["utc_offset_seconds"]),
                table[table["location_id"] == row["location_id"]].drop(columns="location_id")
                if "location_id" in row
                else table,
            )
            for row in listed
        ]
    except (KeyError, ValueError) as error:
        raise Unreadable(f"the locations at its top cannot be read (at {error})") from None


def _wind_columns(place: _Place, pattern: re.Pattern[str] = _SPEED) -> dict[str, dict[float, str]]:
    """Per model or member, the column of each height that has values."""
    found: dict[str, dict[float, str]] = {}
    for name in place.table:
        if (match := pattern.fullmatch(name)) and place.table[name].notna().any():
            found.setdefault(match[2] or "control", {})[float(match[1])] = name
    return found


def _ensemble(place: _Place, hints: Hints, reading: Reading, convention: tuple[timezone, str]) -> Rows:
    """Every level of every member, or with `--height` each member's nearest.

    A member that lacks the level which most have near the hub is also taken there, so that all share one.
    """
    target = hints.height or USUAL_HUB_M
    members, vanes = _wind_columns(place), _wind_columns(place, _DIRECTION)
    nearest = {member: min(levels, key=lambda height: abs(height - target)) for member, levels in members.items()}
    common = Counter(nearest.values()).most_common(1)[0][0]
    columns = Columns(_sheet(place), hints, reading, convention)
    names = [name for levels in (*members.values(), *vanes.values()) for name in levels.values()]
    columns.select(("time",), map(columns.named, names))
    time = columns.utc(columns.wall_clock(), pd.DataFrame(index=columns.cells.index))
    issue = parse_instant(hints.issue, hints.zone()[0], "--issue") if hints.issue else pd.Timestamp(time.min())
    if not hints.issue:
        reading.assume(f"it was issued at its first stamp, {issue:{ISO_UTC}}; --issue says otherwise")
    pieces = []
    for member, levels in members.items():
        sources = {} if hints.height else {height: height for height in levels}  # the level that each is read from
        if common not in levels:
            reading.assume(f"members at other heights are taken to {common:g} m")
        sources[common] = common if common in levels else nearest[member]
        for height, source in sources.items():
            speed = columns.speeds(columns.named(levels[source]))
            values = {
                "wind_speed": physics.at_height(speed, source, height, hints.settings.reanalysis.shear_exponent),
                "height_m": height,
            }
            if vane := vanes.get(member, {}).get(source):
                values["wind_direction"] = columns.numbers(columns.named(vane))
            labels = {"site": columns.sites(), "member": member, "source": hints.source}
            pieces.append(pd.DataFrame({**labels, "issue_time": issue, "time": time, **values}))
    rows = pd.concat(pieces, ignore_index=True)
    return Rows(
        "forecasts", rows[rows["time"] >= issue.floor("h")].assign(site=lambda kept: frames.as_labels(kept["site"]))
    )


def _sheet(place: _Place) -> FrameSheet:
    return FrameSheet(place.table.reset_index(drop=True), first_line=max(int(place.table.index[0]), 1))


def _site_hints(places: list[_Place], hints: Hints, reading: Reading) -> list[tuple[_Place, Hints]]:
    if hints.site_codes and len(hints.site_codes) == len(places):  # replies keep the order of the request
        return [(place, replace(hints, site=code)) for place, code in zip(places, hints.site_codes, strict=True)]
    if len(places) == 1:
        return [(places[0], points.site_at(places[0].latitude, places[0].longitude, hints, reading))]
    if hints.site:
        facts = hints.sites.get(hints.site)
        if facts is None or np.isnan(facts.latitude):
            raise Unreadable(f"it has {len(places)} locations, and {hints.site} has no coordinates to choose one by")
        nearest = min(
            places, key=lambda place: np.hypot(place.latitude - facts.latitude, place.longitude - facts.longitude)
        )
        reading.drop(len(places) - 1, f"location further from {hints.site}")
        return _site_hints([nearest], hints, reading)
    gaps = {
        (number, code): np.hypot(place.latitude - latitude, stencil.longitude_gap(place.longitude, longitude))
        for number, place in enumerate(places)
        for code, (latitude, longitude) in stencil.placed_sites(hints).items()
    }
    matched = {
        code: number
        for number, code in sorted(gaps, key=gaps.__getitem__, reverse=True)
        if gaps[number, code] <= stencil.NEAR_DEGREES
    }
    if not matched and hints.inspecting:
        matched = {f"location {number}": number for number in range(len(places))}
    if not matched:
        raise Unreadable(
            f"none of its {len(places)} locations is near a site; put their coordinates in the sites table first"
        )
    reading.assume("each site takes the location nearest to it")
    reading.drop(len(places) - len(set(matched.values())), "location that is no site's nearest")
    return [(places[number], replace(hints, site=code)) for code, number in matched.items()]


def _single_model_kind(place: _Place, hints: Hints, reading: Reading) -> str:
    """One model's forecast has the same layout as history, and stored as history it would hide the real one."""
    stamps = place.table["time"].astype("str")
    if stamps.iloc[0].isdigit():
        stamps = pd.to_datetime(pd.to_numeric(stamps, errors="coerce"), unit="s").astype("str")
    is_short = len(stamps) >= _SHORTEST_FORECAST_H and stamps.str[:10].nunique() <= _LONGEST_FORECAST_DAYS
    heights = {height for levels in _wind_columns(place).values() for height in levels}
    ends_late = stamps.iloc[-1][:10] >= f"{utc_now() - DAY:%Y-%m-%d}"
    starts_in_a_day = not place.in_unixtime and not stamps.iloc[0].endswith(("T00:00", " 00:00", " 00:00:00"))
    if ends_late or (is_short and (starts_in_a_day or not heights <= _HISTORY_HEIGHTS_M)):
        if hints.kind == "reanalysis" and is_short:
            reading.warnings.append("it looks like one forecast run; if so, it belongs in `windscen ingest forecasts`")
        return "forecasts"
    if hints.kind or not is_short:
        return "reanalysis"
    name = reading.name.lower()
    if re.search(r"archive|era5|reanal|hist", name) or hints.replaying:
        return "reanalysis"
    if re.search(r"forecast|previs|(?<![a-z])runs?(?![a-z])", name):
        return "forecasts"
    if hints.inspecting:
        reading.assume("it is history, though it may be one forecast run; --kind says otherwise")
        return "reanalysis"
    raise Unreadable(
        "these few days may be history or one forecast run. Say which: with `windscen ingest KIND`, "
        "or by putting it in inbox/reanalysis/ or inbox/forecasts/"
    )


def read(source: Source, hints: Hints) -> Reading:
    reading = Reading(source.name, "Open-Meteo")
    places = _from_json(source) if points.is_json(source) else _from_csv(source)
    if not places or not any(map(_wind_columns, places)):
        raise NoWind("it has no wind speeds; ask Open-Meteo for hourly=wind_speed_100m")
    if any("previous_day" in member for member in _wind_columns(places[0])):
        raise Unreadable(
            "its previous_day columns are fixed leads from many runs, not members of one forecast; "
            "download whole runs from Open-Meteo's single-runs API"
        )
    several = len(_wind_columns(places[0])) > 1
    if several:
        hints = points.from_provider(hints, SOURCE, "forecasts")
    else:
        hints = points.from_provider(hints, SOURCE, _single_model_kind(places[0], hints, reading))
    if several and hints.kind != "forecasts" and not hints.column:
        raise Unreadable("it holds several weather models; use `windscen ingest forecasts`, or pick one with --column")
    for place, own in _site_hints(places, hints, reading):
        # Open-Meteo applies one offset to the whole series, whatever the zone's clock did.
        convention = timezone(timedelta(seconds=place.offset_s)), "the file's utc_offset_seconds"
        if not _wind_columns(place):
            reading.drop(1, f"location without wind ({own.site})")
        elif hints.kind == "forecasts":
            reading.rows.append(_ensemble(place, own, reading, convention))
        else:
            plain.read_sheet(_sheet(place), own, reading, convention)
    return reading
