"""Which of the fleet's series a user means by a code, a CEG or a name."""

import logging

from windscen.errors import WindscenError, some
from windscen.inputs import fleet
from windscen.inputs.fleet import Site
from windscen.inputs.register import Listings
from windscen.readers.providers.plant_names import name_key, ons_ceg
from windscen.store.tables.snapshot import Snapshot

log = logging.getLogger(__name__)


def _meant(text: str, register: dict[str, Site], listings: Listings) -> list[Site]:
    spellings = {text, text.upper(), ons_ceg(text.upper())}
    if coded := [site for site in register.values() if spellings & {site.code, *site.aliases}]:
        return coded
    names = listings.names
    return [register[code] for code in sorted(names.loc[names["key"] == name_key(text), "site"]) if code in register]


def _series(text: str, register: dict[str, Site], listings: Listings) -> str:
    if not (meant := _meant(text, register, listings)):
        remedy = fleet.near_matches(text, register) or "give an ONS code, a CEG or a name from reports/index.html"
        raise WindscenError(f"the fleet has no site {text!r}; {remedy}")
    # ONS limits a conjunto as one, so that is where a plant's accounts are.
    series = {site.conjunto if site.conjunto in listings.metered else site.code for site in meant} & listings.metered
    series = {code for code in series if not register[code].has_ended} or series
    if not series:
        raise WindscenError(f"ONS published no generation of {text!r} in these months; choose another site, or --from")
    if len(series) > 1:
        choices = some(f"{code} ({register[code].name})" for code in sorted(series))
        raise WindscenError(f"{text!r} may be {choices}; give the code")
    code = series.pop()
    if code not in {site.code for site in meant}:
        log.info("%s is part of %s (%s), which ONS limits as one", text, code, register[code].name)
    elif code != text:
        log.info("%s is %s (%s)", text, code, register[code].name)
    return code


def select(snapshot: Snapshot, wanted: list[str]) -> list[str]:
    register, listings = fleet.load_sites(snapshot), Listings.load(snapshot)
    return list(dict.fromkeys(_series(text, register, listings) for text in wanted))
