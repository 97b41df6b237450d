"""ONS's list of which plant belonged to which conjunto, and when."""

import pandas as pd

from windscen.readers.base import Hints, Reading, Rows
from windscen.readers.providers.ons_table import OnsTable, plant_cegs
from windscen.readers.tabular.registers import submarket_codes
from windscen.readers.tabular.sheet import Sheet
from windscen.schema import MEMBERSHIP

COLUMNS = {"id_ons_conjunto", "id_ons_usina", "dat_iniciorelacionamento"}
_OPTIONAL = ("dat_fimrelacionamento", "nom_conjunto", "nom_usina", "ceg", "id_subsistema", "nom_tipousina")


def read(sheet: Sheet, hints: Hints, reading: Reading) -> list[Rows]:
    reading.format = "ONS membership of conjuntos"
    table = OnsTable(sheet, hints, reading, (*COLUMNS, *_OPTIONAL))
    plants = pd.DataFrame(
        {
            "site": table.sites("id_ons_usina").astype("str"),
            "start": table.days("dat_iniciorelacionamento"),
            "end": table.days("dat_fimrelacionamento"),
            "name": table.text("nom_usina").astype("str"),
            "ceg": plant_cegs(table.text("ceg")),
            "submarket": submarket_codes(table.text("id_subsistema")),
            "conjunto": table.text("nom_conjunto").astype("str"),
            "conjunto_code": table.text("id_ons_conjunto").astype("str"),
        }
    )
    plants["end"] += pd.Timedelta(days=1)  # ONS gives the last day inside
    # Of two memberships that begin on one day, the longer comes last, and is kept.
    plants = plants.sort_values("end", kind="stable", na_position="last")
    members = plants.groupby("conjunto_code")
    conjuntos = pd.DataFrame(
        {
            "start": members["start"].min(),
            "end": members["end"].last(skipna=False),
            "name": members["conjunto"].last(),
            "submarket": members["submarket"].last(),
        }
    )
    listings = pd.concat([plants, conjuntos.rename_axis("site").reset_index()], ignore_index=True)
    return [Rows("listings", listings.assign(source=MEMBERSHIP), replaces=("site", "source"))]
