"""Which of a deck's plants each site feeds: by the user's table of site, plant and share, else by code."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from windscen.errors import WindscenError, some
from windscen.exports import decks
from windscen.exports.dessem.renovaveis import Deck, Plant
from windscen.inputs.fleet import Site
from windscen.readers.base import Source, Unreadable
from windscen.readers.tabular import numbers
from windscen.readers.tabular.delimited import TextSheet
from windscen.readers.tabular.headers import fold

log = logging.getLogger(__name__)
COLUMNS = ("site", "plant", "share")
_ROUNDING = 0.011  # three shares of 0.33 are the whole site
_LISTED = 20


@dataclass(frozen=True, kw_only=True)
class Link:
    site: str
    plant: str  # empty where the site is to stay out of the deck
    share: float = np.nan  # of the site's power; NaN for what its other links leave


def _header_row(rows: Sequence[Sequence[str]]) -> int | None:
    return next((at for at, row in enumerate(rows) if {"site", "plant"} <= set(map(fold, row))), None)


def _cells(path: Path) -> pd.DataFrame:
    """The three columns, by line."""
    try:
        sheet = TextSheet(Source(str(path), path), _header_row, rows_under_header=0)
    except Unreadable as fault:
        cause = str(fault).partition("; add one")[0]  # that remedy names the columns of a wind series
        raise Unreadable(f"{cause}; it should be a CSV file with the columns site, plant and share") from None
    names = [fold(name) for name in sheet.names]
    places = {names.index(name): name for name in COLUMNS if name in names}
    cells = sheet.load(dict.fromkeys(places, "text")).rename(columns=places)
    if "share" not in cells:
        return cells.assign(share=np.nan)
    shares = numbers.parse(cells["share"], "share")
    if len(errors := cells["share"][np.isnan(shares)].dropna()):  # an empty share has a meaning, and #N/A has none
        raise Unreadable(f"line {errors.index[0]}: share is {errors.iloc[0]!r}; write it from 0 to 1, or empty it")
    return cells.assign(share=shares)


def read_links(path: Path) -> list[Link]:
    if not path.is_file():
        raise WindscenError(f"{path}: no such file; --propose writes a mapping table to start from")
    try:
        cells = _cells(path)
    except Unreadable as fault:
        raise WindscenError(f"{path}: {fault}") from None
    links: dict[tuple[str, str], Link] = {}
    for line, row in cells.dropna(subset="site").iterrows():
        link = Link(site=row["site"], plant="" if pd.isna(row["plant"]) else row["plant"], share=row["share"])
        if link.share < 0 or link.share > 1:
            raise WindscenError(f"{path}, line {line}: the share is {link.share:g}; write it from 0 to 1, as in 0.5")
        if link.plant and (link.site, link.plant) in links:
            raise WindscenError(f"{path}, line {line}: {link.site} goes to {link.plant} twice; keep one row")
        links[link.site, link.plant] = link
    totals = cells.dropna(subset="plant").groupby("site", observed=True)["share"].sum()
    if len(over := totals[totals > 1 + _ROUNDING]):
        raise WindscenError(
            f"{path}: the shares of {some(over.index)} add up to more than 1, which would make up power"
        )
    return list(links.values())


def _plants_by_label(deck: Deck) -> dict[str, list[Plant]]:
    found = defaultdict(list)
    for plant in deck.plants.values():
        for label in plant.labels:
            found[label].append(plant)
    return found


def under_run_codes(links: list[Link], sites: list[Site]) -> list[Link]:
    """A table may name a site by an alias, or in another case."""
    codes = {fold(name): site.code for site in sites for name in (*site.aliases, site.code)}
    exact = {site.code for site in sites}
    return [link if link.site in exact else replace(link, site=codes.get(fold(link.site), link.site)) for link in links]


def links_by_code(deck: Deck, sites: list[Site], given: list[Link]) -> list[Link]:
    """For the sites and plants that the table does not name: a plant that answers to the site's code or alias."""
    plants = _plants_by_label(deck)
    named_sites = {link.site for link in given}
    named_plants = {plant.number for link in given for plant in plants[fold(link.plant)]}
    links = []
    for site, plain in zip(sites, decks.deck_names([site.code for site in sites], 40, 40), strict=True):
        # An alias that is a number would meet a plant's by chance.
        names = (site.code, plain, *(alias for alias in site.aliases if not alias.isdecimal()))
        label = next((name for name in names if plants[fold(name)]), site.code)
        own = {plant.number for plant in plants[fold(label)] if plant.is_wind}
        if own and site.code not in named_sites and not own & named_plants:
            links.append(Link(site=site.code, plant=label, share=1.0))
    return links


