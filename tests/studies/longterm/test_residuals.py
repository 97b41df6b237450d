import json

import numpy as np
import pandas as pd
import pytest

import windscen
from tests import support
from tests.pages import table_rows
from windscen.demo.synthetic import red_noise

REFERENCE = support.reanalysis("A", days=5 * 365, start="2012-01-01 03:00")
TURBINE = pd.DataFrame({"wind_speed": [3, 5, 7, 9, 11, 12, 25], "power_mw": [0, 13, 41, 81, 99, 100, 100]})


def masts(errors, rows=REFERENCE[-8760:]):
    return pd.concat(rows.assign(site=code, wind_speed=rows.wind_speed + 2 + error) for code, error in errors.items())


def workspace_of(observations):
    codes = observations.site.unique()
    return windscen.from_tables(
        reanalysis=pd.concat(REFERENCE.assign(site=code) for code in codes),
        observations=observations.assign(wind_speed=observations.wind_speed.clip(0)),
        curves=pd.concat(TURBINE.assign(site=code) for code in codes),
    )


def drawn_residuals(run):
    return (run.wind_speed_with_residuals - run.wind_speed).to_pandas().T


def test_sites_keep_the_correlation_of_their_residuals_though_their_memories_differ():
    rng = np.random.default_rng(0)
    slow, fast, apart = (red_noise(rng, (8760,), hours) for hours in (12, 1, 4))
    errors = {"A": slow, "B": 0.8 * slow + 0.6 * fast, "C": 0.7 * apart - 0.7 * slow, "D": slow}
    made = drawn_residuals(windscen.extend(workspace_of(masts(errors)), method="line"))
    assert np.allclose(made.corr(), pd.DataFrame(errors).corr(), atol=0.04)


def test_masts_that_never_overlap_are_drawn_apart_and_say_so():
    error = red_noise(np.random.default_rng(0), (2000,), 4)
    observations = pd.concat([masts({"A": error}, REFERENCE[:2000]), masts({"B": error}, REFERENCE[-2000:])])
    run = windscen.extend(workspace_of(observations), method="line")
    assert abs(drawn_residuals(run).corr().loc["A", "B"]) < 0.04
    assert [sites for text, sites in json.loads(run.notices).items() if "independent" in text] == [["A", "B"]]


def test_the_seed_moves_the_hours_but_not_the_guarantee():
    workspace = workspace_of(masts({"A": 1.5 * red_noise(np.random.default_rng(0), (8760,), 24)}))
    runs = [windscen.extend(workspace, method="line", seed=seed) for seed in (1, 2, 3)]
    assert abs(drawn_residuals(runs[0]).A.corr(drawn_residuals(runs[1]).A)) < 0.1
    found = [float(windscen.guarantee(workspace, run).guarantee_mw[0]) for run in runs]
    assert np.ptp(found) < 0.002 * np.mean(found)

    plain = windscen.guarantee(workspace, runs[0], residuals=False).load()
    speeds = runs[0].wind_speed[0].to_series().shift(freq="-3h")["2013"]
    by_hand = np.interp(speeds, TURBINE.wind_speed, TURBINE.power_mw).mean()
    assert plain.annual_mw.sel(year=2013).item() == pytest.approx(by_hand, rel=1e-3)
    assert plain.guarantee_mw.item() != pytest.approx(found[0], rel=0.005)
    assert plain.uncertainty.sel(component="power model").item() == pytest.approx(0.05)


def test_a_period_before_the_fitted_one_can_be_the_test(tmp_path):
    rows = masts({"A": 0.5 * red_noise(np.random.default_rng(0), (8760,), 4)})
    early = rows.time < "2016-04-01 03:00Z"  # to the end of 31 March, local time
    sound, spoilt = rows, rows.assign(wind_speed=rows.wind_speed + 3 * early)
    workspace = workspace_of(spoilt)
    run = windscen.extend(workspace, method="line", test_to="2016-03-31")
    assert run.wind_speed.equals(windscen.extend(workspace_of(sound), method="line", test_to="2016-03-31").wind_speed)
    assert int(run.fitted_hours[0]) == (~early).sum()
    seen, made = spoilt.wind_speed[early].to_numpy(), run.wind_speed[0, -8760:].to_numpy()[early]
    r2 = 1 - ((seen - made) ** 2).sum() / ((seen - spoilt.wind_speed[~early].mean()) ** 2).sum()
    assert run.r2.sel(model="line", sample="out", step="hourly").item() == pytest.approx(r2, abs=0.005)
    page = windscen.report(workspace, run, tmp_path / "page.html").read_text("utf-8")
    assert "the measurements before 2016-04-01 03:00 UTC" in page
    with pytest.raises(windscen.WindscenError, match="--test-to comes before --test-from"):
        windscen.extend(workspace, test_from="2016-06-01", test_to="2016-03-31")


def test_methods_are_compared_with_a_wrong_clock_put_right_for_all(tmp_path):
    rows = masts({"A": 0.3 * red_noise(np.random.default_rng(0), (8760,), 4)})
    workspace = workspace_of(rows.assign(time=rows.time + pd.Timedelta("3h")))
    run, aligned = (windscen.extend(workspace, align=align) for align in (False, True))
    assert np.allclose(run.r2_aligned, aligned.r2, equal_nan=True)
    fair = [f"{score:.3f}" for score in aligned.r2.sel(site="A", model="paper", sample="out").to_numpy()]
    assert ["paper", *fair] in table_rows(windscen.report(workspace, run, tmp_path / "page.html"))
