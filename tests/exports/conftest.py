import pandas as pd
import pytest

import windscen
from tests import support
from tests.exports.deck_samples import CODES


@pytest.fixture(scope="session")
def made():
    """A farm in the Northeast that doubles in March 2026 and one in the South, with a run of each kind."""
    sites = support.sites(
        CODES[0], *CODES, submarket=["NE", "NE", "S"], start=["2020-01-01", "2026-03-01", "2020-01-01"]
    )
    workspace = windscen.from_tables(
        sites=sites,
        reanalysis=support.reanalysis(*CODES, days=2000, start="2015-01-01 03:00"),
        curves=support.table_curves(*CODES),
        forecasts=support.forecasts(*CODES, issue=pd.Timestamp("2021-02-04 04:00", tz="UTC")),
    )
    windscen.ftm(workspace, name="ftm")
    windscen.scenarios_monthly(workspace, name="months", months=19, n=120)  # to December 2021
    windscen.scenarios_short(workspace, name="days", n=30, half_hourly=True)
    windscen.scenarios_hourly(workspace, name="years", n=8)
    return workspace
