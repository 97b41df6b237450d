import numpy as np
import pytest

import windscen
from tests import samples, support
from tests.samples import half_hours
from tests.support import read_text, rows_of

MAPPING = """
[[sintegre.members]]
role = "wind"
pattern = "Ventos/{member}_{date}.txt"
columns = ["site"]

[[sintegre.members]]
role = "weights"
pattern = "Pesos.txt"
columns = ["site", "member"]

[[sintegre.members]]
role = "curves"
pattern = "Curvas/{site}.txt"
orientation = "columns"
skip_lines = 1
columns = ["slot", "alfa", "beta", "B", "T", "b", "S", "Vmid", "Ven", "Vdesv", "Germax", "Germin"]
"""
EXTRA = {
    f"Ventos/{model}_20210208.txt": half_hours("P1", level) for model, level in (("GFS", 7), ("ECMWF1", 8), ("BAM", 20))
}
EXTRA["Pesos.txt"] = "P1;GFS;0,5\nP1;ECMWF1;0,5\nP1;BAM;0\n"
EXTRA["Curvas/P1.txt"] = "titulo\n" + "".join(f"{slot};1;0;0.01;0.97;0.8;1.3;0.1;7;1.9;96;1\n" for slot in range(48))
EXTRA["Dados das Usinas.txt"] = "".join(
    f'"RNABC{n}_AÇU";" 30.0";" -05.2";" -35.9";20140329;1;"NE";20140403;"NE";0\n' for n in (1, 2)
)


def ingest_deck(workspace, content):
    (path := workspace.path / "deck.zip").write_bytes(content)
    return windscen.ingest(workspace, "sintegre", path)[0]


def test_a_deck_gives_half_hourly_power_and_a_reissue_replaces_it(workspace):
    ingest_deck(workspace, samples.deck("20210207"))
    ingest_deck(workspace, samples.deck())
    ingest_deck(workspace, samples.deck(plants=["RNABC1_X"], level=20, days=1))
    rows = windscen.dump(workspace, "forecasts")
    today = rows[rows.issue_time == support.ISSUE]
    assert (len(rows), set(today.site), today.time.min()) == (192 + 48, {"RNABC1"}, support.ISSUE)
    assert np.allclose(today.power_mw, 20 + np.arange(48) / 100)


def test_the_solar_deck_is_recognised(workspace):
    solar = "Usina;05:00;05:30;06:00\nBAXYZ_SOL;0;1;2\n"
    with pytest.raises(windscen.WindscenError, match="solar deck"):
        ingest_deck(workspace, samples.zipped({"Deck_Previsao_20210208/Previsoes_NE_20210208_20210208.txt": solar}))


def test_a_kept_deck_read_again_with_a_mapping_gives_scenarios_by_point(workspace, configured):
    windscen.ingest(workspace, "sites", support.sites("RNABC1", hub_height_m=110.0))
    ingest_deck(workspace, samples.deck(extra=EXTRA))
    (kept,) = (workspace.path / "archive/sintegre").rglob("*.zip")
    listing = {name.rpartition("/")[2]: rest for name, *rest in windscen.inspect(kept, workspace=workspace).members}
    assert listing["GFS_20210208.txt"] == ["1 × 49", "not read"]
    workspace = configured(MAPPING)
    windscen.ingest(workspace, "sintegre", kept)
    assert list(windscen.scenarios_short(workspace, n=5).site.values) == ["P1"]  # its plants would count twice
    run = windscen.scenarios_short(workspace, n=200, horizon=23, method="paper")
    assert (list(run.site.values), float(run.capacity_mw[0])) == (["P1"], 60)
    assert float(run.wind_speed.mean()) == pytest.approx(7.73, abs=0.1)
    assert 40 < run.power_mw.mean() <= 60
    first = windscen.dump(workspace, "sites").iloc[0]
    assert (first["name"], first.hub_height_m, first.cluster) == ("AÇU", 110, "P1")


def test_constrained_off_marks_curtailment_and_drops_invalid_wind(tmp_path):
    plain = "id_ons;din_instante;val_geracao;val_geracaolimitada;cod_razaorestricao;dsc_restricao\n"
    plain += 'C1 ;2026-08-01 07:00:00;124.277;141;ENE;"two\nlines"\nC1 ;2026-08-01 07:30:00;130;;;\n'
    rows = rows_of(read_text(tmp_path, plain), "observed_power")
    assert (list(rows.site), list(rows.curtailed), str(rows.time[0])) == (["C1"] * 2, [1, 0], "2026-08-01 10:00:00")
    detail = "id_ons;din_instante;val_ventoverificado;flg_dadoventoinvalido;val_geracaoverificada\n"
    reading = read_text(tmp_path, detail + "U;2026-08-01 00:00:00;5.079;0.0;4\nU;2026-08-01 00:30:00;9;1.0;7\n")
    assert list(rows_of(reading, "observed_wind").wind_speed) == [pytest.approx(5.079)]
    assert list(rows_of(reading, "observed_power").power_mw) == [4, 7]


def test_capacity_factor_keeps_wind_and_matches_siga_sites_by_ceg(workspace, tmp_path):
    siga = (
        "CodCEG;SigTipoGeracao;NomEmpreendimento;SigUFPrincipal;DscFaseUsina;DatEntradaOperacao;MdaPotenciaOutorgadaKw;"
    )
    siga += "MdaPotenciaFiscalizadaKw;NumCoordNEmpreendimento;NumCoordEEmpreendimento\n"
    (tmp_path / "siga.csv").write_text(
        siga + "EOL.1-2.1;EOL;Açu;RN;Operação;1900-01-03;31500,00;31500;,00000000;,00000000\n", "utf-8"
    )
    lines = ["nom_tipousina;id_ons;ceg;din_instante;val_geracaoverificada;val_capacidadeinstalada"]
    lines += ["Eólica;U1;EOL.1-2.01;2024-01-01 00:00:00;9;31.5", "Solar;S1;-;2024-01-01 00:00:00;0;9"]
    lines += ["Eólica;C1;-;2024-01-01 00:00:00;5;50", "Eólica;C1;-;2024-01-05 00:00:00;6;80"]
    (tmp_path / "factor.csv").write_text("\n".join(lines), "utf-8")
    windscen.ingest(workspace, "sites", tmp_path / "siga.csv")
    windscen.ingest(workspace, "observations", tmp_path / "factor.csv")
    assert list(windscen.dump(workspace, "observations").site) == ["C1", "C1", "EOL.1-2.01"]
    sites = windscen.dump(workspace, "sites")
    assert list(sites.capacity_mw) == [50, 30, 31.5]
    assert sites.iloc[2][["latitude", "start"]].isna().all()


def test_programming_is_a_forecast(tmp_path):
    text = (
        "dat_programacao;num_patamar;cod_usinapdp;nom_usinapdp;val_previsao;val_programado\n20241001;48;X1;Um;12.5;10\n"
    )
    (row,) = rows_of(read_text(tmp_path, text)).itertuples()
    assert (str(row.issue_time), str(row.time), row.power_mw) == ("2024-10-01 03:00:00", "2024-10-02 02:30:00", 12.5)


def test_an_error_cell_on_a_weol_files_first_line_is_no_header(tmp_path):
    text = "20170101;#DIV/0!;" + ";".join(["5.5"] * 47) + "\n20170102;" + ";".join(["6.5"] * 48) + "\n"
    assert len(support.rows_of(support.read_text(tmp_path, text, name="U1_Ven_Prev.txt"))) == 95
