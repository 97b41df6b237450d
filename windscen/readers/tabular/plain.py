"""Plain tables: which kind a sheet holds, and the reader for it."""

import re
from collections.abc import Callable, Iterator
from datetime import tzinfo

from windscen.readers.base import Hints, Reading, Rows, Source, Unreadable
from windscen.readers.providers import ons_balance, ons_open_data, siga
from windscen.readers.tabular import aliases, cleaning_log, registers, series, year_by_month
from windscen.readers.tabular.columns import Columns
from windscen.readers.tabular.delimited import TextSheet
from windscen.readers.tabular.headers import fold
from windscen.readers.tabular.sheet import Sheet
from windscen.readers.tabular.time.timing import TIME_ROLES

_READERS: dict[str, Callable[[Columns], Iterator[Rows]]] = {
    "sites": registers.read_sites,
    "curves": registers.read_curves,
    "reanalysis": series.read_reanalysis,
    "observations": series.read_observations,
    "forecasts": series.read_forecasts,
    "monthly": series.read_monthly,
    "inflows": series.read_inflows,
}
_NAME_WORDS = {
    "reanalysis": r"reanal|merra|era5",
    "observations": r"(?<![a-z])obs|medic|medid|measur|mast|torre|verif|scada",
    "monthly": r"monthly|mensa",
}


def _kind_by_columns(columns: Columns) -> str | None:
    dated = columns.has(*TIME_ROLES)
    if columns.has("issue_time", "lead") or (dated and columns.has("member")):  # a register's "model" is a turbine's
        return "forecasts"
    if columns.has("alpha", "v_mid") or (not dated and columns.has("wind_speed") and columns.has("power_mw")):
        return "curves"
    if columns.has("flow_m3s"):
        return "inflows"
    describes_sites = columns.has("latitude", "capacity_mw", "submarket", "cluster") or len(columns.headers) == 1
    if not dated and columns.has("site") and describes_sites:
        return "sites"
    return None


def _guess_kind(columns: Columns) -> str:
    if kind := _kind_by_columns(columns):
        return kind
    if not columns.has(*TIME_ROLES):
        raise Unreadable(f"its columns ({columns.listing}) match none of windscen's tables")
    if columns.has("power_mw", "curtailed", "turbine"):
        return "observations"
    for kind, words in _NAME_WORDS.items():
        if re.search(words, fold(columns.reading.name)):
            return kind
    if columns.has("u", "v"):
        return "reanalysis"
    if columns.hints.inspecting:
        columns.reading.assume("it holds observations; --kind says otherwise")
        return "observations"
    raise Unreadable(
        "it may hold reanalysis, observations or monthly means. Say which: with `windscen ingest KIND`, "
        "with that word in the file's name, or by putting it in inbox/KIND/"
    )


def read_sheet(sheet: Sheet, hints: Hints, reading: Reading, convention: tuple[tzinfo, str] | None = None) -> Reading:
    """`convention` is the zone that the file's provider uses, and who that is."""
    for official in (ons_balance, ons_open_data, siga, cleaning_log, aliases):  # known by their columns
        if official.recognises(sheet):
            return official.read(sheet, hints, reading)
    if year_by_month.recognises(sheet):
        sheet = year_by_month.as_long(sheet, hints.kind, reading)
    columns = Columns(sheet, hints, reading, convention)
    kind = hints.kind or _guess_kind(columns)
    evident = _kind_by_columns(columns)
    if kind == "sites" and evident is None and columns.has(*TIME_ROLES) and columns.has("wind_speed", "u"):
        raise Unreadable("it holds wind over time, not a list of sites; ingest it as reanalysis or observations")
    if evident not in (None, kind) and not (evident == "sites" and kind == "curves"):
        raise Unreadable(f"its columns ({columns.listing}) are those of {evident}; use `windscen ingest {evident}`")
    if kind not in _READERS:
        raise Unreadable(f"it is a plain table, not a {kind} file; name its table, as in `windscen ingest forecasts`")
    reading.rows += _READERS[kind](columns)
    return reading


def read(source: Source, hints: Hints) -> Reading:
    sheet = TextSheet(source)
    reading = Reading(source.name)
    if sheet.code_page:
        reading.assume(f"text is encoded as {sheet.code_page}; if names look garbled, save the file as UTF-8")
    return read_sheet(sheet, hints, reading)
