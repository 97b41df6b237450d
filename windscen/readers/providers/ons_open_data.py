"""ONS's open data: capacity factor, generation by plant, constrained-off, and programmed against forecast."""

from collections.abc import Callable
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import BRASILIA
from windscen.readers.base import Hints, NoWind, Reading, Rows
from windscen.readers.providers.siga import ons_ceg
from windscen.readers.tabular import fields, stamps
from windscen.readers.tabular.columns import Columns
from windscen.readers.tabular.headers import fold
from windscen.readers.tabular.registers import submarket_codes
from windscen.readers.tabular.sheet import Sheet

_CONVENTION = ZoneInfo(BRASILIA), "Brasília civil time, which ONS's files appear to use"


class _Table:
    """Columns by their ONS name, which is all that stays the same from year to year."""

    def __init__(self, sheet: Sheet, hints: Hints, reading: Reading, wanted: tuple[str, ...]) -> None:
        self.hints, self.reading, self.columns = hints, reading, Columns(sheet, hints, reading)
        self.at = {fold(name): at for at, name in enumerate(sheet.names) if fold(name) in wanted}
        for at in range(len(sheet.names)):
            name = fold(sheet.names[at])
            role = (
                "time"
                if name.startswith(("din_", "dat_"))
                else None
                if name.startswith(("val_", "flg_", "num_"))
                else "name"
            )
            self.columns.assign(at, role)
        self.columns.select((), self.at.values())
        if "nom_tipousina" in self.at:
            self._keep_wind()
        self.index = self.columns.cells.index

    def _keep_wind(self) -> None:
        kinds = self.text("nom_tipousina")
        is_wind = kinds.isin([kind for kind in kinds.cat.categories if fold(kind).startswith("eol")]).to_numpy()
        if not is_wind.any():
            raise NoWind("it has no wind plants")
        self.reading.drop(int((~is_wind).sum()), "row of a plant that is not wind")
        self.columns.cells = self.columns.cells[is_wind]

    def text(self, name: str) -> pd.Series:
        if name not in self.at:
            return pd.Series(frames.constant_label(None, len(self.columns.cells)), self.columns.cells.index)
        return self.columns.cells[self.at[name]]

    def numbers(self, name: str) -> np.ndarray:
        return self.columns.numbers(self.at[name]) if name in self.at else np.full(len(self.index), np.nan)

    def sites(self) -> pd.Series:
        """ONS's code, unless the plant is known only by its CEG, as sites from SIGA are."""
        codes = self.text("id_ons")
        self.reading.drop(int(codes.isna().sum()), "row without a plant code")
        ceg = self.text("ceg").groupby(codes).last().dropna().astype("str").map(ons_ceg)
        renamed = {
            code: ceg[code] for code in ceg.index if code not in self.hints.sites and ceg[code] in self.hints.sites
        }
        if renamed:
            self.reading.assume("plants are matched to the sites table by CEG")
        return codes.map(lambda code: renamed.get(code, code)).astype("category")

    def keys(self) -> pd.DataFrame:
        sites = self.sites()
        written = self.columns.dates("time")
        self.columns.require_filled("din_instante", np.isnat(written.wall))
        zone = self.hints.zone() if self.hints.timezone else _CONVENTION
        time = stamps.to_utc(written, zone, pd.DataFrame({"site": sites}), self.reading, drop_skipped=True)
        return pd.DataFrame({"site": sites, "time": time})

    def groups(self, keys: pd.DataFrame, conjunto: str) -> Rows:
        """Restrictions are published per conjunto, and its plants are known by its name."""
        table = (
            pd.DataFrame({"submarket": self.text("id_subsistema"), "conjunto": self.text(conjunto)})
            .groupby(keys["site"])
            .last()
        )
        names = table["conjunto"].astype("str").map(fold, na_action="ignore")
        return Rows("groups", table.assign(submarket=submarket_codes(table["submarket"]), conjunto=names).reset_index())


def _restrictions(table: _Table) -> list[Rows]:
    keys = table.keys()
    limit, reason = table.numbers("val_geracaolimitada"), table.text("cod_razaorestricao")
    curtailed = reason.notna().to_numpy() | ~np.isnan(limit)
    table.reading.assume("half hours with a limit or a reason for restriction are marked curtailed")
    power = keys.assign(
        power_mw=table.numbers("val_geracao"),
        curtailed=curtailed,
        reference_mw=table.numbers("val_geracaoreferencia"),
        limit_mw=limit,
        limit_reason=reason,
        limit_origin=table.text("cod_origemrestricao").where(curtailed),
    )
    return [Rows("observed_power", power), table.groups(keys, "nom_usina")]


