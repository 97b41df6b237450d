"""Dates and times as people write them, and their conversion to UTC."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, tzinfo

import numpy as np
import pandas as pd

from windscen.clock import DAY_S
from windscen.readers.base import Reading, Unreadable
from windscen.readers.tabular.headers import fold
from windscen.readers.tabular.numbers import MISSING, refuse_cell
from windscen.readers.tabular.sheet import is_text

DATE_ORDERS = ("dmy", "mdy")
_MONTHS = (
    "jan",
    "feb fev",
    "mar",
    "apr abr",
    "may mai",
    "jun",
    "jul",
    "aug ago",
    "sep set",
    "oct out",
    "nov",
    "dec dez",
)
MONTH_NUMBERS = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH_DAYS = 25_569
_COMPACT = r"^((?:19|20)\d{6})[/t _:-]?(\d\d)(\d\d)?(\d\d)?( ?(?:z|utc|[+-]\d\d:?\d\d))?$"
_SPLIT = r"^(?P<day>.*?)(?:(?:[ t_,]+|, | as | at | - )(?P<clock>\d\d?(?:[:h].*| ?[ap]\.?m\.?|z)))?$"
_UNIX_TIME = r"\d{9,10}(?:\d{3})?"
_HOUR_RANGE = r"^(\d\d?(?:[:h]\d\d)?)h? ?(?:-|–|a|as|às|to) ?(\d\d?(?:[:h]\d\d)?)h?$"
_CLOCK = re.compile(
    r"(\d\d?)(?:[:h.]?(\d\d)?(?:[:m]?(\d\d(?:[.,]\d+)?))?)?(?:min|h)? ?(?:([ap])\.? ?m\.?)? ?"
    r"(z|utc|gmt|brt)? ?(?:([+-])(\d\d?):?(\d\d)?)?"
)


@dataclass(frozen=True)
class Stamps:
    wall: np.ndarray  # datetime64[s], as written
    offset_s: np.ndarray | float | None = None  # where the file gives one; NaN on rows that lack it
    counts_to_24: bool = False  # days run from their first step to 24:00, so each stamp ends its interval
    is_unix_time: bool = False


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= 70 else 2000)


def _calendar_day(text: str, order: str) -> tuple[int, int, int] | None:
    named = [MONTH_NUMBERS[word[:3]] for word in re.findall(r"[a-z]{3,}", text) if word[:3] in MONTH_NUMBERS]
    fields = re.findall(r"\d+", text)
    if named:
        if len(fields) == 1:
            return _full_year(fields[0]), named[-1], 1
        if len(fields) == 2:
            year, day = fields if len(fields[0]) == 4 else fields[::-1]
            return _full_year(year), named[-1], int(day)
        return None
    if re.search(r"[^\d/. -]", text):
        return None
    if len(fields) == 1 and len(text) in (6, 8):
        return int(text[:4]), int(text[4:6]), int(text[6:] or 1)
    if len(fields) in (2, 3) and len(fields[0]) == 4:
        return int(fields[0]), int(fields[1]), int(fields[2]) if fields[2:] else 1
    if len(fields) == 2 and len(fields[1]) == 4:
        return int(fields[1]), int(fields[0]), 1
    if len(fields) == 3 and len(fields[2]) in (2, 4):
        day, month = fields[:2] if order == "dmy" else fields[1::-1]
        return _full_year(fields[2]), int(month), int(day)
    return None


def _day_seconds(text: str, order: str) -> float:
    """Seconds since 1970 at the start of the day written, or NaN."""
    if re.fullmatch(r"[1-7]\d{4}([.,]\d+)?", text):  # a spreadsheet's day count, rounded as its display was
        return round((float(text.replace(",", ".")) - _EXCEL_EPOCH_DAYS) * 1440) * 60
    if re.fullmatch(_UNIX_TIME, text):
        return int(text) // (1000 if len(text) > 10 else 1)
    try:
        fields = _calendar_day(fold(text), order)
        return (date(*fields).toordinal() - _EPOCH) * DAY_S if fields and 1850 <= fields[0] <= 2200 else np.nan
    except (ValueError, OverflowError):
        return np.nan


def clock_seconds(text: str) -> tuple[float, float]:
    """Seconds into the day and the UTC offset written after them; NaN for what is not there."""
    if not (match := _CLOCK.fullmatch(text.lower().zfill(4) if text.isdigit() and len(text) == 3 else text.lower())):
        return np.nan, np.nan
    hour, minute, second = int(match[1]), int(match[2] or 0), float((match[3] or "0").replace(",", "."))
    if match[4]:
        hour = hour % 12 + 12 * (match[4] == "p") if hour <= 12 else 99
    seconds = hour * 3600 + minute * 60 + round(second)
    offset = np.nan if not match[5] else -10_800 if match[5] == "brt" else 0
    if match[6]:
        offset = (int(match[7]) * 3600 + int(match[8] or 0) * 60) * (-1 if match[6] == "-" else 1)
    return (seconds if seconds <= DAY_S and minute < 60 and second <= 60 else np.nan), offset


def _counts_to_24(within_s: np.ndarray) -> bool:
    """Whether the times of day are 1 to 24, or 00:30 to 24:00: they have the day's end and not its start."""
    times = np.unique(within_s[~np.isnan(within_s)])
    return bool(len(times) > 2 and times[-1] == DAY_S and times[0] > 0 and times[0] == np.diff(times).min())