def _as_in_deck(plants: list[Plant], share: float) -> dict[int, float]:
    """Shared out as the deck's own generation is."""
    weights = np.array([plant.mean_mw for plant in plants])
    parts = weights / weights.sum() if weights.sum() else np.ones(len(plants)) / len(plants)
    return {plant.number: share * part for plant, part in zip(plants, parts, strict=True)}


def _site_shares(links: list[Link], plants: dict[str, list[Plant]]) -> dict[int, float]:
    """One site's share for each plant's number."""
    stated = [link for link in links if not np.isnan(link.share)]
    total = sum(link.share for link in stated)
    scale = 1 / total if total >= 1 - _ROUNDING else 1
    groups = [(plants[link.plant], scale * link.share) for link in stated]
    others = [plant for link in links if np.isnan(link.share) for plant in plants[link.plant]]
    groups.append((others, max(0, 1 - scale * total)))
    found: dict[int, float] = defaultdict(float)
    for own, share in groups:
        if own and share:
            for number, part in _as_in_deck(own, share).items():
                found[number] += part
    return found


def _wind_plants(deck: Deck, links: list[Link]) -> dict[str, list[Plant]]:
    """The plants that each link's label stands for, if they have generation to replace."""
    by_label = _plants_by_label(deck)
    found = {}
    for link in links:
        own = by_label[fold(link.plant)]
        if own and not any(plant.is_wind for plant in own):
            raise WindscenError(f"the mapping sends {link.site} to {own[0].name}, which is not a wind plant")
        found[link.plant] = [plant for plant in own if plant.is_wind and plant.intervals]
    if absent := [label for label, own in found.items() if not own]:
        log.warning("%s has no generation records for the plants %s", deck.path, some(absent, _LISTED))
    return found


def shares(deck: Deck, sites: list[str], links: list[Link]) -> pd.DataFrame:
    """(site, plant's number): the share of the site's power that goes to the plant."""
    links = [link for link in links if link.plant]
    plants = _wind_plants(deck, links)
    by_site = defaultdict(list)
    for link in links:
        by_site[link.site].append(link)
    found = {site: _site_shares(own, plants) for site, own in by_site.items()}
    table = pd.DataFrame.from_dict(found, orient="index", dtype=float)
    if lacking := [site for site in found if site not in sites]:
        # The sum of the other sites alone would pass for the whole plant.
        log.warning("the run lacks %s, so the plants that they feed keep the deck's values", some(lacking, _LISTED))
        table = table.drop(columns=[number for site in lacking for number in found[site]])
    return table.reindex(sites).fillna(0)


def _listing(megawatts: pd.Series) -> str:
    largest = megawatts.sort_values(ascending=False, kind="stable")
    named = some((f"{name} ({value:,.1f} MW)" for name, value in largest.items()), _LISTED)
    return f"{len(largest)}, with {largest.sum():,.1f} MW on average: {named}"


def warn_of_unmatched(deck: Deck, table: pd.DataFrame, mean_mw: pd.Series) -> None:
    """`table` is as `shares` gives it, and `mean_mw` is each site's mean power."""
    left = 1 - table.sum(axis=1)
    if len(sites := (left * mean_mw)[left > _ROUNDING]):
        log.warning("sites that %s has no plant for, left out in whole or part: %s", deck.path, _listing(sites))
    kept = [plant for plant in deck.plants.values() if plant.is_wind and plant.number not in table]
    if kept:
        plants = pd.Series([plant.mean_mw for plant in kept]).groupby([plant.code for plant in kept]).sum()
        log.warning("wind plants that no site feeds, which keep the deck's values: %s", _listing(plants))
