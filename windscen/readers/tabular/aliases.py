"""A table of `site` and `alias`: other codes under which files name a site."""

from windscen.readers.base import Hints, Reading, Unreadable
from windscen.readers.tabular.headers import fold
from windscen.readers.tabular.sheet import Sheet

_COLUMNS = ("site", "alias")


def recognises(sheet: Sheet) -> bool:
    return sorted(fold(name) for name in sheet.names if name) == sorted(_COLUMNS)


def read(sheet: Sheet, hints: Hints, reading: Reading) -> Reading:
    names = list(map(fold, sheet.names))
    cells = sheet.load({names.index(name): "text" for name in _COLUMNS}).rename(columns=names.__getitem__)
    reading.format = "table of aliases"
    taken = {*cells["site"], *hints.aliases.values(), *hints.sites}
    for line, row in cells.iterrows():
        if row.isna().any():
            raise Unreadable(f"line {line} needs both a site and an alias; fill it in or remove the line")
        site, alias = hints.aliases.get(row["site"], row["site"]), row["alias"]
        if alias in taken:
            raise Unreadable(f"line {line}: {alias} is a site of its own, so it cannot be another's alias")
        if reading.aliases.setdefault(alias, site) != site:
            raise Unreadable(f"line {line}: {alias} is given to two sites; keep one")
    return reading