def _choose_order(days: Sequence[str], monthly: bool, has_clock: bool, reading: Reading) -> str:
    """Whether 02/03 is in March, judged by which reading gives valid and regular dates."""
    dmy, mdy = (np.array([_day_seconds(day, order) for day in days]) for order in DATE_ORDERS)
    if np.array_equal(dmy, mdy, equal_nan=True):
        return "dmy"
    if np.isnan(dmy).sum() != np.isnan(mdy).sum():
        order = "dmy" if np.isnan(dmy).sum() < np.isnan(mdy).sum() else "mdy"
    elif monthly:
        firsts = [(pd.to_datetime(seconds, unit="s").day == 1).sum() for seconds in (dmy, mdy)]
        order = "dmy" if firsts[0] >= firsts[1] else "mdy"
    elif has_clock and len(days) > 1 and np.nanmax(mdy) - np.nanmin(mdy) <= len(days) * DAY_S:
        order = "mdy"
    else:
        reading.assume("dates are day first (02/03 is 2 March); --date-order mdy says otherwise")
        return "dmy"
    reading.assume(f"dates are {'day' if order == 'dmy' else 'month'} first, as their values show")
    return order


def parse(column: pd.Series, name: str, reading: Reading, order: str | None = None, *, monthly: bool = False) -> Stamps:
    if column.isna().all():
        return Stamps(np.full(len(column), "NaT", "M8[s]"))
    if not is_text(column):
        if column.dt.tz is None:
            return Stamps(column.dt.round("s").to_numpy("M8[s]") if column.dt.unit != "s" else column.to_numpy())
        return Stamps(column.dt.tz_convert(None).to_numpy("M8[s]"), 0.0)
    text = pd.Series(column.cat.categories.astype("str")).str.lower()
    compact = text.str.fullmatch(_COMPACT)
    if compact.any():
        pieces = text[compact].str.extract(_COMPACT).fillna({2: "00", 3: "00", 4: ""})
        text[compact] = pieces[0] + " " + pieces[1] + ":" + pieces[2] + ":" + pieces[3] + pieces[4]
    split = text.astype("string[pyarrow]").str.extract(_SPLIT).fillna("")
    (day_codes, days), (clock_codes, clocks) = pd.factorize(split["day"]), pd.factorize(split["clock"])
    order = order or _choose_order(list(days), monthly, len(clocks) > 1, reading)
    within, offset = np.array([clock_seconds(clock) if clock else (0, np.nan) for clock in clocks]).reshape(-1, 2).T
    seconds = np.array([_day_seconds(day, order) for day in days])[day_codes] + within[clock_codes]
    codes = column.array.codes
    invalid = np.isnan(seconds) & ~text.isin(MISSING).to_numpy()
    if np.append(invalid, False)[codes].any():
        raise refuse_cell(
            column, invalid, name, "which is not a date; write it like 2021-02-08 14:00 or 08/02/2021 14:00"
        )
    wall = pd.to_datetime(np.append(seconds, np.nan), unit="s").to_numpy("M8[s]")[codes]
    return Stamps(
        wall,
        None if np.isnan(offset).all() else np.append(offset[clock_codes], np.nan)[codes],
        counts_to_24=_counts_to_24(within),
        is_unix_time=all(re.fullmatch(_UNIX_TIME, day) for day in days),
    )


