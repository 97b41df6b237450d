import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import windscen
from windscen.exports.choice import Choice, choices


def fleet(seed, sites=4, scenarios=25):
    """With ties at zero and at capacity, as real power has."""
    values = np.random.default_rng(seed).normal(50, 45, (sites, scenarios, 6)).clip(0, 100)
    coords = {"site": list("ABCD"[:sites]), "time": pd.date_range("2026", periods=6, freq="h")}
    return xr.DataArray(values, coords, ("site", "scenario", "time"))


@given(st.integers(0, 999), st.integers(1, 4), st.integers(1, 30), st.floats(0, 1), st.floats(0, 1))
def test_a_fleet_quantile_adds_up_stays_in_range_and_rises_at_every_site(seed, sites, scenarios, one, other):
    power = fleet(seed, sites, scenarios)
    low, high = (Choice(fleet_quantile=level).table(power).to_numpy().T for level in sorted((one, other)))
    assert np.allclose(low.sum(0), np.quantile(power.sum("site"), min(one, other), axis=0))
    assert (np.diff([power.min("scenario"), low, high, power.max("scenario")], axis=0) > -1e-9).all()


def test_a_site_that_ends_early_leaves_the_fleet_from_then_on():
    power = fleet(0)
    power[0, :, 3:] = np.nan
    table = Choice(fleet_quantile=0.2).table(power)
    assert table["A"].isna().tolist() == [False] * 3 + [True] * 3
    assert np.allclose(table.sum(axis=1), power.sum("site").quantile(0.2, "scenario"))


@pytest.mark.parametrize("scenario", [-1, 25, "0-99999999999", "3-1", "a", 1.5, []])
def test_a_scenario_that_the_run_lacks_is_refused(scenario):
    with pytest.raises(windscen.WindscenError, match="--scenario"):
        choices(fleet(0).to_dataset(name="power_mw"), Choice(), scenario=scenario)
