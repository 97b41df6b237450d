import numpy as np
import pandas as pd
import pytest

from windscen.models.common import calendar


def test_each_layout_gives_a_date_its_place_in_a_model_year():
    dates = pd.date_range("1967-12-25", "1973-03-05", freq="17h")
    in_leap_year = [pd.Timestamp(2000, date.month, date.day).day_of_year - 1 for date in dates]
    assert calendar.leap_day_of_year(dates.to_numpy()).tolist() == in_leap_year
    assert calendar.day_of_year(dates.to_numpy()).tolist() == [day - (day >= 59) for day in in_leap_year]


@pytest.mark.parametrize(("year", "sixtieth"), [(2023, "02-28"), (2024, "02-29"), (2100, "02-28")])
def test_a_common_year_repeats_28_february(year, sixtieth):
    days = [str(date)[5:] for date in calendar.leap_dates(year)]
    assert len(days) == 366
    assert [days[0], *days[58:61], days[-1]] == ["01-01", "02-28", sixtieth, "03-01", "12-31"]
    assert np.all(calendar.year_of(calendar.leap_dates(year)) == year)