def with_clock(days: Stamps, clock: pd.Series, name: str) -> Stamps:
    """Add a column of times of day."""
    cells = clock.cat.categories.astype("str").str.replace(r"^\d{4}-\d\d-\d\d |[.,]0$", "", regex=True)
    ranges = cells.str.extract(_HOUR_RANGE)
    if ranges.notna().all(axis=None) and ranges[1].nunique() > 2:  # 13:00-14:00; an offset would not change so often
        cells = pd.Index(ranges[0])
    if cells.str.fullmatch(r"\d{1,4}").all() and cells.str.len().max() > 2:
        cells = cells.str.zfill(4)
    within, offset = np.array([*map(clock_seconds, cells), (np.nan, np.nan)]).T
    codes = clock.array.codes
    if (np.isnan(within[codes]) & (codes >= 0)).any():
        raise refuse_cell(clock, np.isnan(within[:-1]), name, "which is not a time of day; write it like 14:00")
    wall = days.wall + pd.to_timedelta(within, unit="s").to_numpy("m8[s]")[codes]
    return Stamps(wall, days.offset_s if np.isnan(offset).all() else offset[codes], _counts_to_24(within))


def commonest_gap(stamps: np.ndarray) -> np.timedelta64 | None:
    distinct = np.sort(pd.unique(stamps[~np.isnat(stamps)]))
    gaps, counts = np.unique(np.diff(distinct), return_counts=True)
    return gaps[counts.argmax()] if len(gaps) else None


def zone_name(zone: tzinfo) -> str:
    return str(zone).replace(":00", "").replace("-0", "-").replace("+0", "+")


def to_utc(
    stamps: Stamps, zone: tuple[tzinfo, str], series: pd.DataFrame, reading: Reading, *, drop_skipped: bool = False
) -> np.ndarray:
    """UTC stamps. `series` holds the columns that tell one series from another, indexed by line."""
    if stamps.offset_s is not None:
        reading.assume("stamps carry their own UTC offset")
        reading.explain("zone", "each stamp's own UTC offset")
        if isinstance(stamps.offset_s, float):
            return stamps.wall
        if (lacking := np.isnan(stamps.offset_s) & ~np.isnat(stamps.wall)).any():
            raise Unreadable(
                f"line {series.index[lacking.argmax()]} has no UTC offset and others do; give all one form"
            )
        return stamps.wall - np.nan_to_num(stamps.offset_s).astype("m8[s]")
    where, basis = zone
    reading.assume(f"stamps are in {zone_name(where)} ({basis})")
    reading.explain("zone", f"{zone_name(where)} ({basis})")
    if (fixed := where.utcoffset(None)) is not None:
        return stamps.wall - np.timedelta64(int(fixed.total_seconds()), "s")
    # When clocks go back an hour comes twice, and its first pass is in summer time.
    first_pass = ~series.assign(wall=stamps.wall).duplicated().to_numpy()
    local = pd.DatetimeIndex(stamps.wall).tz_localize(where, ambiguous=first_pass, nonexistent="NaT")
    skipped = local.isna() & ~np.isnat(stamps.wall)
    if skipped.any() and not drop_skipped:
        row = int(skipped.argmax())
        raise Unreadable(
            f"line {series.index[row]}: {pd.Timestamp(stamps.wall[row])} never happened in {where}, whose clocks "
            "went forward then; if the logger keeps one offset all year, give it, as in --timezone UTC-3"
        )
    return local.tz_convert(UTC).tz_localize(None).to_numpy("M8[s]")


def month_starts(wall: np.ndarray) -> np.ndarray:
    return wall.astype("M8[M]").astype("M8[s]")


def looks_monthly(wall: np.ndarray) -> bool:
    """Two or more stamps that each stand for a month: all on its first day, or four weeks apart or more."""
    gaps = abs(np.diff(wall[:100]))
    if ((gaps > np.timedelta64(0, "s")) & (gaps < np.timedelta64(27, "D"))).any():
        return False
    distinct = np.sort(pd.unique(wall))
    distinct = distinct[~np.isnat(distinct)]
    if len(distinct) < 2 or np.diff(distinct).min() < np.timedelta64(27, "D"):
        return False
    days = pd.DatetimeIndex(distinct)
    return bool((days.day == 1).all() or days.is_month_end.all() or (len(days) > 5 and days.day.isin([15, 16]).all()))
