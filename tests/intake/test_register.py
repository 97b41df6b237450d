import numpy as np
import pandas as pd
import pytest

import windscen
from tests import fleet_files as files
from tests import support
from tests.fleet_files import ALFA_1, ALFA_2, LONE, ingest, register, stored
from windscen.inputs import fleet, observations

ALFA = {"CJU_ALFA": ("CONJ. ALFA", "-")}
PLANTS = {"RNA1": ("Alfa 1", ALFA_1), "RNA2": ("Alfa 2", ALFA_2)}
SOLO = {"CESOLO": ("SOLO", LONE)}
MEMBERS = files.membership(
    ("CJU_ALFA", "Conj. Alfa", "RNA1", "Alfa 1", ALFA_1, "2020-01-01", None),
    ("CJU_ALFA", "Conj. Alfa", "RNA2", "Alfa 2", ALFA_2, "2020-01-01", "2024-01-02"),
    ("CJU_BETA", "Conj. Beta", "RNA2", "Alfa 2", ALFA_2, "2024-01-03", None),
)
SIGA = files.siga(
    (ALFA_1, "Alfa 1", 30, -5.0, -36.0, "2019-06-01"),
    (ALFA_2, "Alfa 2", 10, -5.4, -36.4, "2021-06-01"),
    (LONE, "Solo", 25, -3.0, -40.0, "2015-01-01"),
)


def capacities(site, *days):
    return list(site.capacity_at(pd.DatetimeIndex(days)))


def chosen(workspace, wanted=None, **options):
    sites = register(workspace)
    units, left_out = fleet.choose_units(sites, sites, wanted, "site", "data", **options)
    return [unit.code for unit in units], left_out


def free_hours(workspace, code):
    with workspace.store.reading() as snapshot:
        return np.isfinite(observations.observed_power(snapshot, [code])[code][1].values)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0)])
def test_any_order_of_files_gives_one_site_for_each_conjunto_and_lone_plant(workspace, order):
    tables = [files.constrained_off(ALFA | SOLO, "2024-01-01", "2024-01-02"), MEMBERS, SIGA]
    for place in order:
        ingest(workspace, tables[place])
    ingest(workspace, files.constrained_off(ALFA | SOLO, "2024-01-03", "2024-01-04"))
    sites, (solo,) = register(workspace), chosen(workspace, [LONE.replace(".01", ".1")])[0]
    assert chosen(workspace, ["CESOLO"])[0] == [solo]
    assert sorted(chosen(workspace)[0]) == sorted(["CJU_ALFA", "CJU_BETA", solo])
    assert stored(workspace, "observed_power").groupby("site").size().to_dict() == {"CJU_ALFA": 192, solo: 192}
    assert (sites[solo].capacity_mw, sites[solo].latitude) == (25, -3)
    assert capacities(sites["CJU_ALFA"], "2019-12-31", "2020-01-01", "2024-01-02", "2024-01-03") == [0, 30, 40, 30]
    assert (sites["CJU_BETA"].capacity_mw, sites["CJU_BETA"].latitude, sites["CJU_BETA"].submarket) == (10, -5.4, "NE")
    before = windscen.dump(workspace, "sites")
    windscen.rebuild(workspace)
    pd.testing.assert_frame_equal(windscen.dump(workspace, "sites"), before)


def test_a_plant_and_its_conjunto_are_never_counted_together_unless_both_are_named(workspace):
    ingest(workspace, MEMBERS)
    ingest(workspace, SIGA)
    assert chosen(workspace)[1] == dict.fromkeys(PLANTS, "counted in its conjunto")
    assert chosen(workspace, ["RNA1", "CJU_ALFA"])[0] == ["CJU_ALFA", "RNA1"]
    windscen.ingest(workspace, "sites", support.sites("RNA1"))
    assert chosen(workspace)[0] == ["CJU_BETA", LONE, "RNA1"]


