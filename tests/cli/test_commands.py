import json
import subprocess
import sys

import pandas as pd
import pytest

import windscen
from tests import support

TABLES = {
    "sites": support.sites("-A", "B", name=["Água", "=1+1"], start=["2020-03-01", None]),
    "reanalysis": support.reanalysis("A", days=2).assign(height_m=50, wind_direction=91.5),
    "observations": support.reanalysis("A", days=2).assign(power_mw=3.25, curtailed=[0, 1] * 24),
    "forecasts": support.forecasts("A").assign(weight=0.2),
    "curves": support.logistic_curves(["A"], pd.date_range("2021-02-08", periods=1)),
    "monthly": pd.DataFrame({"time": ["2020-01", "2020-02"], "A": [7.5, 8], "B": [6, 6.25]}),
    "inflows": pd.DataFrame({"post": 169, "time": ["2020-01-01", "2020-02-01"], "flow_m3s": [2713, 1297]}),
}


@pytest.mark.parametrize("kind", TABLES)
def test_what_dump_prints_ingests_to_the_same_table(cli, tmp_path, kind):
    TABLES[kind].to_csv(tmp_path / "in.csv", index=False)
    assert cli("ingest", kind, tmp_path / "in.csv").status == 0
    (tmp_path / "out.csv").write_text(text := cli("dump", kind).out, "utf-8")
    assert len(text.splitlines()) == 1 + (4 if kind == "monthly" else len(TABLES[kind]))
    assert "already held" in cli("ingest", kind, tmp_path / "out.csv").out


def test_ingest_says_which_zone_it_used(cli, tmp_path):
    def stamps():
        return [line.split(",")[1] for line in cli("dump", "reanalysis").out.split()[1:]]

    (file := tmp_path / "in.csv").write_text("site,time,wind_speed\nA,2020-01-01 00:00,5\n")
    assert "UTC-3 (the workspace's zone)" in cli("ingest", "reanalysis", file).out
    assert stamps() == ["2020-01-01T03:00:00Z"]
    assert "UTC (--timezone)" in cli("ingest", "reanalysis", file, "--timezone", "UTC").out
    assert stamps() == ["2020-01-01T00:00:00Z"], "the copy in the wrong zone is taken back"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ingest forecasts nowhere.csv", "nowhere.csv: no such file"),
        ("ingest winds x.csv", "choose from sites"),
        ("dump inflows", "the store has no inflows"),
        ("scenarios short --horizon 999", "from 1 to 240"),
        ("scenarios short -n 0", "number of scenarios"),
        ("scenarios short --sites Z", "there is no site Z"),
        ("scenarios short --issue 08/02/2021", "write it like"),
        ("scenarios short --issue 2020-01-01", "stored issues include 2021-02-08"),
        ("scenarios short --name ../up", "cannot name a run"),
        ("scenarios short --by cluster", "no site has a cluster"),
        ("scenarios short --workers 0", "--workers must be"),
        ("report nothing", "there is no run named"),
    ],
)
def test_mistakes_give_status_2_and_one_line(loaded, cli, arguments, cause):
    done = cli(*arguments.split())
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert cause in done.err


def test_a_wrong_setting_is_named(workspace, cli):
    (workspace.path / "windscen.toml").write_text("[short]\nhorizon = 3")
    assert "short.horizon: there is no such setting" in cli("status").err


def test_status_shows_gaps_and_staleness(loaded, cli):
    windscen.ingest(loaded, "reanalysis", support.reanalysis("A", days=1, start="2019-08-01"))
    assert "reanalysis of A (table) lacks 285 hours" in cli("status").out
    done = cli("status", "--json")
    assert done.status == 1
    assert "the latest forecast is from 2021-02-08" in json.loads(done.out)["problems"][0]


def test_help_imports_no_heavy_library():
    code = "import sys, windscen.cli.main; print({'numpy', 'pandas', 'prefect', 'dask', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"
