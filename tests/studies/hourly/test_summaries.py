"""The summaries that an hourly run gathers as it draws."""

import dataclasses
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import windscen
from tests import support
from windscen.compute.sharding import Compute
from windscen.models.hourly.year_statistics import RAMP_BINS, SPEED_BINS
from windscen.store.runs.run_store import RunArray
from windscen.studies.hourly import scenarios, summaries
from windscen.studies.hourly.summaries import SAMPLED_YEARS, summaries_of


@pytest.fixture(scope="module")
def space(tmp_path_factory):
    """B has wind only, and C's history has a gap and ends in a part year."""
    workspace = windscen.init(tmp_path_factory.mktemp("summaries"))
    windscen.ingest(workspace, "sites", support.sites("A", "B", "C", submarket=["NE", "NE", "S"], cluster="K"))
    history = support.reanalysis("A", "B", "C", days=4 * 365 + 100, start="2013-01-01 03:00")
    windscen.ingest(workspace, "reanalysis", history.drop(history.index[history.site == "C"][9000:9200]))
    windscen.ingest(workspace, "curves", support.table_curves("A", "C"))
    return workspace


@pytest.fixture(scope="module")
def run(space):
    return windscen.scenarios_hourly(space, n=260, name="years").load()


@pytest.fixture(scope="module")
def found(space, run):
    return summaries_of(space, run, Compute())


def assert_same(one, other):
    np.testing.assert_equal(dataclasses.asdict(one), dataclasses.asdict(other))


def test_means_and_spreads_are_of_every_scenario(run, found):
    wind, drawn = run.wind_speed.astype(float), found.scenarios
    months = wind.groupby((run.time - np.timedelta64(3, "h")).dt.month).mean()
    np.testing.assert_allclose(drawn.annual_speed, wind.mean("time"), 1e-6)
    np.testing.assert_allclose(drawn.annual_power_mw, run.power_mw.astype(float).mean("time"), 1e-6)
    np.testing.assert_allclose(drawn.monthly_means, months.mean("scenario"), 1e-6)
    np.testing.assert_allclose(drawn.figure("month_spread"), months.std("scenario", ddof=1).mean("month"), 1e-5)
    np.testing.assert_allclose(drawn.figure("year_spread"), wind.mean("time").std("scenario", ddof=1), 1e-4)


@pytest.mark.parametrize("origin", ["history", "scenarios"])
def test_hourly_statistics_agree_with_plain_numpy(run, found, origin):
    years = (run.history_wind_speed[2, :4] if origin == "history" else run.wind_speed[2, :SAMPLED_YEARS]).to_numpy()
    own, ramps = getattr(found, origin), np.diff(years)
    for density, values, bins in ((own.speed_density, years, SPEED_BINS), (own.ramp_density, ramps, RAMP_BINS)):
        np.testing.assert_allclose(density[2], np.histogram(values[np.isfinite(values)], bins, density=True)[0], 1e-5)
    np.testing.assert_allclose(own.daily_cycle[2], np.nanmean(years.reshape(-1, 24), 0), 1e-3)
    assert own.figure("deviation")[2] == pytest.approx(np.nanstd(years), 1e-4)
    assert own.figure("midnight_ramp")[2] == pytest.approx(np.nanmean(abs(ramps[:, 23::24])), 5e-3)
    off = pd.Series(((years < 4) | (years > 11)).ravel())
    spells = off[off].groupby((~off).cumsum()).size()
    np.testing.assert_allclose(own.spells_longer[2], [(spells >= hours).mean() for hours in range(1, 49)], 1e-6)


def test_correlations_and_off_hour_tests_agree_with_the_whole_years(run, found):
    anomalies = (run.wind_speed - run.wind_speed.mean("scenario")).to_numpy().reshape(3, -1)
    np.testing.assert_allclose(found.scenarios.correlation, np.corrcoef(anomalies), atol=0.04)
    samples = run.wind_speed[0, :SAMPLED_YEARS], run.history_wind_speed[0, :4]
    shares = [((years < 4) | (years > 11)).mean("time") for years in samples]
    expected = stats.ttest_ind(*shares, equal_var=False).pvalue
    assert found.off_hour_tests(0)[0].same_mean_p == pytest.approx(expected, 1e-3)


def test_totals_are_those_of_the_run_and_leave_out_part_years(run, found):
    fleet, *groups = found.totals(run)
    assert [(group.axis, group.name) for group in groups] == [("submarket", "NE"), ("submarket", "S"), ("cluster", "K")]
    for group in groups:
        total = run[f"{group.axis}_power_mw"].sel({group.axis: group.name})
        np.testing.assert_allclose(group.scenarios_mw, total.mean("time"), 1e-3)
    np.testing.assert_allclose(fleet.history_mw[:4], run.history_power_mw[:, :4].mean("time").sum("site"), 1e-5)
    assert fleet.members.tolist() == [0, 2] and np.isnan(fleet.history_mw[4])


def test_stored_summaries_need_no_scenario(space, run, found, monkeypatch):
    monkeypatch.setattr(RunArray, "read_packed", None)
    assert_same(summaries_of(space, run, Compute()), found)
    assert summaries.cost_s(space, run) == 0


def test_damaged_summaries_are_made_again_from_the_scenarios(space, run, found, tmp_path):
    copy = windscen.open_workspace(shutil.copytree(space.path, tmp_path / "copy"))
    next(copy.path.glob("store/runs/years.zarr/summaries-1/scenarios.figures/c.*")).write_bytes(b"torn")
    assert summaries.cost_s(copy, run) > 0
    assert_same(summaries_of(copy, run, Compute()), found)


def test_a_run_resumed_on_workers_has_the_same_summaries(space, found, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(TypeError):
        patch.setattr(scenarios.hourly_summaries, "keep", None)
        windscen.scenarios_hourly(space, n=260, name="resumed")
    (space.path / "store/runs/resumed.zarr/wind_speed/c.1.1.0").unlink()
    resumed = windscen.scenarios_hourly(space, n=260, name="resumed", workers=2)
    assert summaries.cost_s(space, resumed) == 0
    assert_same(summaries_of(space, resumed, Compute()), found)


def test_a_run_of_the_first_release_is_read_again(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[2] / "release/format-1.zip", tmp_path)
    old = windscen.open_run(workspace := windscen.open_workspace(tmp_path), "hourly")
    read = summaries_of(workspace, old, Compute())
    np.testing.assert_allclose(read.scenarios.annual_power_mw, old.power_mw.mean("time"), 1e-5)
    assert read.sampled_years == old.sizes["scenario"]