def test_two_codes_with_one_ceg_stay_two_series_and_count_once(workspace):
    twins = {"RNA1": ("Alfa 1", ALFA_1), "RNA01": ("Alfa 9", ALFA_1)}
    ingest(workspace, SIGA)
    ingest(
        workspace, files.membership(*(("CJU_ALFA", "Alfa", code, *twins[code], "2020-01-01", None) for code in twins))
    )
    ingest(workspace, files.detail(twins, "2024-01-01", "2024-01-01", "Alfa", val_geracaoverificada=np.arange(96) / 9))
    assert stored(workspace, "observed_power").site.nunique() == 2
    assert register(workspace)["CJU_ALFA"].capacity_mw == 30


def test_a_growing_conjunto_keeps_its_output_and_its_capacity_follows_in_any_order(workspace):
    ingest(workspace, files.capacity_factor(ALFA, "2024-02-01", "2024-02-02", 5.0))
    ingest(
        workspace,
        files.constrained_off(ALFA, "2024-06-01", "2024-06-01", val_geracao=250.0, val_geracaoreferencia=260.0),
    )
    grown = files.capacity_factor(
        ALFA, "2024-05-01", "2024-05-02", np.repeat([100.0, 300.0], 24), val_geracaoverificada=90.0
    )
    assert ingest(workspace, grown).warnings == []
    ingest(workspace, files.capacity_factor(ALFA, "2024-01-01", "2024-01-02", 4.0))
    days = "2023-01-01", "2024-02-01", "2024-05-01", "2024-05-02"
    assert capacities(register(workspace)["CJU_ALFA"], *days) == [4, 5, 100, 300]
    assert stored(workspace, "observed_power").power_mw.value_counts().to_dict() == {3: 96, 90: 48, 250: 48}
    ingest(workspace, grown.assign(val_capacidadeinstalada=120.0))
    assert capacities(register(workspace)["CJU_ALFA"], *days) == [4, 5, 120, 120]


def test_the_users_rows_are_left_alone(workspace):
    windscen.ingest(workspace, "sites", support.sites("CJU_ALFA", "CESOLO", latitude=-1.0, longitude=-40.0))
    before = windscen.dump(workspace, "sites")
    ingest(workspace, files.capacity_factor(ALFA | SOLO, "2024-01-01", "2024-01-01", 5.0))
    ingest(workspace, SIGA.tail(1))
    pd.testing.assert_frame_equal(windscen.dump(workspace, "sites"), before)


def test_a_conjunto_whose_plants_are_partly_known_is_sized_by_its_output(workspace):
    ingest(workspace, MEMBERS.head(1))
    ingest(workspace, SIGA)
    rows = files.constrained_off(ALFA, "2024-01-01", "2024-01-02", val_geracao=400.0, val_geracaoreferencia=400.0)
    ingest(workspace, rows)
    assert register(workspace)["CJU_ALFA"].capacity_mw == 400


def test_a_code_ends_when_the_fleets_files_go_on_without_it_but_not_when_an_extract_does(workspace):
    others = {f"CJU_{number}": (f"CONJ. {number}", "-") for number in range(12)}
    ingest(workspace, files.capacity_factor(ALFA | others, "2024-01-31", "2024-01-31", 50.0))
    ingest(workspace, files.capacity_factor({"CJU_0": others["CJU_0"]}, "2024-02-20", "2024-02-20", 50.0))
    assert not any(site.has_ended for site in register(workspace).values())
    ingest(workspace, files.capacity_factor(others, "2024-02-20", "2024-02-20", 50.0))
    assert capacities(register(workspace)["CJU_ALFA"], "2024-01-31", "2024-02-01") == [50, 0]
    assert chosen(workspace, in_service=True)[1] == {"CJU_ALFA": "its code has ended"}
    assert chosen(workspace, ["CJU_ALFA"], in_service=True)[0] == ["CJU_ALFA"]
    assert "CJU_ALFA" in chosen(workspace)[0]


