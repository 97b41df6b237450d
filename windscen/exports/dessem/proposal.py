"""A mapping table proposed from names, for the user to confirm. ONS's open data and its decks use different codes."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from windscen.exports.dessem.mapping import Link
from windscen.exports.dessem.renovaveis import Deck, Plant
from windscen.inputs.fleet import Site
from windscen.readers.tabular.headers import fold

_SET = re.compile(r"^(conjunto\b|conj\b|complexo\b|cj)")  # decks run it into the name, as in CJCAETITE123
# So many names start with these that sharing one says nothing.
_USUAL_STARTS = ("ventos", "ventossanta", "ventossanto", "ventossao", "santa", "santo", "sao")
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
    shared = (start for start in _USUAL_STARTS if ours.letters.startswith(start) and theirs.letters.startswith(start))
    skipped = max(map(len, shared), default=0)
    spellings = {ours.letters[skipped:], ours.abbreviated}
    matchers = [SequenceMatcher(None, spelling, theirs.letters[skipped:]) for spelling in spellings]
    hopeful = (matcher for matcher in matchers if matcher.quick_ratio() + extra >= _LEAST_SCORE)
    return max((matcher.ratio() + extra for matcher in hopeful), default=0)


def _best_pairs(sites: list[Site], farms: dict[str, list[Plant]]) -> dict[str, tuple[Site, float]]:
    """Each farm's site and score: the surest pairs first, and neither a farm nor a site twice."""
    names = {code: _parse(plants[0].title) for code, plants in farms.items()}
    peaks = {code: max(plant.peak_mw for plant in plants) for code, plants in farms.items()}
    scored = []
    for site in sites:
        ours, ceiling = _parse(site.name or site.code), _OVER_CAPACITY * site.capacity_mw
        for code, plants in farms.items():
            elsewhere = site.submarket and plants[0].submarket and site.submarket != plants[0].submarket
            if not elsewhere and not peaks[code] > ceiling:
                scored.append((_score(site.code, ours, code, names[code]), site, code))
    pairs: dict[str, tuple[Site, float]] = {}
    taken = set()
    for score, site, code in sorted((pair for pair in scored if pair[0] >= _LEAST_SCORE), key=lambda pair: -pair[0]):
        if code not in pairs and site.code not in taken:
            pairs[code] = (site, min(score, 1))
            taken.add(site.code)
    return pairs


def _links_by_name(sites: list[Site], register: Iterable[Site], farms: dict[str, list[Plant]]) -> dict[Link, str]:
    """With how each was found. A conjunto that the deck lists plant by plant is shared out by capacity."""
    links = {
        Link(site=site.code, plant=code, share=1.0): f"name {score:.2f}"
        for code, (site, score) in _best_pairs(sites, farms).items()
    }
    matched_sites, matched_farms = {link.site for link in links}, {link.plant for link in links}
    conjuntos = {site.code: site for site in sites if site.code not in matched_sites}
    members = [site for site in register if site.conjunto in conjuntos and site.capacity_mw > 0]
    left = {code: plants for code, plants in farms.items() if code not in matched_farms}
    for code, (member, score) in _best_pairs(members, left).items():
        together = sum(site.capacity_mw for site in members if site.conjunto == member.conjunto)
        share = member.capacity_mw / np.fmax(together, conjuntos[member.conjunto].capacity_mw)
        links[Link(site=member.conjunto, plant=code, share=round(share, 4))] = f"name {score:.2f} of {member.name}"
    return links


def propose(
    deck: Deck, sites: list[Site], register: Iterable[Site], mean_mw: pd.Series, settled: dict[Link, str]
) -> pd.DataFrame:
    """The settled links, then those proposed, then the sites and the plants that stay unmatched."""
    settled_sites, settled_labels = {link.site for link in settled}, {fold(link.plant) for link in settled}
    farms, by_label = defaultdict(list), defaultdict(list)
    for plant in deck.plants.values():
        if plant.is_wind:
            for label in plant.labels:
                by_label[label].append(plant)
            if not plant.labels & settled_labels:
                farms[plant.code].append(plant)
    open_sites = [site for site in sites if site.code not in settled_sites]
    proposed = _links_by_name(open_sites, register, farms)
    matched_sites, matched_farms = {link.site for link in proposed}, {link.plant for link in proposed}
    alone = [Link(site=site.code, plant="") for site in open_sites if site.code not in matched_sites]
    alone += [Link(site="", plant=code) for code in farms if code not in matched_farms]
    by_code = {site.code: site for site in sites}
    rows = []
    for link, match in (settled | proposed | dict.fromkeys(alone, "none")).items():
        site, plants = by_code.get(link.site, Site(link.site)), by_label[fold(link.plant)]
        rows.append(
            {
                "site": link.site,
                "plant": link.plant,
                "share": link.share,
                "match": match,
                "site_name": site.name,
                "plant_name": plants[0].title if plants else "",
                "site_capacity_mw": site.capacity_mw,
                "site_mean_mw": round(mean_mw.get(link.site, np.nan), 1),
                "plant_mean_mw": round(sum(plant.mean_mw for plant in plants), 1) if plants else np.nan,
            }
        )
    return pd.DataFrame(rows)
