import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windscen
from tests import support
from windscen.exports import tables


@pytest.fixture(scope="module")
def made():
    names = ("=cmd()", 'São "João", I')
    workspace = windscen.from_tables(forecasts=support.forecasts(*names), curves=support.table_curves(names[0]))
    return workspace, windscen.scenarios_short(workspace, n=30)


@pytest.mark.parametrize(("format", "read"), [("csv", pd.read_csv), ("parquet", pd.read_parquet)])
def test_tables_hold_every_value_in_order(made, tmp_path, monkeypatch, format, read):
    monkeypatch.setattr(tables, "_ROWS_AT_ONCE", 300)
    table = read(windscen.export(made[0], format, made[1], tmp_path / "out")[0])
    assert list(table) == ["site", "scenario", "time", "wind_speed", "power_mw"]
    assert np.allclose(table.power_mw, made[1].power_mw.to_numpy().ravel(), equal_nan=True)
    assert pd.Timestamp(table.time[0]) == support.ISSUE
    assert list(table.site.unique()) == ["'=cmd()" if format == "csv" else "=cmd()", 'São "João", I']


def test_netcdf_equals_the_run(made, tmp_path):
    with xr.open_dataset(windscen.export(made[0], "netcdf", made[1], tmp_path / "out.nc")[0]) as back:
        assert np.allclose(back.power_mw, made[1].power_mw, equal_nan=True)
        assert list(back.site.values) == list(made[1].site.values)
        assert back.fingerprint == made[1].fingerprint


def test_someone_elses_file_is_not_overwritten(made, tmp_path):
    (out := tmp_path / "mine.csv").write_text("precious")
    with pytest.raises(windscen.WindscenError, match="--overwrite"):
        windscen.export(made[0], "csv", made[1], out)
    assert support.files_under(tmp_path) == {out.relative_to(tmp_path): b"precious"}