def test_plants_keep_their_marks_when_their_conjunto_is_renamed(workspace):
    ingest(workspace, files.constrained_off(ALFA, "2024-01-01", "2024-01-01", val_geracaolimitada=20.0))
    receipt = ingest(workspace, files.detail(PLANTS, "2024-01-01", "2024-01-02", "Conj. Eólico Alfa"))
    assert "does not mark limited half hours" in receipt.warnings[0]
    ingest(workspace, files.constrained_off({"CJU_ALFA": ("CONJ. OMEGA", "-")}, "2024-01-02", "2024-01-02"))
    assert list(free_hours(workspace, "RNA1")) == [False] * 24 + [True] * 24


def test_a_plant_takes_a_conjuntos_marks_only_while_it_is_a_member(workspace):
    ingest(workspace, MEMBERS)
    ingest(workspace, files.constrained_off(ALFA, "2024-01-02", "2024-01-03", val_geracaolimitada=20.0))
    for day, conjunto in (("2024-01-02", "Conj. Alfa"), ("2024-01-03", "Conj. Beta")):
        ingest(workspace, files.detail({"RNA2": PLANTS["RNA2"]}, day, day, conjunto))
    assert list(free_hours(workspace, "RNA2")) == [False] * 24 + [True] * 24


def test_the_detail_files_own_mark_counts(workspace):
    rows = files.detail(SOLO, "2026-09-01", "2026-09-01", None, flg_geracaorestrita=np.repeat([1.0, 0.0], 24))
    assert not any("mark" in warning for warning in ingest(workspace, rows).warnings)
    assert list(free_hours(workspace, "CESOLO")) == [False] * 12 + [True] * 12


def programming(**plants):
    daylight = np.isin(np.arange(48), range(12, 36))
    return pd.concat(
        pd.DataFrame({"dat_programacao": "20241001", "num_patamar": range(1, 49), "cod_usinapdp": f"{code}   "}).assign(
            nom_usinapdp=name, val_previsao=10.0 * (daylight | is_wind)
        )
        for code, (name, is_wind) in plants.items()
    )


def test_programming_is_linked_by_name_or_alias_and_loses_its_solar_plants(workspace):
    ingest(workspace, files.constrained_off(ALFA | SOLO, "2024-01-01", "2024-01-01"))
    day = programming(P1=("CJE ALFA", True), P2=("CJ ALFA", False), P3=("SL NORTE", True), P4=("SL SUL", True))
    assert "P3 (SL NORTE), P4 (SL SUL) match no site" in ingest(workspace, day).warnings[0]
    assert set(stored(workspace, "forecasts").site) == {"CJU_ALFA", "P3", "P4"}
    ingest(workspace, pd.DataFrame({"site": LONE, "alias": ["P3", "P4"]}))
    ingest(workspace, day.assign(dat_programacao="20241002"))
    later = stored(workspace, "forecasts").query("issue_time > '2024-10-02'")
    assert later.groupby("site").power_mw.mean().to_dict() == {"CESOLO": 20, "CJU_ALFA": 10}


def test_a_site_cannot_become_anothers_alias(workspace):
    windscen.ingest(workspace, "sites", support.sites("A", "B"))
    with pytest.raises(windscen.WindscenError, match="line 2: B is a site of its own"):
        ingest(workspace, pd.DataFrame({"site": ["A"], "alias": "B"}))


def test_real_files_show_25_ended_codes(workspace):
    folder = support.real("constrained_off")
    months = [pd.read_parquet(file, columns=["id_ons", "ceg", "din_instante"]) for file in folder.glob("*.parquet")]
    rows = pd.concat(months).sort_values("din_instante").groupby("id_ons").nth([0, -1])
    ingest(workspace, rows.assign(val_geracao=1.0, val_geracaolimitada=None))
    windscen.ingest(workspace, "sites", *(next(folder.parent.glob(f"ons/{name}*")) for name in ("RELA", "siga")))
    sites = register(workspace)
    assert sum(site.has_ended for site in sites.values()) == 25
    assert pd.Timestamp(sites["CJU_BAABL"].end, unit="s") == pd.Timestamp("2024-10-30")
    assert (sites["CEUCZ"].capacity_mw, sites["BAEABL"].conjunto) == (54.6, "CJU_BA4EPND")
