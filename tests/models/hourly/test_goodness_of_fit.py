import numpy as np
import pytest
from scipy import stats

import windscen
from tests import support
from windscen.models.hourly import goodness_of_fit
from windscen.models.hourly.goodness_of_fit import moments


def test_t_and_f_tests_agree_with_scipy_and_the_papers_table():
    rng = np.random.default_rng(0)
    drawn, past = (stats.zscore(rng.normal(size=41), ddof=1) for _ in range(2))
    drawn, past = 10.04 + np.sqrt(2.877) * drawn, 9.88 + np.sqrt(3.893) * past
    found = goodness_of_fit.compare(moments(drawn), moments(past))
    assert (round(found.same_mean_p, 1), round(found.same_variance_p, 2)) == (0.7, 0.34)  # Table 1's first row
    assert goodness_of_fit.compare(moments(drawn), moments(past[:9])).same_mean_p == pytest.approx(
        stats.ttest_ind(drawn, past[:9], equal_var=False).pvalue
    )


def test_years_that_are_never_off_have_no_test():
    steady = goodness_of_fit.off_hour_moments(np.full((3, 8760), 7.0))
    share, spell = map(goodness_of_fit.compare, steady, steady)
    assert share.means == (0, 0) and np.isnan([share.same_mean_p, spell.same_variance_p]).all()


def test_a_paper_run_keeps_and_reports_its_fit(tmp_path):
    workspace = windscen.from_tables(reanalysis=support.reanalysis("A", days=3 * 365, start="2013-01-01 03:00"))
    run = windscen.scenarios_hourly(workspace, method="paper", n=5)
    site = run.isel(site=0)
    days = site.history_wind_speed.to_numpy().reshape(3, 365, 24)
    noise = (days.mean(2) / site.seasonal_mean.to_numpy())[:, 88:112].ravel()
    gev = stats.genextreme(*(float(value[100]) for value in (-site.gev_shape, site.gev_location, site.gev_scale)))
    assert float(site.gev_ks[100]) == pytest.approx(stats.kstest(noise, gev.cdf).statistic, abs=0.002)
    january = days[:, :31].reshape(-1, 24)
    high = january[january.mean(1) > np.median(january.mean(1))]
    shares = stats.zscore(high[:, 5] / high.sum(1), ddof=1)
    assert float(site.share_ks[0, 1, 5]) == pytest.approx(stats.kstest(shares, "norm").statistic, abs=0.005)
    page = windscen.report(workspace, run, tmp_path / "page.html").read_text("utf-8")
    assert f"AR({int(site.daily_ar.count())}): {float(site.daily_ar[0]):.3f}" in page and "t test, p" in page
