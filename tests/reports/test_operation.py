"""The reserve and recent-verification sections of the short-term page."""

import re

import numpy as np
import pandas as pd
import pytest
import scoringrules

import windscen
from tests import support
from tests.studies.short.past_issues import day, stored, tables

FORECASTS, SEEN = tables("A", "B", "C")


def page_of(workspace, run, folder, **options):
    return windscen.report(workspace, run, folder / "page.html", **options).read_text("utf-8")


def row(page, *start):
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", cells, re.S) for cells in page.split("<tr")]
    cells = next(cells[len(start) :] for cells in rows if cells[: len(start)] == list(start))
    return [float(cell.replace(",", "").rstrip("%")) for cell in cells]


@pytest.mark.parametrize("half_hourly", [False, True])
def test_reserve_is_that_of_the_submarkets_total(tmp_path, half_hourly):
    # C has wind and no power, so its capacity is no part of a large ramp.
    seen = SEEN.assign(power_mw=SEEN.power_mw.mask(SEEN.site == "C"))
    workspace = stored(FORECASTS, seen)
    run = windscen.scenarios_short(workspace, n=200, seed=1, half_hourly=half_hourly)
    page, total = page_of(workspace, run, tmp_path, risk=0.1), run.power_mw[:2].sum("site").to_numpy()
    low, median, high = np.quantile(total, [0.1, 0.5, 0.9], axis=0)
    change = total[:, 1 + half_hourly :] - total[:, : -1 - half_hourly]
    up, down, falls, rises = row(page, "NE", "10 Feb")[4:]
    assert (up, down) == pytest.approx([(median - low).max(), (high - median).max()], abs=0.06)
    assert (falls, rises) == pytest.approx([100 * (sign * change > 20).any(1).mean() for sign in (-1, 1)], abs=1.1)
    assert "over 20 MW in 1 h" in page
    assert "unsafe:" not in page


def test_reserve_on_uncalibrated_scenarios_carries_a_warning(loaded, tmp_path):
    page = page_of(loaded, windscen.scenarios_short(loaded, n=20), tmp_path)
    assert "unsafe: they include uncalibrated scenarios, at A, B" in page
    assert "No daily run of the last days" in page


def test_the_last_days_are_checked_against_what_was_not_curtailed(tmp_path):
    held = (SEEN.site == "A") & SEEN.time.between(day(37.25), day(37.5))
    seen = SEEN.assign(curtailed=held)
    workspace = stored(FORECASTS, seen, sites=support.sites("A", "B", "C", submarket=["NE", "NE", "S"]))
    old, first, second, today = (windscen.scenarios_short(workspace, issue=day(at), n=200) for at in (30, 37, 39, 40))
    page, truth = page_of(workspace, today, tmp_path), seen.assign(power_mw=SEEN.power_mw.mask(held))
    for run in (first, second):
        hours = truth[truth.time.isin(pd.DatetimeIndex(run.time, tz="UTC"))].power_mw.to_numpy().reshape(3, 24)
        drawn, known = run.power_mw.transpose(..., "scenario").to_numpy(), ~np.isnan(hours)
        low, high = np.quantile(drawn, [0.05, 0.95], axis=2)
        crps = scoringrules.crps_ensemble(hours[known], drawn[known], estimator="fair").mean()
        expected = [known.sum(), 100 * ((low <= hours) & (hours <= high))[known].mean(), crps]
        assert row(page, run.attrs["name"], "calibrated") == pytest.approx(expected, abs=0.06)
    assert old.attrs["name"] not in page
