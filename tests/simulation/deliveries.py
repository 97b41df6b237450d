"""What the providers mean to send on each day, before anything goes wrong. All of it is synthetic."""

from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from tests import support

CODES = ("A", "B", "C")
FIRST_ISSUE = pd.Timestamp("2025-03-01 03:00", tz="UTC")
HOUR, DAY = pd.Timedelta("1h"), pd.Timedelta("1D")


def issue_of(day):
    return FIRST_ISSUE + day * DAY


@dataclass
class Truth:
    revisions: Counter = field(default_factory=Counter)  # how often each day's forecast was rightly revised
    renamed: dict = field(default_factory=dict)  # the providers go on using the first codes

    def forecast(self, day, **shape):
        seed = [day, self.revisions[day]]
        return support.forecasts(*CODES, issue=issue_of(day), seed=seed, **{"hours": 48} | shape)

    def observations(self, day):
        """Of the 24 hours before the day's issue."""
        wind = support.reanalysis(*CODES, days=1, start=(issue_of(day) - DAY).tz_localize(None), seed=day)
        return wind.assign(power_mw=(100 * (wind.wind_speed - 3) / 9).clip(0, 100).round(2)).drop(columns="wind_speed")

    def tables(self, days):
        """What a workspace should hold after so many days, by kind."""
        tables = {
            "sites": support.sites(*CODES),
            "curves": support.table_curves(*CODES),
            "forecasts": pd.concat(map(self.forecast, range(days))),
            "observations": pd.concat(map(self.observations, range(days))),
        }
        return {kind: rows.assign(site=rows.site.replace(self.renamed)) for kind, rows in tables.items()}