def _restriction_details(table: _Table) -> list[Rows]:
    keys, speed = table.keys(), table.numbers("val_ventoverificado")
    flag = table.at.get("flg_dadoventoinvalido")
    invalid = table.columns.flags(flag) == 1 if flag is not None else np.zeros(len(keys), bool)
    table.reading.drop(int(invalid.sum()), "wind speed that ONS flags invalid")
    return [
        Rows("observed_power", keys.assign(power_mw=table.numbers("val_geracaoverificada"))),
        Rows("observed_wind", keys.assign(wind_speed=speed, height_m=np.float32(table.hints.height or 0))[~invalid]),
        table.groups(keys, "nom_conjuntousina"),
    ]


def _capacity_factors(table: _Table) -> list[Rows]:
    keys = table.keys()
    found = [Rows("observed_power", keys.assign(power_mw=table.numbers("val_geracaoverificada")))]
    place = {name: table.numbers(f"val_{name}secoletora") for name in ("latitude", "longitude")}
    place = {
        name: np.where(np.isnan(own), table.numbers(f"val_{name}pontoconexao"), own) for name, own in place.items()
    }
    plants = keys.assign(**place, total=table.numbers("val_capacidadeinstalada"), name=table.text("nom_usina_conjunto"))
    plants = plants.assign(submarket=table.text("id_subsistema"))[~keys["site"].isin(list(table.hints.sites))]
    plants = plants.dropna(subset=["site", "total"]).sort_values(["site", "time"])
    step = plants.groupby("site")["total"].diff()
    plants = plants.assign(
        capacity_mw=step.fillna(plants["total"]), start=plants["time"].dt.floor("D").where(step.notna())
    )[step != 0]
    if len(plants):
        table.reading.assume("plants that the sites table lacks are added to it")
        found.append(Rows("sites", plants.assign(submarket=submarket_codes(plants["submarket"]))))
    return found


def _generation(table: _Table) -> list[Rows]:
    return [Rows("observed_power", table.keys().assign(power_mw=table.numbers("val_geracao")))]


def _programming(table: _Table) -> list[Rows]:
    day, slot = table.columns.dates("time").wall, table.numbers("num_patamar")
    table.columns.require_filled("num_patamar from 1 to 48", ~np.isin(slot, np.arange(1, 49)))
    table.reading.assume(
        "each day's val_previsao is a forecast issued at that day's start; the file mixes wind and solar plants"
    )
    convention = None if table.hints.timezone else _CONVENTION
    issue, time = (
        fields.to_utc(day + (1800 * after).astype("m8[s]"), table.hints, table.reading, convention)
        for after in (0 * slot, slot - 1)
    )
    rows = pd.DataFrame(
        {
            "site": table.text("cod_usinapdp"),
            "issue_time": issue,
            "time": time,
            "power_mw": table.numbers("val_previsao"),
        }
    )
    return [Rows("forecasts", rows.assign(member="programming", source="ons"))]


_PLANT = ("id_ons", "ceg", "din_instante", "id_subsistema", "nom_tipousina")
_PLACE = tuple(f"val_{axis}{point}" for axis in ("latitude", "longitude") for point in ("secoletora", "pontoconexao"))
# The column that tells each data set, its name, its reader, and the other columns it reads.
_DATA_SETS: tuple[tuple[str, str, Callable[[_Table], list[Rows]], tuple[str, ...]], ...] = (
    (
        "val_ventoverificado",
        "constrained-off detail",
        _restriction_details,
        (*_PLANT, "flg_dadoventoinvalido", "val_geracaoverificada", "nom_conjuntousina"),
    ),
    (
        "val_geracaolimitada",
        "constrained-off",
        _restrictions,
        (*_PLANT, "val_geracao", "val_geracaoreferencia", "cod_razaorestricao", "cod_origemrestricao", "nom_usina"),
    ),
    (
        "val_capacidadeinstalada",
        "capacity factor",
        _capacity_factors,
        (*_PLANT, *_PLACE, "val_geracaoverificada", "nom_usina_conjunto"),
    ),
    ("val_previsao", "programmed against forecast", _programming, ("dat_programacao", "num_patamar", "cod_usinapdp")),
    ("val_geracao", "generation by plant", _generation, _PLANT),
)


def recognises(sheet: Sheet) -> bool:
    names = set(map(fold, sheet.names))
    keyed = {"id_ons", "din_instante"} <= names or {"dat_programacao", "num_patamar", "cod_usinapdp"} <= names
    return (keyed and any(mark in names for mark, *_ in _DATA_SETS)) or "val_irradianciaverificado" in names


def read(sheet: Sheet, hints: Hints, reading: Reading) -> Reading:
    names = set(map(fold, sheet.names))
    if "val_irradianciaverificado" in names or "fotovoltaica" in fold(reading.name):
        raise NoWind("it is about solar plants; take the EOLICA file of the same month")
    mark, title, reader, columns = next(entry for entry in _DATA_SETS if entry[0] in names)
    reading.format = f"ONS {title}"
    for rows in reader(_Table(sheet, hints, reading, (mark, *columns))):
        named = rows.frame["site"].notna()
        reading.rows.append(rows if named.all() else replace(rows, frame=rows.frame[named]))
    return reading
