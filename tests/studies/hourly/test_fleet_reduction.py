import numpy as np
import pytest

import windscen
from tests import support
from windscen.models.hourly import typical_days

DAYS_IN_QUARTER = np.array([90, 91, 92, 92])


@pytest.fixture(scope="module")
def space():
    """D has wind and no power."""
    return windscen.from_tables(
        reanalysis=support.reanalysis("A", "B", "C", "D", days=4 * 365), curves=support.table_curves("A", "B", "C")
    )


@pytest.fixture(scope="module")
def years(space):
    return windscen.scenarios_hourly(space, n=30, seed=1).load()


@pytest.fixture(scope="module")
def few(space, years):
    return windscen.reduce(space, years, method="fleet")


def over_the_year(few, values):
    """The weighted mean of (..., quarter, point, hour) values."""
    weights = few.probability.to_numpy()[0] * DAYS_IN_QUARTER[:, None] / 365
    return (np.asarray(values).mean(-1) * weights).sum((-2, -1))


def test_every_site_has_the_same_real_days_and_weights(years, few):
    for name in ("selected", "day", "probability"):
        assert (few[name] == few[name][0]).all()
    assert np.allclose(few.probability.sum("point"), 1) and (few.probability > 0).all()
    assert (np.searchsorted(DAYS_IN_QUARTER.cumsum(), few.day[0]) == np.arange(4)[:, None]).all()
    days = years.power_mw.to_numpy().reshape(4, 30, 365, 24)
    assert np.allclose(few.power_profile_mw, days[:, few.selected[0], few.day[0] - 1], atol=1e-3, equal_nan=True)


def test_the_days_keep_energy_spread_and_the_calmest_day(years, few):
    assert over_the_year(few, few.power_profile_mw[:3]) == pytest.approx(years.power_mw[:3].mean(axis=(1, 2)), rel=0.01)
    assert over_the_year(few, few.profile[3]) == pytest.approx(float(years.wind_speed[3].mean()), rel=0.01)
    fleet, days = years.power_mw.sum("site").to_numpy(), few.power_profile_mw.sum("site").to_numpy()
    kept = np.sqrt(over_the_year(few, (days - fleet.mean()) ** 2)) / fleet.std()
    assert kept == pytest.approx(1, abs=0.02)
    assert float(few.fleet_deviation_kept) == pytest.approx(kept, abs=1e-3)
    assert days.mean(-1).min() == pytest.approx(fleet.reshape(-1, 24).mean(1).min(), abs=1e-3)


def test_days_that_miss_a_sites_energy_are_scaled_to_it_and_say_so(space, years, monkeypatch, tmp_path):
    monkeypatch.setattr(typical_days, "_ROUNDS", 0)  # each group's central day, with no regard to energy
    few = windscen.reduce(space, years, method="fleet", points=2, sites="A,B,C")
    assert (few.energy_scale != 1).any()
    assert over_the_year(few, few.power_profile_mw) == pytest.approx(years.power_mw[:3].mean(axis=(1, 2)), rel=0.01)
    assert float(few.power_profile_mw.max()) <= 100.01
    assert "are scaled by" in windscen.report(space, few, tmp_path / "page.html").read_text("utf-8")


def test_one_year_of_wind_alone_can_be_reduced_with_its_history(space, tmp_path):
    year = windscen.scenarios_hourly(space, n=1, sites="D")
    few = windscen.reduce(space, year, method="fleet", with_history=True)
    assert ((few.selected >= 1) == (few.history_year > 0)).all() and (few.history_year > 0).any()
    assert over_the_year(few, few.profile) == pytest.approx(float(year.wind_speed.mean()), rel=0.01)
    assert "Mean wind, where there is no power" in windscen.report(space, few, tmp_path / "a.html").read_text("utf-8")


def test_q3aia_records_the_energy_it_loses_and_its_distribution(space, years, tmp_path):
    few = windscen.reduce(space, years, points=4, sites="A")
    kept = over_the_year(few, few.power_profile_mw[0]) / float(years.power_mw[0].mean())
    assert float(few.energy_kept[0]) == pytest.approx(kept, abs=1e-4)
    days = years.wind_speed[0].to_numpy().reshape(30, 365, 24)[:, :90]
    q3aia = np.quantile(np.ptp(days, axis=2) / days.mean(2), 0.75, axis=1)
    assert few.q3aia_edge[0, 0, [0, -1]].to_numpy() == pytest.approx([q3aia.min(), q3aia.max()], abs=1e-4)
    page = windscen.report(space, few, tmp_path / "page.html").read_text("utf-8")
    assert f"by site: {kept - 1:+.1%}" in page and "Q3AIA of all the candidate years" in page


@pytest.mark.parametrize(("options", "cause"), [({"partition": "0,0.9,1"}, "own weights"), ({"points": 1}, "from 2")])
def test_what_fleet_cannot_do_is_refused(space, years, options, cause):
    with pytest.raises(windscen.WindscenError, match=cause):
        windscen.reduce(space, years, method="fleet", **options)
