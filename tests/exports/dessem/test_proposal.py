import pandas as pd
import pytest

import windscen
from tests import support
from tests.exports.deck_samples import dessem_deck
from tests.support import real
from windscen.exports.dessem import mapping, proposal, renovaveis
from windscen.inputs import fleet

SITES = {
    "CJU_A": "CONJ. EÓLICO SERRA AZUL II",
    "CJU_B": "CONJ. SERRA AZUL III",
    "CJU_C": "Conj. Vale Verde",
    "RNUEBV": "Boa Vista",
    "SMALL": "Pedra Branca",
    "SOUTH": "Coxilha",
    "XXCODE": "=1+1",
}
PLANTS = {
    "AASA2_CJSERRAAZUL2_00001_UEE": 30,
    "AASA2_CJSERRAAZUL2_00002_UEE": 10,
    "AASA4_CJ SERRA AZUL IV_00003_UEE": 20,  # a neighbour
    "AAVV _Vale Verde_00004_UEE": 5,  # one plant, not its conjunto
    "AABV _B.VISTA_00005_UEE": 6,
    "AABVS_Boa Vista_00006_UFV": 7,
    "AAPB _Pedra Branca_00007_UEE": 150,  # more than the site can give
    "AACX _Coxilha_00008_UEE": 8,  # in another submarket
    "XXCODE_Outro_00009_UEE": 9,
}


@pytest.fixture(scope="module")
def fleet_run():
    submarkets = ["S" if code == "SOUTH" else "NE" for code in SITES]
    workspace = windscen.from_tables(
        sites=support.sites(*SITES, name=list(SITES.values()), submarket=submarkets),
        curves=support.table_curves(*SITES),
        forecasts=support.forecasts(*SITES),
    )
    return workspace, windscen.scenarios_short(workspace, n=4)


def matched(table):
    return table.dropna(subset=["site", "plant"]).set_index("site").plant.to_dict()


def test_a_proposal_pairs_names_lists_the_rest_and_serves_as_the_mapping(fleet_run, tmp_path):
    workspace, run = fleet_run
    deck = dessem_deck(tmp_path / "deck.dat", PLANTS, day=8)
    (path,) = windscen.export(workspace, "dessem", run, tmp_path / "map.csv", deck=deck, propose=True)
    table = pd.read_csv(path)
    assert matched(table) == {"CJU_A": "AASA2", "RNUEBV": "AABV", "XXCODE": "XXCODE"}
    left = table[table.site.isna()].set_index("plant").plant_mean_mw
    assert left.to_dict() == {"AASA4": 20, "AAVV": 5, "AAPB": 150, "AACX": 8}
    left = table[table.plant.isna()].set_index("site").site_mean_mw
    assert list(left.index) == ["CJU_B", "CJU_C", "SMALL", "SOUTH"]
    assert left["SMALL"] == pytest.approx(float(run.power_mw.sel(site="SMALL").mean()), abs=0.06)
    assert "'=1+1" in set(table.site_name)

    (written,) = windscen.export(workspace, "dessem", run, tmp_path / "out", deck=deck, mapping=path)
    changed = set(deck.read_text().splitlines()) - set(written.read_text().splitlines())
    assert sorted(int(line.split(";")[1]) for line in changed) == [1, 2, 5, 9]


def test_a_proposal_keeps_the_users_rows(fleet_run, tmp_path):
    workspace, run = fleet_run
    deck = dessem_deck(tmp_path / "deck.dat", PLANTS, day=8)
    (mine := tmp_path / "mine.csv").write_text("site,plant,share\nCJU_B,AASA2,1\n")
    (path,) = windscen.export(workspace, "dessem", run, tmp_path / "new", deck=deck, mapping=mine, propose=True)
    assert path.name == "mapping.csv"
    assert matched(pd.read_csv(path)) == {"CJU_B": "AASA2", "RNUEBV": "AABV", "XXCODE": "XXCODE"}


@pytest.mark.parametrize(
    ("register", "expected"),
    [
        ("constrained_off", {"CJU_BABMC": "DSBMC", "CJU_BAMCS": "NLMCS", "CJU_BACAE": "IDCJCT"}),
        ("brazil_monthly", {"BAUENH": "DSUENH", "BAUESR": "DSUESE", "BAUEMC": "DSUEMA"}),
    ],
)
def test_a_real_fleet_against_a_real_deck(register, expected):
    workspace = windscen.from_tables(sites=pd.read_csv(real(f"{register}/sites.csv")))
    with workspace.store.reading() as snapshot:
        sites = list(fleet.load_sites(snapshot).values())
    deck = renovaveis.Deck(real("decks/dessem/renovaveis_toy.dat"), pd.Timestamp("2021-02-04"))
    assert matched(proposal.propose(deck, sites, [], pd.Series(), {}).replace("", None)) == expected


def test_a_conjunto_that_the_deck_lists_plant_by_plant_is_shared_out_by_capacity(tmp_path):
    conjunto = fleet.Site("CJU_C", "Conj. Vale Verde", increments=((0, 100),))
    members = [
        fleet.Site(f"P{size}", name, conjunto="CJU_C", increments=((0, size),))
        for name, size in (("Vale Verde 1", 20), ("Vale Verde 2", 30), ("Outra", 50))
    ]
    plants = {"AAV1_VALE VERDE I_00001_UEE": 5, "AAV2_VALE VERDE II_00001_UEE": 5}
    deck = renovaveis.Deck(dessem_deck(tmp_path / "deck.dat", plants), pd.Timestamp("2021-02-04"))
    table = proposal.propose(deck, [conjunto], members, pd.Series(), {})
    assert table[["site", "plant", "share"]].to_numpy().tolist() == [["CJU_C", "AAV1", 0.2], ["CJU_C", "AAV2", 0.3]]


def test_an_alias_stands_for_its_site_in_a_deck_and_in_a_table(tmp_path):
    sites = [fleet.Site("CJU_A", aliases=("AASA2", "5")), fleet.Site("CJU_B", aliases=("OLD", "3"))]
    deck = renovaveis.Deck(dessem_deck(tmp_path / "deck.dat", PLANTS), pd.Timestamp("2021-02-04"))
    assert mapping.links_by_code(deck, sites, []) == [mapping.Link(site="CJU_A", plant="AASA2", share=1)]
    assert mapping.under_run_codes([mapping.Link(site="old", plant="X")], sites)[0].site == "CJU_B"


def test_a_usual_start_does_not_make_names_alike(tmp_path):
    plants = {"AAJ6_VENTOS DE SANTA JOANA VI_00001_UEE": 5}
    deck = renovaveis.Deck(dessem_deck(tmp_path / "deck.dat", plants), pd.Timestamp("2021-02-04"))
    table = proposal.propose(deck, [fleet.Site("A", "Ventos de Santa Ângela 06")], [], pd.Series(), {})
    assert list(table.match) == ["none", "none"]
