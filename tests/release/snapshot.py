"""A small synthetic workspace with every table and every kind of run, and a record of what it holds.

`python -m tests.release.snapshot OUT.zip` writes one. Do so once for each new format version.
"""

import hashlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import windscen
from tests import fleet_files, samples, support
from tests.studies.power import limited
from windscen.schema import KINDS, TABLES

RECORD = "contents.json"


def _fill(workspace, scratch):
    history = support.reanalysis("A", days=1860, start="2016-01-01 03:00").round({"wind_speed": 1})
    mast = history[-1500:].assign(wind_speed=lambda rows: rows.wind_speed * 1.1 + rows.index % 3 / 4, height_m=80)
    months = pd.date_range("2015-01-01", "2021-01-01", freq="MS")
    wave = np.random.default_rng(0).normal(size=(3, len(months))).round(1)
    (scratch / "Deck_Previsao_20210208.zip").write_bytes(samples.deck())
    (scratch / "log.csv").write_text("Sensor,Start,Stop\nAll,2021-01-10 00:00,2021-01-11 00:00\n")
    windscen.ingest(workspace, "sintegre", scratch / "Deck_Previsao_20210208.zip")
    windscen.ingest(workspace, "sites", support.sites("A", "Açu", name=["Água <b>", None]))
    windscen.ingest(workspace, "reanalysis", history)
    windscen.ingest(workspace, "observations", mast.assign(power_mw=(6 * mast.wind_speed).clip(0, 100), curtailed=0))
    windscen.ingest(workspace, "observations", scratch / "log.csv", site="A")
    windscen.ingest(workspace, "observations", pd.DataFrame({"time": months, "power_mw": 40 + 5 * wave[0]}), site="Açu")
    windscen.ingest(workspace, "monthly", pd.DataFrame({"time": months, "Açu": 7 + wave[0] / 2 + wave[1] / 8}))
    windscen.ingest(workspace, "inflows", pd.DataFrame({"post": 169, "time": months, "flow_m3s": 2000 + 300 * wave[2]}))
    windscen.ingest(workspace, "curves", support.table_curves("A"))
    windscen.ingest(workspace, "curves", support.logistic_curves(["Açu"], pd.date_range("2021-02-01", periods=1)))
    for issue in pd.date_range("2021-01-29 03:00", periods=3, tz="UTC"):
        windscen.ingest(workspace, "forecasts", support.forecasts("A", issue=issue, hours=12, members=3))


def _fill_what_format_2_added(workspace):
    """Forecasts at two heights, ONS's limits, the register's listings, a rename and a file taken back."""
    levels = support.forecasts("A", issue=pd.Timestamp("2021-01-28 03:00", tz="UTC"), hours=12, members=3)
    low = levels.assign(height_m=10, wind_speed=0.7 * levels.wind_speed)
    windscen.ingest(workspace, "forecasts", pd.concat([low, levels.assign(height_m=100)]).assign(wind_direction=110))
    windscen.ingest(workspace, "sites", support.sites("old"))
    wind, rows = limited.records(200, ["old"])
    windscen.ingest(workspace, "reanalysis", wind.round({"wind_speed": 1}))
    limited.ingest_as_ons(workspace, rows)
    windscen.rename_site(workspace, "old", "B")
    fleet_files.ingest(workspace, support.sites("mistake"))
    windscen.undo(workspace, workspace.path / "file.csv")
    for file in (*workspace.path.glob("*.csv"), *workspace.path.glob("*.parquet")):
        file.unlink()


def _make_runs(workspace):
    windscen.scenarios_short(workspace, issue="2021-01-31", method="paper", n=5, name="short")
    windscen.backtest(workspace, start="2021-01-29", end="2021-01-31", horizon=12, method="paper", n=5, name="backtest")
    windscen.scenarios_hourly(workspace, sites="A", n=4, name="hourly")
    windscen.reduce(workspace, "hourly", points=2, name="reduce")
    windscen.ftm(workspace, source="generation", sites="Açu", name="ftm")
    windscen.scenarios_monthly(workspace, sites="Açu", months=12, inflows=[169], n=5, name="monthly")
    windscen.cluster(workspace, sites="A,Açu", clusters=1, name="cluster")
    windscen.extend(workspace, name="extend")
    windscen.guarantee(workspace, "extend", name="guarantee")
    windscen.curtailment(workspace, sites="B", name="curtailment")
    windscen.fit_power(workspace, sites="B", name="fit-power")


def digest(values):
    values = np.asarray(values)
    if values.dtype.kind in "Mm":
        values = values.astype(f"{values.dtype.kind}8[s]").astype(np.int64)
    if values.dtype.kind in "fiub":
        content = np.nan_to_num(values.astype(np.float32), nan=-1).tobytes()
    else:
        content = "\0".join("" if pd.isna(value) else str(value) for value in values.ravel()).encode()
    return f"{values.shape} {hashlib.sha256(content).hexdigest()[:16]}"


def table_contents(workspace):
    def plain(column):
        return column.dt.tz_localize(None) if isinstance(column.dtype, pd.DatetimeTZDtype) else column

    tables = {(kind, None): windscen.dump(workspace, kind) for kind in KINDS if kind not in ("curves", "observations")}
    tables |= {
        (kind, site): windscen.dump(workspace, kind, site=site)
        for kind in ("curves", "observations")
        for site in ("A", "Açu")
    }
    with workspace.store.reading() as snapshot:
        tables |= {(table, "as stored"): snapshot.read(table) for table in TABLES}
    return {
        f"{kind} {site} {name}": digest(plain(column))
        for (kind, site), table in tables.items()
        for name, column in table.items()
    }


def run_contents(run):
    return {name: digest(variable.values) for name, variable in run.variables.items()}


def write(target):
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch) / "workspace").mkdir()
        (folder / "windscen.toml").write_text("synthetic = true\n")
        _fill(workspace := windscen.init(folder), Path(scratch))
        _fill_what_format_2_added(workspace)
        _make_runs(workspace)
        runs = {name: run_contents(windscen.open_run(workspace, name)) for name in workspace.runs.names()}
        (folder / RECORD).write_text(json.dumps({"tables": table_contents(workspace), "runs": runs}))
        shutil.make_archive(str(Path(target).with_suffix("")), "zip", folder)


if __name__ == "__main__":
    write(sys.argv[1])
