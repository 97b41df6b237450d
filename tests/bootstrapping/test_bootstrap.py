"""From an empty folder, against servers on loopback."""

import tomllib
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import fleet_files as files
from tests import support
from tests.fleet_files import ALFA_1, ALFA_2, LONE
from tests.open_data_server import OpenData
from tests.servers import serving, settings_for
from windscen.bootstrapping.schedule import keep_current
from windscen.bootstrapping.selection import select
from windscen.clock import utc_now

SERIES = {"CJU_ALFA": ("CONJ. ALFA", "-"), "CJU_BETA": ("CONJ. <B>ETA", "-"), "CESOLO": ("SOLO", LONE)}
MEMBERS = files.membership(
    ("CJU_ALFA", "Conj. Alfa", "RNA1", "Ventos do Açu", ALFA_1, "2020-01-01", None),
    ("CJU_BETA", "Conj. Beta", "RNA2", "Ventos do Sal", ALFA_2, "2020-01-01", None),
)
SIGA = files.siga(
    (ALFA_1, "Ventos do Açu", 50, -5.0, -36.2, "2019-06-01"),
    (ALFA_2, "Ventos do Sal", 50, -5.1, -36.3, "2019-06-01"),
    (LONE, "Solo", 50, -3.0, -40.0, "2015-01-01"),
    ("EOL.CV.RN.000009-9.01", "Unmetered", 2, -9.0, -39.0, "2015-01-01"),
)


def synthetic_fleet(first, last):
    """Every other day's noon is limited to 10 MW. SOLO's meter is dead."""
    wind = support.reanalysis("A", days=(last - first).days + 3, start=str(first))
    wind = wind.set_index(wind.time.dt.tz_localize(None)).wind_speed
    rows = files.constrained_off(SERIES, first, last)
    speed = wind[(rows.din_instante + pd.Timedelta("3h")).dt.floor("h")].to_numpy()
    available = 48 / (1 + np.exp(8.5 - speed - np.random.default_rng(0).normal(0, 0.3, len(rows))))
    available *= rows.id_ons != "CESOLO"
    limited = rows.din_instante.dt.hour.between(9, 14) & (rows.din_instante.dt.day % 2 == 0)
    rows = rows.assign(
        val_geracao=available.where(~limited, available.clip(upper=10)),
        val_geracaolimitada=np.where(limited, 10, np.nan),
        val_geracaoreferencia=available,
        cod_razaorestricao=np.where(limited, "ENE", ""),
    )
    served = {"siga": files.as_csv(SIGA), "RELACIONAMENTO_USINA_CONJUNTO.csv": files.as_csv(MEMBERS)}
    for month, own in rows.groupby(rows.din_instante.dt.strftime("%Y_%m")):
        served[f"RESTRICAO_COFF_EOLICA_{month}.parquet"] = files.as_parquet(own)
        sizes = files.capacity_factor(SERIES, *[own.din_instante.min()] * 2, 52.0)
        served[f"FATOR_CAPACIDADE-2_{month}.csv"] = files.as_csv(sizes)
    alfa = rows[rows.id_ons == "CJU_ALFA"]
    return OpenData(served, wind), 1 - alfa.val_geracao.sum() / alfa.val_geracaoreferencia.sum()


def test_it_survives_faults_resumes_and_then_downloads_nothing(cli, workspace):
    last = utc_now().date() - timedelta(days=2)
    first = (last - timedelta(days=125)).replace(day=1)
    provider, share_lost = synthetic_fleet(first, last)
    provider.faults = {
        f"EOLICA_{first:%Y_%m}": [(503, b""), (200, b"PAR1", {"Content-Length": 99}), (429, b"", {"Retry-After": 0})],
        "CONJUNTO": [(500, b"")],
        "latitude=-5": [b"<html>Maintenance</html>"],
    }
    with serving(provider) as server:
        (workspace.path / "windscen.toml").write_text(settings_for(server, "# mine\n[compute]\nworkers = 1"))
        attempts = [cli("bootstrap", "--from", first) for _ in range(3)]
        sent, provider.sent = provider.sent, []
        runs = workspace.runs.names()
        again = cli("bootstrap")
    assert [attempt.status for attempt in attempts] == [1, 1, 0], attempts[-1].err
    assert attempts[0].err.startswith("To download from ONS and ANEEL: up to") and "again later" in attempts[0].err
    assert len(sent) == len(set(sent))
    assert len({item[1] for item in sent if item[0] == "nasa_power"}) == 2  # ALFA and BETA share a cell
    assert (again.status, again.out, provider.sent, workspace.runs.names()) == (0, attempts[2].out, [], runs)
    assert "3 in service, with 156 MW" in again.out

    cuts, power = (windscen.open_run(workspace, name) for name in sorted(runs))
    assert float(cuts.share_lost.sel(site="CJU_ALFA")) == pytest.approx(share_lost, rel=0.15)
    assert {"CJU_ALFA", "CJU_BETA"} <= set(power.site.values)
    index = (workspace.path / "reports/index.html").read_text("utf-8")
    assert all(f'href="{name}.html"' in index for name in runs) and "CONJ. &lt;B&gt;ETA" in index
    settings = windscen.open_workspace(workspace.path).settings
    assert (settings.daily.fetch, settings.refresh.start) == (["capacity-factor", "constrained-off"], first)
    assert (workspace.path / "windscen.toml").read_text().startswith("# mine")


