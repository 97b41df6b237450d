"""Time zones. Inside windscen a stamp is a zone-less UTC time that marks the start of its interval."""

import re
from datetime import UTC, date, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pandas as pd

from windscen.errors import WindscenError

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
HOUR_S = 3600
DAY_S = 86_400
ISO_UTC = "%Y-%m-%dT%H:%M:%SZ"
BRASILIA = "America/Sao_Paulo"
# The local hours that label a synthetic year. Any year without a leap day would do.
NOMINAL_YEAR = pd.date_range("2001-01-01", "2001-12-31 23:00", freq="h", unit="s")
When = str | date  # a pandas Timestamp is a date

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d{1,2})(?::?(\d{2}))?", re.IGNORECASE)
_ISO_START = re.compile(r"\d{4}-?\d{2}")


def parse_zone(name: str) -> tzinfo:
    """`UTC`, a fixed offset such as `UTC-3` or `-03:00`, or an IANA name."""
    text = name.strip().replace("−", "-")
    if text.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if text.upper() == "BRT":
        return timezone(timedelta(hours=-3))
    if (match := _OFFSET.fullmatch(text)) and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise WindscenError(f"unknown time zone {name!r}; write it like UTC, UTC-3 or {BRASILIA}") from None


def to_local(stamps: pd.DatetimeIndex | pd.Series, zone: tzinfo) -> pd.DatetimeIndex:
    """What the zone's wall clock showed at each UTC stamp."""
    return pd.DatetimeIndex(stamps).tz_localize(UTC).tz_convert(zone).tz_localize(None)


def standard_offset(zone: tzinfo) -> pd.Timedelta:
    """The zone's offset without summer time, for calendars whose days all have 24 hours."""
    moments = [pd.Timestamp(2025, month, 15, tz=zone) for month in (1, 7)]
    return pd.Timedelta(min(moment.utcoffset() for moment in moments))


def parse_moment(value: When, what: str) -> pd.Timestamp:
    """A date or time given as an argument, with its zone if it has one."""
    try:
        # Only ISO order: 02/03/2021 means different days to different users.
        if isinstance(value, str) and not _ISO_START.match(value.strip()):
            raise ValueError(value)
        return pd.Timestamp(value).as_unit("s")
    except ValueError:
        raise WindscenError(f"{what} {value!r} is not a date; write it like 2021-02-08 or 2021-02-08T03:00Z") from None


def parse_instant(value: When, zone: tzinfo, what: str) -> pd.Timestamp:
    """The UTC stamp of an argument; without an offset it is read in `zone`."""
    moment = parse_moment(value, what)
    if moment.tzinfo is None:
        moment = moment.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return moment.tz_convert(UTC).tz_localize(None)


def parse_month(value: When, what: str) -> pd.Timestamp:
    moment = parse_moment(value, what)
    return pd.Timestamp(moment.year, moment.month, 1).as_unit("s")


def is_plain_date(value: When) -> bool:
    return type(value) is date or (isinstance(value, str) and len(value.strip()) <= len("2021-02-08"))


def utc_now() -> pd.Timestamp:
    return pd.Timestamp.now(UTC).tz_localize(None).floor("s").as_unit("s")


def latest_credible() -> pd.Timestamp:
    """No forecast can have been issued after this. ONS dates some by the day that they are for: tomorrow."""
    return utc_now() + DAY
