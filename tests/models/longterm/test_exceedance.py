import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import later_years
from tests.support import real
from windscen.demo.synthetic import red_noise
from windscen.models.longterm import exceedance


@pytest.mark.parametrize("years", [5, 10, 30])
def test_levels_hold_on_distant_years_of_a_known_process(years):
    series = 1 + 0.03 * red_noise(np.random.default_rng(0), (40_000, years + 10), -1 / np.log(0.4))
    record, later = series[:, :years], series[:, -1:]
    mean = record.mean(1)
    levels = mean[:, None] * exceedance.predictive(record.std(1, ddof=1) / mean, years, 0)
    stated = 1 - np.array(exceedance.LEVELS) / 100
    under = (later < levels).mean(0)
    assert (under < stated + 0.006).all()
    assert (under > 0.85 * stated - 0.005).all(), "they may be a little cautious on short records"


@pytest.mark.parametrize("years", [3, 5, 10, 40])
def test_levels_lie_under_students_bound_for_independent_years(years):
    bound = 1 - 0.05 * stats.t.ppf(np.array(exceedance.LEVELS) / 100, years - 1) * np.sqrt(1 + 1 / years)
    assert (exceedance.predictive(0.05, years, 0) <= bound + 1e-9).all()


def test_other_errors_alone_give_normal_levels():
    expected = stats.norm.isf(np.array(exceedance.LEVELS) / 100, 1, 0.1)
    assert exceedance.predictive(0, 10, 0.1) == pytest.approx(expected)


@pytest.mark.parametrize("years", [5, 10, 20, 30])
def test_real_later_years_breach_the_levels_about_as_often_as_stated(years):
    energy = later_years.yearly_energy(pd.read_csv(real("brazil_monthly/wind.csv.gz"), index_col=0))
    found = later_years.breaches(energy, years)
    assert 0.07 < found["P90, all uncertainty"] < 0.13 < found["P90, empirical"]
    assert found["P99, all uncertainty"] < min(0.027, found["P99, empirical"] / 2)
