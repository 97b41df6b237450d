"""ONS's programmed against forecast generation. It has codes of its own, and does not tell wind from solar."""

import re

import numpy as np
import pandas as pd

from windscen.errors import some
from windscen.readers.base import Hints, NoWind, Reading, Rows
from windscen.readers.providers.ons_table import CONVENTION, OnsTable
from windscen.readers.providers.plant_names import name_key
from windscen.readers.tabular import fields
from windscen.readers.tabular.headers import fold
from windscen.readers.tabular.sheet import Sheet

COLUMNS = {"dat_programacao", "num_patamar", "cod_usinapdp", "val_previsao"}
# Half hours, counted from 1, that are dark all year at every solar plant in Brazil: before 04:00 and from 20:30.
_NIGHT = (*range(1, 9), *range(42, 49))
_SOLAR_NAME = re.compile(r"^(?:cj|conj)?\W*u?fv|fotovolt")


def _solar_codes(rows: pd.DataFrame, names: pd.Series) -> set[str]:
    """Those named as solar, or forecast to give nothing all night."""
    night = rows[rows["slot"].isin(_NIGHT)].groupby("site")["power_mw"]
    dark = (night.count() >= len(_NIGHT)) & (night.max() <= 0)
    return {*dark.index[dark], *(code for code, name in names.items() if _SOLAR_NAME.search(fold(name)))}


def _matched_by_name(names: pd.Series, hints: Hints) -> dict[str, str]:
    """Only where the name fits one site, and no other code has that site."""
    found = {}
    for code, name in names.items():
        key = name_key(name)
        found[code] = hints.site_named.get(key) or hints.site_named.get(key.removeprefix("cj"))  # as in "CJCAETITE"
    sites = pd.Series(found, dtype="str").dropna()
    return sites[~sites.duplicated(keep=False)].to_dict()


def _under_site_codes(rows: pd.DataFrame, names: pd.Series, hints: Hints, reading: Reading) -> pd.DataFrame:
    codes = set(rows["site"].dropna())
    unknown = codes - {*hints.aliases, *hints.sites, *hints.reported}
    solar = unknown & _solar_codes(rows, names)
    reading.drop(len(solar), "plant that is solar, by its name or by giving nothing all night")
    if solar == codes:
        raise NoWind("it has no wind plants")
    taken = {hints.aliases.get(code, code) for code in codes - unknown}
    matched = _matched_by_name(names[names.index.isin(unknown - solar)], hints)
    matched = {code: site for code, site in matched.items() if site not in taken}
    if matched:
        reading.aliases |= matched
        reading.assume(f"matched by name: {some(f'{code} is {site}' for code, site in matched.items())}")
    if unmatched := sorted(unknown - solar - set(matched)):
        reading.warnings.append(
            f"{some(f'{code} ({names.get(code, code)})' for code in unmatched)} match no site, and keep these codes; "
            "to link them, give `windscen ingest sites` a table of site and alias"
        )
    wind = rows[~rows["site"].isin(solar)]
    if wind.duplicated(["site", "issue_time", "time"]).any():  # the checks merge repeats, which must not be summed
        wind = wind.drop_duplicates()
    links = hints.aliases | matched
    sites = wind["site"].map(lambda code: links.get(code, code))
    if sites.nunique() == wind["site"].nunique():
        return wind.assign(site=sites)
    reading.assume("codes that are aliases of one site are summed")
    return wind.groupby([sites, "issue_time", "time"])["power_mw"].sum(skipna=False).reset_index()


def read(sheet: Sheet, hints: Hints, reading: Reading) -> list[Rows]:
    reading.format = "ONS programmed against forecast"
    table = OnsTable(sheet, hints, reading, (*COLUMNS, "nom_usinapdp"))
    day, slot = table.columns.dates("time").wall, table.numbers("num_patamar")
    table.columns.require_filled("num_patamar from 1 to 48", ~np.isin(slot, np.arange(1, 49)))
    reading.assume("each day's val_previsao is a forecast issued at that day's start")
    convention = None if hints.timezone else CONVENTION
    rows = pd.DataFrame(
        {
            "site": table.text("cod_usinapdp").astype("str"),
            "issue_time": fields.to_utc(day, hints, reading, convention),
            "time": fields.to_utc(day + (1800 * (slot - 1)).astype("m8[s]"), hints, reading, convention),
            "slot": slot,
            "power_mw": table.numbers("val_previsao"),
        }
    )
    names = table.text("nom_usinapdp").astype("str").groupby(rows["site"]).last().dropna()
    wind = _under_site_codes(rows, names, hints, reading)
    return [Rows("forecasts", wind.assign(member="programming", source="ons"))]
