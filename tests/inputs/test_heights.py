import json

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import samples, support
from windscen.inputs.fleet import load_sites
from windscen.inputs.history import Reanalysis


def noted(run, words):
    return [site for text, sites in json.loads(run.attrs["notices"]).items() if words in text for site in sites]


def test_a_curve_on_wind_that_may_not_be_the_hubs_names_its_site():
    def placed(table):
        return table.assign(height_m=np.where(table.site == "UNPLACED", np.nan, 50))

    codes = ("NO_HUB", "UNPLACED", "SOUND")
    workspace = windscen.from_tables(
        sites=support.sites(*codes, hub_height_m=[np.nan, 100, 100]),
        curves=support.table_curves(*codes),
        reanalysis=placed(support.reanalysis(*codes, days=400)),
        forecasts=placed(support.forecasts(*codes)),
    )
    for run in (windscen.scenarios_short(workspace, n=10), windscen.ftm(workspace)):
        assert noted(run, "states no hub height") == noted(run, "at 50 m; give it a hub_height_m") == ["NO_HUB"]
        assert noted(run, "may not be the hub's") == ["UNPLACED"]


@pytest.mark.parametrize("displacement", [0, 20])
def test_merra2s_profile_starts_at_its_displacement_height(tmp_path, displacement):
    def true_speed(above_ground):
        return 3 * (above_ground - displacement) ** 0.25

    grid = samples.grid(pd.date_range("2020-01-01", periods=3, freq="h"), [-5.0], [-36.0], ("U50M", "V50M"))
    ones = grid.U50M * 0 + 1
    grid = grid.assign(
        U50M=ones * true_speed(50), U10M=ones * true_speed(10 + displacement), V50M=0 * ones, V10M=0 * ones
    )
    (tmp_path / "merra.nc").write_bytes(samples.netcdf(grid.assign(DISPH=ones * displacement)))
    site = support.sites("A", latitude=-5.0, longitude=-36.0, hub_height_m=120)
    workspace = windscen.from_tables(sites=site, reanalysis=tmp_path / "merra.nc")
    with workspace.store.reading() as snapshot:
        speed = Reanalysis.choose(snapshot, workspace.settings.reanalysis).site_speed(load_sites(snapshot)["A"])
    assert speed.values == pytest.approx(true_speed(120), rel=1e-5)
