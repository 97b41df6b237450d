"""Which columns hold the time, judged by their cells as well as by their headers."""

import re
from dataclasses import replace

from windscen.readers.tabular import vocabulary
from windscen.readers.tabular.headers import Header, fold
from windscen.readers.tabular.sheet import Sheet

TIME_ROLES = ("time", "date", "clock", "minute", "year", "month", "day")
_SERIES_KINDS = ("reanalysis", "observations", "monthly", "inflows")
_WRITTEN_DATE = re.compile(r"\d{4}([-/.])\d\d?\1\d|\d\d?([-/. ])(?:\d\d?|[a-z]{3,9})\2\d{2,4}(?!\d)|\d{8}[ t]+\d")
_CLOCK = re.compile(r"\d\d?[:h]\d.{0,12}|\d{1,4}(?:\.0)?h?")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_DIGITS_OF_A_DATE = re.compile(r"(?:19|20)\d{4}(?:\d\d){0,4}|1\d{9}(?:\d{3})?")  # 2021031400, or Unix time since 2001
_IN_SECONDS = re.compile(r"[(\[ _](?:s|sec|secs|seconds|seg|segundos)[)\]]?$")
_YES_OR_NO = re.compile(r"[01](?:\.0)?|true|false|yes|no|sim|nao|[ynstf]")


def marks_end(header: Header) -> bool:
    return bool(header.qualifiers & vocabulary.INTERVAL_END)


class _Roles:
    def __init__(self, headers: list[Header], sheet: Sheet) -> None:
        self.headers, self._sheet = list(headers), sheet

    def find(self, *roles: str | None) -> list[int]:
        return [at for at, header in enumerate(self.headers) if header.role in roles]

    def assign(self, position: int, role: str | None) -> None:
        self.headers[position] = replace(self.headers[position], role=role)

    def _mostly(self, found: list[re.Match[str] | None]) -> bool:
        """More than half, as a total or a remark may be among the first cells."""
        return 2 * sum(map(bool, found)) > len(found)

    def holds(self, position: int, pattern: re.Pattern[str]) -> bool:
        return self._mostly([pattern.fullmatch(fold(cell)) for cell in self._sheet.first_cells(position)])

    def holds_dates(self, position: int) -> bool:
        return self._mostly([_WRITTEN_DATE.match(fold(cell)) for cell in self._sheet.first_cells(position)])


def _set_counters_aside(roles: _Roles) -> None:
    """Loggers count seconds from an origin of their own, beside the real stamp."""
    for at in roles.find("time"):
        name = fold(roles.headers[at].text)
        if name == "valid" and roles.holds(at, _YES_OR_NO):
            roles.assign(at, "valid")
        elif roles.holds(at, _NUMBER) and not roles.holds(at, _DIGITS_OF_A_DATE):
            in_seconds = _IN_SECONDS.search(name) and not re.search("unix|epoch|1970", name)
            if in_seconds or any(roles.holds_dates(other) for other in roles.find("time")):
                roles.assign(at, None)


def _settle_parts(roles: _Roles) -> None:
    """Year, month, day, hour and minute, under names that mean other things elsewhere."""
    if not roles.find("date", "time"):
        for at in [at for at in roles.find("day") if roles.holds_dates(at)][:1]:
            roles.assign(at, "date")
    for at, header in enumerate(roles.headers[1:], 1):
        before, name = roles.headers[at - 1].role, fold(header.text)
        if role := {("year", "mm"): "month", ("month", "dd"): "day"}.get((str(before), name)):
            roles.assign(at, role)
        elif before == "clock" and name in ("mm", "min", "mn") and roles.find("year"):
            roles.assign(at, "minute")
    if roles.find("month") and roles.find("day") and not roles.find("date"):
        for at in roles.find("time"):
            if roles.holds(at, _CLOCK):
                roles.assign(at, None if roles.find("clock") else "clock")
            elif roles.holds(at, _NUMBER) and not roles.holds(at, _DIGITS_OF_A_DATE):
                roles.assign(at, None)


def _find_by_content(roles: _Roles) -> None:
    """The first column of dates under a name that is not known; an interval's start sooner than its end."""
    dated = [at for at in roles.find(None, "start", "temperature") if roles.holds_dates(at)]
    if dated:
        roles.assign(min(dated, key=lambda at: marks_end(roles.headers[at])), "time")


def _find_clock(roles: _Roles) -> None:
    """Beside a date, a column such as "Hour ending" or "Hora início"."""
    named = [at for at in roles.find(None) if roles.headers[at].qualifiers & {"hour", "hora", "horario", "time"}]
    said = vocabulary.INTERVAL_END | {"start", "beginning", "inicio", "inicial", "local", "brasilia"}
    clocks = [at for at in named if roles.headers[at].qualifiers & said and roles.holds(at, _CLOCK)]
    if clocks:
        roles.assign(min(clocks, key=lambda at: marks_end(roles.headers[at])), "clock")


def settle(headers: list[Header], sheet: Sheet, kind: str | None) -> list[Header]:
    """The headers, with the roles of time given to the columns that hold it."""
    roles = _Roles(headers, sheet)
    _set_counters_aside(roles)
    _settle_parts(roles)
    if not roles.find("time", "date", "year"):
        has_values = bool(roles.find("wind_speed", "power_mw", "u"))
        unnamed_first = not headers[0].text or headers[0].text.startswith("Unnamed")
        if stand_ins := roles.find("month") or roles.find("day"):
            roles.assign(stand_ins[0], "time")
        elif kind in _SERIES_KINDS or (kind != "sites" and has_values and not roles.find("issue_time")):
            _find_by_content(roles)
        if not roles.find("time") and unnamed_first and sheet.first_cells(0) and kind not in ("sites", "curves"):
            roles.assign(0, "time")
    if roles.find("date", "day") and not roles.find("clock", "time"):
        _find_clock(roles)
    return roles.headers
