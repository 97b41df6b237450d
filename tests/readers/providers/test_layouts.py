import shlex

import numpy as np
import pandas as pd
import pytest

from tests import samples, support
from tests.readers import layouts
from tests.support import read_text, real, rows_of
from windscen import WindscenError
from windscen.readers.base import SiteFacts

HERE = {"A": SiteFacts(-5.1, -36.5, np.nan)}


@pytest.mark.parametrize("ending", ["\n", "\r\n"], ids=["LF", "CRLF"])
@pytest.mark.parametrize("name", layouts.SERIES)
def test_each_layout_gives_the_same_series(tmp_path, name, ending):
    text, height = layouts.SERIES[name]
    reading = read_text(tmp_path, text.replace("\n", ending), site="A", encoding="cp1252")
    rows = rows_of(reading)
    top = rows[rows.height_m == rows.height_m.max()]
    assert (reading.format, reading.warnings) == (name.partition(",")[0], [])
    assert (top.time.iloc[0], top.height_m.iloc[0]) == (layouts.FIRST_UTC, height)
    assert list(top.wind_speed) == pytest.approx(layouts.SPEEDS)
    assert set(top.wind_direction) == {layouts.DIRECTION}


def test_srw_counts_hours_from_new_year_without_a_leap_day(tmp_path):
    rows = rows_of(read_text(tmp_path, layouts.srw(2020, 8760), sites=HERE, timezone="UTC"))
    top = rows[rows.height_m == 100].set_index("time")
    assert (str(top.index[0]), str(top.index[-1])) == ("2020-01-01 00:00:00", "2020-12-31 23:00:00")
    assert pd.Timestamp("2020-02-29") not in top.index
    assert list(top.wind_speed[:4]) == pytest.approx(layouts.SPEEDS)
    assert top.air_density.iloc[0] == pytest.approx(1.225, abs=1e-3)  # the standard atmosphere: 15 °C and 1 atm


def test_srw_of_a_typical_year_is_given_no_dates(tmp_path):
    with pytest.raises(WindscenError, match="states no year"):
        read_text(tmp_path, layouts.srw("year??"), site="A")


@pytest.mark.parametrize(("column", "rated"), [(None, 1.225), ("1.10", 1.1)])
def test_wtg_takes_one_density_up_to_the_cut_out(tmp_path, column, rated):
    rows = rows_of(read_text(tmp_path, layouts.wtg(), "curves", site="A", column=column))
    assert (list(rows.wind_speed), list(rows.power_mw)) == ([3, 12, 25], pytest.approx([0, rated, rated]))


def test_wtg_expands_no_entities(tmp_path):
    text = '<!DOCTYPE a [<!ENTITY b "1">]><WindTurbineGenerator Description="&b;"/>'
    with pytest.raises(WindscenError, match="undefined entity"):
        read_text(tmp_path, text, "curves", site="A")


def test_ons_balance_has_a_site_per_subsystem_on_brasilia_summer_time(tmp_path):
    rows = rows_of(read_text(tmp_path, layouts.BALANCE))
    assert rows.groupby("site").power_mw.first().to_dict() == {"NE": 6000, "S": 600}
    assert str(rows.time.min()) == "2018-01-10 02:00:00"


def test_u_and_v_in_different_members_give_what_one_file_does(tmp_path):
    grid = samples.grid(pd.date_range("2020-01-01", periods=4, freq="h"), [-6, -5], [-37, -36])
    apart = {f"{name}.nc": samples.netcdf(grid[[name]]) for name in grid}
    whole = rows_of(read_text(tmp_path, samples.netcdf(grid), sites=HERE, source="s"))
    pd.testing.assert_frame_equal(rows_of(read_text(tmp_path, samples.zipped(apart), sites=HERE, source="s")), whole)
    with pytest.raises(WindscenError, match="no member has the other"):
        read_text(tmp_path, samples.zipped({"u.nc": apart["u100.nc"]}), sites=HERE)


def test_the_ordinary_files():
    for row in pd.read_csv(real("ordinary/expected.csv"), dtype="str").fillna("").itertuples():
        flags = shlex.split(row.flags)
        hints = {flag.removeprefix("--"): value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
        rows = rows_of(support.read(real("ordinary") / row.file, row.kind, sites=HERE, **hints))
        rows = rows[rows.site == row.site].dropna(subset=row.variable)
        if "height_m" in rows and row.variable != "power_mw":
            rows = rows[rows.height_m == rows.height_m.max()]
        if row.kind == "curves":
            rows = rows.head(int(row.rows))
        assert len(rows) == int(row.rows), row.file
        assert not row.first_utc or rows.time.iloc[0] == pd.Timestamp(row.first_utc.rstrip("Z")), row.file
        assert not row.mean or rows[row.variable].mean() == pytest.approx(float(row.mean), rel=2e-3), row.file


def test_a_lone_mark_in_an_eta_file_is_not_a_latitude(tmp_path):
    with pytest.raises(WindscenError, match="line 1 is not a stamp"):
        read_text(tmp_path, "20150224/0000 -37.4 , 7.44 71\n20150224/0100 -37.4 -04.3 7.33 74\n", site="A")
