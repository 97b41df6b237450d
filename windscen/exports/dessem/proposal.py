"""A mapping table proposed from names, for the user to confirm. ONS's open data and its decks use different codes."""

import re
from collections import defaultdict
from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np
import pandas as pd
import xarray as xr

from windscen.exports import decks
from windscen.exports.dessem.mapping import Link
from windscen.exports.dessem.renovaveis import Deck, Plant
from windscen.readers.tabular.headers import fold

_SET = re.compile(r"^(conjunto\b|conj\b|complexo\b|cj)")  # decks run it into the name, as in CJCAETITE123
_FILLERS = {"eol", "eolica", "eolico", "uee", "cge", "parque", "usina", "de", "da", "do", "das", "dos", "e"}
_ROMAN = {
    tens + units: str(10 * ten + unit)
    for ten, tens in enumerate(("", "x", "xx", "xxx"))
    for unit, units in enumerate(("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix"))
}
# A wrong proposal that slips through costs more than a missing one, so these lean towards proposing nothing.
_LEAST_SCORE = 0.8
_CODE_BONUS = 0.25  # many deck codes end as ONS's do: DSUENH and BAUENH
_SET_PENALTY = 0.25  # a conjunto is often named after one of its plants, and is not that plant
_OVER_CAPACITY = 1.1  # a plant that generates more than this share of a site's capacity is not that site
_PREFIX_LETTERS, _LEAST_TAIL = 2, 3


@dataclass(frozen=True, kw_only=True)
class _Name:
    is_set: bool
    letters: str
    abbreviated: str  # as decks shorten it: N.HORIZONTE
    serial: str  # the numbers and closing letter that tell neighbours apart


def _parse(name: str) -> _Name:
    text = fold(name)
    words = [word for word in re.findall(r"[a-z]+|\d+", _SET.sub("", text)) if word not in _FILLERS]
    letters, serial = [], []
    for at, word in enumerate(words):
        if word.isdecimal():
            serial.append(str(int(word)))
        elif at and word in _ROMAN:
            serial.append(_ROMAN[word])
        elif at and at == len(words) - 1 and len(word) == 1:
            serial.append(word)
        else:
            letters.append(word)
    return _Name(
        is_set=bool(_SET.match(text)),
        letters="".join(letters),
        abbreviated=letters[0][0] + "".join(letters[1:]) if len(letters) > 1 else "".join(letters),
        serial=" ".join(serial),
    )


def _score(site: str, ours: _Name, code: str, theirs: _Name) -> float:
    if ours.serial != theirs.serial or not ours.letters or not theirs.letters:
        return 0
    tail = fold(code)[_PREFIX_LETTERS:]
    extra = _CODE_BONUS if len(tail) >= _LEAST_TAIL and fold(site).endswith(tail) else 0
    if ours.is_set != theirs.is_set:
        extra -= _SET_PENALTY
    matchers = [SequenceMatcher(None, spelling, theirs.letters) for spelling in {ours.letters, ours.abbreviated}]
    hopeful = (matcher for matcher in matchers if matcher.quick_ratio() + extra >= _LEAST_SCORE)
    return max((matcher.ratio() + extra for matcher in hopeful), default=0)


def _best_pairs(sites: pd.DataFrame, farms: dict[str, list[Plant]]) -> dict[str, tuple[str, float]]:
    """Each site's farm and score, the surest pairs first, and no farm twice."""
    names = {code: _parse(plants[0].title) for code, plants in farms.items()}
    peaks = {code: max(plant.peak_mw for plant in plants) for code, plants in farms.items()}
    scored = []
    for site, name, submarket, capacity in sites[["site_name", "site_submarket", "capacity_mw"]].itertuples():
        ours = _parse(name or site)
        for code, plants in farms.items():
            elsewhere = submarket and plants[0].submarket and submarket != plants[0].submarket
            if not elsewhere and not peaks[code] > _OVER_CAPACITY * capacity:
                scored.append((_score(site, ours, code, names[code]), site, code))
    pairs: dict[str, tuple[str, float]] = {}
    taken = set()
    for score, site, code in sorted((pair for pair in scored if pair[0] >= _LEAST_SCORE), reverse=True):
        if site not in pairs and code not in taken:
            pairs[site] = (code, score)
            taken.add(code)
    return pairs


def propose(run: xr.Dataset, mean_mw: pd.Series, deck: Deck, given: list[Link], by_code: list[Link]) -> pd.DataFrame:
    """The links that are settled, then those proposed, then the sites and the plants that stay unmatched."""
    facts = ("site_name", "site_submarket", "capacity_mw")
    sites = pd.DataFrame({name: run[name].to_numpy().tolist() for name in facts}, decks.site_codes(run))
    given = [link for link in given if link.plant]
    settled_sites = {fold(link.site) for link in given + by_code}
    settled_labels = {fold(link.plant) for link in given + by_code}
    wind = [plant for plant in deck.plants.values() if plant.is_wind]
    by_label = defaultdict(list)
    for plant in wind:
        for label in plant.labels:
            by_label[label].append(plant)
    farms = defaultdict(list)
    for plant in wind:
        if not plant.labels & settled_labels:
            farms[plant.code].append(plant)

    def row(link: Link, match: str) -> dict[str, object]:
        plants = by_label[fold(link.plant)]
        return {
            "site": link.site,
            "plant": link.plant,
            "share": link.share,
            "match": match,
            "site_name": sites["site_name"].get(link.site, ""),
            "plant_name": plants[0].title if plants else "",
            "site_capacity_mw": sites["capacity_mw"].get(link.site, np.nan),
            "site_mean_mw": round(mean_mw.get(link.site, np.nan), 1),
            "plant_mean_mw": round(sum(plant.mean_mw for plant in plants), 1) if plants else np.nan,
        }

    open_sites = sites[[fold(site) not in settled_sites for site in sites.index]]
    pairs = _best_pairs(open_sites, farms)
    rows = [row(link, "given") for link in given] + [row(link, "code") for link in by_code]
    rows += [
        row(Link(site=site, plant=code, share=1.0), f"name {min(score, 1):.2f}")
        for site, (code, score) in pairs.items()
    ]
    rows += [row(Link(site=site, plant=""), "none") for site in open_sites.index if site not in pairs]
    taken = {code for code, _ in pairs.values()}
    rows += [row(Link(site="", plant=code), "none") for code in farms if code not in taken]
    return pd.DataFrame(rows)
