"""Whose rows a table holds: the column that names the site, or the turbine that each column is named after."""

import re
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from windscen import frames
from windscen.readers.base import Hints
from windscen.readers.tabular import headers
from windscen.readers.tabular.headers import TURBINE_TAG, Header, fold
from windscen.readers.tabular.sheet import Sheet

_SUBMARKETS = {
    "NE": ("ne", "nordeste", "northeast"),
    "S": ("s", "sul", "south"),
    "SE": ("se", "sudeste", "southeast", "se/co", "seco", "sudeste/centro-oeste"),
    "N": ("n", "norte", "north"),
}
_SUBMARKET_CODES = {spelling: code for code, spellings in _SUBMARKETS.items() for spelling in spellings}
_MEASURED = ("wind_speed", "wind_direction", "power_mw")
_POWER_SYMBOL = re.compile(r"p(?:[ _](?:avg|mean))?")  # at a turbine; on a mast, P is the pressure
_FEWEST_ROW_NUMBERS = 3


def submarket_codes(names: pd.Categorical | pd.Series) -> pd.Categorical:
    return pd.Categorical(
        [_SUBMARKET_CODES.get(fold(name).rstrip("."), name) if isinstance(name, str) else None for name in names]
    )


def is_submarket(site: str) -> bool:
    return fold(site) in (*_SUBMARKET_CODES, "sin")


def _numbers_the_rows(found: list[Header], sheet: Sheet, position: int) -> bool:
    """A database's `id`: 1, 2, 3, while the time moves on."""
    dated = [at for at, header in enumerate(found) if header.role in ("time", "date", "clock")]
    if fold(found[position].text) != "id" or not any(len(set(sheet.first_cells(at))) > 1 for at in dated):
        return False
    cells = sheet.first_cells(position)
    return len(cells) >= _FEWEST_ROW_NUMBERS and all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)


def _stand_in(found: list[Header], sheet: Sheet, hints: Hints) -> int | None:
    """The column to take where none is called site. A name counts against `--site` only if it holds that site."""
    for role in ("code", "turbine", "name", "title", "cluster", "submarket"):
        for at in (at for at, header in enumerate(found) if header.role == role):
            if role in ("code", "turbine") or (role == "submarket" and hints.kind != "sites"):
                return at
            if role != "submarket" and (not hints.site or hints.site in sheet.first_cells(at)):
                return at
    return None


def settle(found: list[Header], sheet: Sheet, hints: Hints) -> list[Header]:
    """The headers, with the role of site given to the column that holds it, if one does."""
    settled = [
        replace(header, role=None) if header.role == "site" and _numbers_the_rows(found, sheet, at) else header
        for at, header in enumerate(found)
    ]
    if any(header.role == "turbine" for header in found) and not any(header.role == "power_mw" for header in found):
        settled = [replace(one, role="power_mw") if _POWER_SYMBOL.fullmatch(fold(one.text)) else one for one in settled]
    if not any(header.role == "site" for header in settled):
        position = _stand_in(settled, sheet, hints)
        if position is not None:
            settled[position] = replace(settled[position], role="site")
    return settled


def told_apart(plants: pd.Categorical, turbines: pd.Categorical) -> pd.Categorical | None:
    """Each row's turbine, if some plant has several; after its plant's name, if plants share turbine names."""
    both = pd.DataFrame({"plant": plants, "turbine": turbines})
    pairs = both.drop_duplicates().dropna()
    if pairs["plant"].is_unique:
        return None
    if pairs["turbine"].is_unique:
        return turbines
    return frames.as_labels(both["plant"].astype("str") + " " + both["turbine"].astype("str"))


def _named_in(text: str, sites: Collection[str]) -> str | None:
    """The listed site or the turbine that a header starts or ends with."""
    bare = re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", text).lower()
    listed = [
        site
        for site in sites
        if len(site) > 1  # a single letter is a boom's side, and a number a height
        and not site.isdigit()
        and site.lower() in bare
        and re.search(rf"^{re.escape(site.lower())}[\W_]|[\W_]{re.escape(site.lower())}$", bare)
    ]
    tag = TURBINE_TAG.search(text)
    return max(listed, key=len) if listed else tag[0] if tag else None


def _what_sets_it_apart(text: str) -> str:
    """A header without its unit and the words of its quantity: "Serra 2" of "Serra 2 Power (kW)"."""
    bare = re.sub(r"[(\[].*", "", text)
    own = [
        piece
        for piece in re.finditer(r"[^\W_]+", bare)
        if not headers.is_plain_word(fold(piece[0]))
        and not headers.split_unit(fold(piece[0]))[0]
        and (re.search(r"\d", piece[0]) or headers.parse(piece[0]).role not in _MEASURED)
    ]
    return bare[own[0].start() : own[-1].end()] if own else ""


def _numbered(found: dict[int, Header]) -> dict[int, str]:
    """Power columns that differ only in a number, and the wind columns that have the same numbers."""
    tags = {at: _what_sets_it_apart(header.text) for at, header in found.items()}
    of_power = [tags[at] for at, header in found.items() if header.role == "power_mw"]
    if not of_power and {"000", "001"} & set(tags.values()):  # ws_000 and ws_001 are not heights
        return {at: tag for at, tag in tags.items() if re.fullmatch(r"\d{3}", tag)}
    if not all(re.search(r"\d", tag) for tag in of_power) or len({re.sub(r"\d+", "0", tag) for tag in of_power}) != 1:
        return {}
    return {at: tag for at, tag in tags.items() if tag in of_power}


def columns_by_turbine(found: list[Header], sites: Collection[str]) -> dict[str, list[int]]:
    """In a wide file, each turbine's or site's columns. Any other file gives nothing."""
    measured = {at: header for at, header in enumerate(found) if header.role in _MEASURED}
    if len(measured) < 2:
        return {}
    named = {at: tag for at, header in measured.items() if (tag := _named_in(header.text, sites))}
    groups: dict[str, list[int]] = {}
    for at, tag in (named if len(set(named.values())) > 1 else _numbered(measured)).items():
        groups.setdefault(tag, []).append(at)
    return groups if len(groups) > 1 else {}
