"""Finding a file's format from its content. A new format is one module and one line here."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from windscen import frames
from windscen.errors import WindscenError
from windscen.readers import containers, limits
from windscen.readers.base import Hints, Reading, Source, Unreadable
from windscen.readers.checks import row_checks
from windscen.readers.gridded import grib, netcdf
from windscen.readers.providers import cptec, modelled, nasa_power, newave, ninja, open_meteo, sam, sintegre, weol
from windscen.readers.providers.curves import turbines, wasp
from windscen.readers.providers.instruments import aq500, inmet, lidars, loggers, windpro
from windscen.readers.tabular import encoding, plain, spreadsheets
from windscen.readers.tabular.sheet import FrameSheet

Reader = Callable[[Source, Hints], Reading]


def _read_packed(source: Source, hints: Hints) -> Reading:
    return containers.read(source, hints, read_unchecked)


FORMATS: tuple[tuple[Callable[[Source], bool], Reader], ...] = (
    (spreadsheets.is_parquet, spreadsheets.read_parquet),
    (spreadsheets.is_workbook, spreadsheets.read_workbook),
    (sintegre.recognises, sintegre.read),
    (containers.is_packed, _read_packed),
    (netcdf.recognises, netcdf.read),
    (grib.recognises, grib.read),
    (newave.is_inflow_history, newave.read_inflow_history),
    (newave.is_wind_history, newave.read_wind_history),
    (nasa_power.recognises, nasa_power.read),
    (open_meteo.recognises, open_meteo.read),
    (ninja.recognises, ninja.read),
    (inmet.recognises, inmet.read),
    (loggers.recognises, loggers.read),
    (lidars.recognises, lidars.read),
    (aq500.recognises, aq500.read),
    (windpro.recognises, windpro.read),
    (modelled.is_vortex, modelled.read_vortex),
    (modelled.is_wind_toolkit, modelled.read_wind_toolkit),
    (modelled.is_weather_table, modelled.read_weather_table),
    (sam.recognises, sam.read),
    (wasp.recognises, wasp.read),
    (cptec.recognises, cptec.read),
    (turbines.recognises, turbines.read),
    (weol.is_day_by_48, weol.read_day_by_48),
    (weol.is_register, weol.read_register),
)
_NOT_DATA = {
    b"%PDF": "it is a PDF; export the table as CSV",
    b"\xd0\xcf\x11\xe0": "it is an old or password-protected Excel file; save it as .xlsx or CSV",
    b"7z\xbc\xaf": "it is a 7z archive; unpack it, or pack it as zip",
    b"Rar!": "it is a RAR archive; unpack it, or pack it as zip",
    b"<!doctype html": "it is a web page, probably a login or error page saved in place of the data; download it again",
    b"<html": "it is a web page, probably a login or error page saved in place of the data; download it again",
    b"version https://git-lfs": "it is a Git LFS pointer; fetch the data with `git lfs pull`",
}


def read_unchecked(source: Source, hints: Hints) -> Reading:
    if not source.head:
        raise Unreadable("it is empty")
    for mark, cause in _NOT_DATA.items():
        if source.head[:200].lstrip().lower().startswith(mark.lower()):
            raise Unreadable(cause)
    for recognises, read in FORMATS:
        if recognises(source):
            return read(source, hints)
    if not encoding.is_text(source):
        raise Unreadable("it is a binary file of a kind windscen does not read; export it as CSV")
    return plain.read(source, hints)


def _shared(reading: Reading, hints: Hints) -> Reading:
    """One point's download stands for every site in its grid cell."""
    reading.rows += [
        replace(rows, frame=rows.frame.assign(site=frames.constant_label(site, len(rows.frame))))
        for site in hints.shared_with or ()
        for rows in reading.rows
    ]
    return reading


def read_file(path: Path, hints: Hints, name: str | None = None) -> Reading:
    """Checked rows from a file of any known format."""
    name = name or str(path)
    if not path.is_file():
        raise WindscenError(f"{name}: " + ("it is a folder; name the files in it" if path.is_dir() else "no such file"))
    try:
        limit_mb = hints.settings.limits.file_mb
        if path.stat().st_size > limit_mb * 1e6:
            raise Unreadable(f"it is larger than {limit_mb:,g} MB; split it, or raise limits.file_mb")
        return _shared(
            row_checks.check(read_unchecked(Source(name, path, is_archived=hints.replaying), hints), hints), hints
        )
    except Unreadable as fault:
        # A library's error or a cell may bring line breaks along.
        raise type(fault)(f"{name}: {' '.join(str(fault).splitlines())}") from None
    except MemoryError:
        raise Unreadable(f"{name}: {limits.OUT_OF_MEMORY}") from None


def read_frame(frame: pd.DataFrame, hints: Hints, name: str) -> Reading:
    try:
        return row_checks.check(plain.read_sheet(FrameSheet(frame), hints, Reading(name, "pandas frame")), hints)
    except Unreadable as fault:
        raise Unreadable(f"{name}: {fault}") from None