def test_real_files_give_a_conjunto_its_accounts_from_a_plants_ceg(configured):
    months = sorted(support.real("constrained_off").glob("*.parquet"))[-2:]
    served = {path.name: path.read_bytes() for path in months}
    served["siga"] = support.real("ons/siga-diario.wind-rows.csv").read_bytes()
    served["RELACIONAMENTO_USINA_CONJUNTO.csv"] = support.real(
        "ons/RELACIONAMENTO_USINA_CONJUNTO.excerpt.csv"
    ).read_bytes()
    towns = pd.read_parquet(support.real("nasa_power_towns/reanalysis.parquet")).query("site == 'fortaleza'")
    with serving(OpenData(served, towns.set_index(towns.time.dt.tz_localize(None)).wind_speed.astype(float))) as server:
        workspace = configured(settings_for(server, "[compute]\nworkers = 1"))
        summary = windscen.bootstrap(workspace, sites="EOL.CV.MA.033682-3.1, icaraizinho", start="2025-08-01")
    assert list(summary.site.values) == ["CEUCZ", "CJU_MAPLN"]
    assert float(summary.capacity_mw[0]) == 54.6 and 380 < summary.capacity_mw[1] < 440
    rows = pd.concat(map(pd.read_parquet, months)).query("id_ons == 'CJU_MAPLN' and val_geracaolimitada != ''")
    lost = (pd.to_numeric(rows.val_geracaoreferencia) - pd.to_numeric(rows.val_geracao)).clip(lower=0).sum() / 2
    run = windscen.open_run(workspace, summary.attrs["curtailment"])
    assert float(run.lost_by_reference_mwh.sel(site="CJU_MAPLN").sum()) == pytest.approx(lost, rel=0.01)


def test_a_wrong_address_is_named(cli, workspace):
    with serving(lambda _: (404, b"")) as server:
        (workspace.path / "windscen.toml").write_text(settings_for(server))
        done = cli("bootstrap", "--from", utc_now().date())
    assert done.status == 2 and done.err.endswith("check urls.ons in windscen.toml\n")


def test_sites_are_found_by_code_ceg_or_name_and_a_slip_gets_suggestions(workspace):
    for table in (MEMBERS, files.constrained_off(SERIES, "2024-01-01", "2024-01-01"), SIGA):
        files.ingest(workspace, table)
    with workspace.store.reading() as snapshot:
        for text in ("cju_alfa", "Conjunto Eólico Alfa", "RNA1", "EOL.CV.RN.000001-1.1", "ventos do acu"):
            assert select(snapshot, [text]) == ["CJU_ALFA"]
        with pytest.raises(windscen.WindscenError, match=r"did you mean CJU_ALFA \("):
            select(snapshot, ["Alpha"])
        with pytest.raises(windscen.WindscenError, match=r"did you mean RNA1 \(Ventos do Açu\), RNA2"):
            select(snapshot, ["Ventos do"])
        with pytest.raises(windscen.WindscenError, match="no generation of 'Unmetered'"):
            select(snapshot, ["Unmetered"])


def test_the_schedule_only_widens_and_keeps_the_users_choices(configured):
    workspace = configured('[daily]\nfetch = ["sintegre"]\n[refresh]\nrefit = false\nstart = 2010-01-01\n')
    windscen.ingest(workspace, "sites", support.sites("MINE"))
    path, today = workspace.path / "windscen.toml", utc_now().date()

    def after(sites):
        keep_current(windscen.open_workspace(workspace.path), path, sites, today)
        return tomllib.loads(path.read_text())

    after(["A"])
    settings = after(["B"])
    assert (settings["daily"]["fetch"][0], settings["refresh"]["sites"]) == ("sintegre", ["A", "B", "MINE"])
    assert (settings["refresh"]["refit"], settings["refresh"]["start"].year) == (False, 2010)
    assert after(None)["refresh"]["sites"] == after(["C"])["refresh"]["sites"] == []
