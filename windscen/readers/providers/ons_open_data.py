"""ONS's open data: constrained-off, capacity factor and generation by plant, and the way to its other data sets."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from windscen import frames
from windscen.readers.base import Hints, NoWind, Reading, Rows
from windscen.readers.providers import ons_membership, ons_programming
from windscen.readers.providers.ons_table import OnsSeries
from windscen.readers.tabular.headers import fold
from windscen.readers.tabular.sheet import Sheet

_WIND = "val_ventoverificado"


def _restrictions(table: OnsSeries) -> list[Rows]:
    limit, reason = table.numbers("val_geracaolimitada"), table.text("cod_razaorestricao")
    curtailed = reason.notna().to_numpy() | ~np.isnan(limit)
    table.reading.assume("half hours with a limit or a reason for restriction are marked curtailed")
    generation, reference = table.numbers("val_geracao"), table.numbers("val_geracaoreferencia")
    table.size(reference)
    power = table.power(
        power_mw=generation,
        curtailed=curtailed,
        reference_mw=reference,
        limit_mw=limit,
        limit_reason=reason,
        limit_origin=table.text("cod_origemrestricao").where(curtailed),
    )
    return [power, table.groups("nom_usina"), table.listings(generation, name=table.text("nom_usina"))]


def _restriction_details(table: OnsSeries) -> list[Rows]:
    reading, generation = table.reading, table.numbers("val_geracaoverificada")
    invalid = table.flags("flg_dadoventoinvalido") == 1
    reading.drop(int(invalid.sum()), "wind speed that ONS flags invalid")
    wind = table.keys.assign(
        wind_speed=table.numbers(_WIND),
        height_m=np.float32(table.hints.height or 0),
        sensor=frames.constant_label(_WIND, len(invalid)),
    )
    reading.withdrawals.append(table.withdrawal("observed_wind", "sensor", _WIND))
    curtailed = table.flags("flg_geracaorestrita")
    if np.isnan(curtailed).all():
        reading.warnings.append(
            "it does not mark limited half hours, so they count as free until the constrained-off file of the same "
            "month is in too (`windscen fetch constrained-off`)"
        )
    else:
        reading.assume("half hours with flg_geracaorestrita are marked curtailed")
    listings = table.listings(
        generation,
        name=table.text("nom_usina"),
        conjunto=table.text("nom_conjuntousina"),
        conjunto_code=table.text("id_ons_conjuntousina"),
    )
    return [
        table.power(power_mw=generation, curtailed=curtailed),
        Rows("observed_wind", wind[~invalid]),
        table.groups("nom_conjuntousina"),
        listings,
    ]


def _capacity_factors(table: OnsSeries) -> list[Rows]:
    generation, capacity = table.numbers("val_geracaoverificada"), table.numbers("val_capacidadeinstalada")
    table.size(capacity)
    place = {}
    for axis in ("latitude", "longitude"):
        substation = table.numbers(f"val_{axis}secoletora")
        point = table.numbers(f"val_{axis}pontoconexao")
        place[axis] = np.where(np.isnan(substation) | (substation == 0), point, substation)
    is_placed = (abs(place["latitude"]) <= 90) & (abs(place["longitude"]) <= 180) & (place["longitude"] != 0)
    place = {axis: np.where(is_placed, degrees, np.nan) for axis, degrees in place.items()}
    table.reading.assume("its capacities and positions go to the sites table, but for sites that you listed yourself")
    listings = table.listings(generation, name=table.text("nom_usina_conjunto"), capacity_mw=capacity, **place)
    return [table.power(power_mw=generation), listings]


def _generation(table: OnsSeries) -> list[Rows]:
    generation = table.numbers("val_geracao")
    return [table.power(power_mw=generation), table.listings(generation, name=table.text("nom_usina"))]


@dataclass(frozen=True)
class _DataSet:
    mark: str  # the column that tells it from those listed after it
    title: str
    source: str  # one of schema.ONS_SERIES
    read: Callable[[OnsSeries], list[Rows]]
    columns: tuple[str, ...]


_PLANT = ("id_ons", "ceg", "din_instante", "id_subsistema", "nom_tipousina", "nom_usina")
_PLACE = tuple(f"val_{axis}{point}" for axis in ("latitude", "longitude") for point in ("secoletora", "pontoconexao"))
_DATA_SETS = (
    _DataSet(
        _WIND,
        "constrained-off detail",
        "constrained-off-detail",
        _restriction_details,
        (
            *("flg_dadoventoinvalido", "flg_geracaorestrita", "val_geracaoverificada"),
            *("nom_conjuntousina", "id_ons_conjuntousina"),
        ),
    ),
    _DataSet(
        "val_geracaolimitada",
        "constrained-off",
        "constrained-off",
        _restrictions,
        ("val_geracao", "val_geracaoreferencia", "cod_razaorestricao", "cod_origemrestricao"),
    ),
    _DataSet(
        "val_capacidadeinstalada",
        "capacity factor",
        "capacity-factor",
        _capacity_factors,
        (*_PLACE, "val_geracaoverificada", "nom_usina_conjunto"),
    ),
    _DataSet("val_geracao", "generation by plant", "generation", _generation, ()),
)


def _data_set(names: set[str]) -> _DataSet | None:
    keyed = {"id_ons", "din_instante"} <= names
    return next((data_set for data_set in _DATA_SETS if keyed and data_set.mark in names), None)


def recognises(sheet: Sheet) -> bool:
    names = set(map(fold, sheet.names))
    others = names >= ons_programming.COLUMNS or names >= ons_membership.COLUMNS
    return others or _data_set(names) is not None or "val_irradianciaverificado" in names


def read(sheet: Sheet, hints: Hints, reading: Reading) -> Reading:
    names = set(map(fold, sheet.names))
    if "val_irradianciaverificado" in names or "fotovoltaica" in fold(reading.name):
        raise NoWind("it is about solar plants; take the EOLICA file of the same month")
    if data_set := _data_set(names):
        reading.format = f"ONS {data_set.title}"
        wanted = (data_set.mark, *_PLANT, *data_set.columns)
        found = data_set.read(OnsSeries(sheet, hints, reading, wanted, data_set.source))
    elif names >= ons_programming.COLUMNS:
        found = ons_programming.read(sheet, hints, reading)
    else:
        found = ons_membership.read(sheet, hints, reading)
    for rows in found:
        named = rows.frame["site"].notna()
        reading.rows.append(rows if named.all() else replace(rows, frame=rows.frame[named]))
    return reading
