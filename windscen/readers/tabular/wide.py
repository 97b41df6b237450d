"""Wide tables: a column for each site, or a few columns for each turbine."""

import re
from dataclasses import replace

from windscen.errors import some
from windscen.readers.base import Unreadable
from windscen.readers.checks import site_names
from windscen.readers.tabular import headers, site_columns
from windscen.readers.tabular.columns import Columns
from windscen.readers.tabular.headers import POWER_UNITS, SPEED_UNITS, TURBINE_TAG, Header, fold
from windscen.readers.tabular.time.timing import TIME_ROLES
from windscen.readers.tabular.validity import FLAG_ROLES

_NOT_SITES = (*TIME_ROLES, *FLAG_ROLES, "zone")
_SUMMARIES = ("total", "soma", "sum", "media", "mean", "average")


def _listed_spelling(columns: Columns, name: str) -> str | None:
    """The site that a header names, in any case."""
    sites = columns.hints.sites
    return name if name in sites else next((site for site in sites if site.lower() == name.lower()), None)


def _without_unit(header: Header) -> str:
    return re.sub(r"\s*[(\[].*[)\]]$", "", header.text) if header.unit else header.text


def site_of(columns: Columns, position: int) -> str:
    name = _without_unit(columns.headers[position])
    return _listed_spelling(columns, name) or name


def unit(columns: Columns, positions: list[int]) -> str | None:
    """The unit that `--unit` gives these columns, or that they all state."""
    stated = {columns.headers[at].unit for at in positions}
    alike = stated <= set(POWER_UNITS) or stated <= set(SPEED_UNITS)
    return columns.hints.unit or (stated.pop() if alike else None)


def _look_like_turbines(columns: Columns, positions: list[int]) -> list[int]:
    """Headers that are turbines' names (T01, WTG 2), or that differ only in a number where the unit is known."""
    names = {at: _without_unit(columns.headers[at]) for at in positions}
    tagged = [at for at, name in names.items() if TURBINE_TAG.fullmatch(name)]
    if len(tagged) > 1:
        return tagged
    one_pattern = len({re.sub(r"\d+", "0", name) for name in names.values()}) == 1
    unexplained = all(columns.headers[at].role is None for at in positions)
    return positions if len(positions) > 1 and one_pattern and unexplained and unit(columns, positions) else []


def _require_chosen_site(columns: Columns, sites: list[str]) -> None:
    site_names.check(sites, columns.sheet.code_page, columns.hints, columns.reading)
    chosen = columns.hints.site
    if chosen is not None and chosen not in sites:
        raise Unreadable(
            f"it has columns for {some(sites)}, and none for --site {chosen}; "
            "leave --site out, or name the column to read with --column"
        )
    columns.reading.explain("sites", f"each has its own columns: {some(sites)}")


def columns_named_as_sites(columns: Columns, *, any_name: bool, turbines: bool = False) -> list[int]:
    """In a table with one column per site, those columns."""
    if columns.has("site") or columns.hints.column:
        return []
    others = [at for at, header in enumerate(columns.headers) if header.text and header.role not in _NOT_SITES]
    known = [at for at in others if _listed_spelling(columns, _without_unit(columns.headers[at]))]
    if len(others) > 2:
        others = [at for at in others if at in known or fold(_without_unit(columns.headers[at])) not in _SUMMARIES]
    has_values = any(columns.headers[at].role in ("wind_speed", "power_mw") for at in others if at not in known)
    one_series = columns.has("wind_speed", "value", "u") and (len(others) == 1 or columns.hints.site is not None)
    chosen = others if (any_name and not one_series) or (known and not has_values) else known
    if turbines and not chosen and not has_values:
        chosen = _look_like_turbines(columns, others)
    for position in chosen:
        columns.assign(position, "one site")
    if chosen:
        _require_chosen_site(columns, [site_of(columns, at) for at in chosen])
    return chosen


def columns_by_turbine(columns: Columns) -> dict[str, list[int]]:
    """In a table whose headers name a turbine and a quantity, each turbine's columns."""
    if columns.hints.column or (
        columns.has("site") and len(set(columns.sheet.first_cells(columns.position("site")))) > 1
    ):
        return {}
    groups = site_columns.columns_by_turbine(columns.headers, columns.hints.sites)
    for tag, positions in groups.items():
        for at in positions:  # the turbine's name is neither a height nor a qualifier of the quantity
            header = columns.headers[at]
            rest = headers.parse(re.sub(re.escape(tag), " ", header.text, count=1, flags=re.IGNORECASE))
            columns.headers[at] = replace(header, height=rest.height, qualifiers=rest.qualifiers)
    if groups:
        _require_chosen_site(columns, list(groups))
        tagged = {at for positions in groups.values() for at in positions}
        if unread := [columns.headers[at].text for at in columns.find("wind_speed", "power_mw") if at not in tagged]:
            columns.reading.assume(f"{some(unread)} belong to no turbine and are not read; --column reads one")
    return groups
