import json

import eccodes
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windscen
from tests import samples, support
from tests.support import read_text, real, rows_of
from windscen import WindscenError
from windscen.readers.base import SiteFacts

HOURS = pd.date_range("2020-01-01", periods=4, freq="h")
HERE = {"A": SiteFacts(-5.1, -36.2, 100)}


@pytest.mark.parametrize("latitudes", [[-6, -5.5, -5], [-5, -5.5, -6]])
@pytest.mark.parametrize("longitudes", [[-37, -36.5, -36], [323, 323.5, 324]])
def test_every_grid_convention_interpolates_alike(tmp_path, latitudes, longitudes):
    rows = rows_of(read_text(tmp_path, samples.netcdf(samples.grid(HOURS, latitudes, longitudes)), sites=HERE))
    assert np.allclose(rows.wind_speed, samples.plane(-5.1, -36.2))
    assert np.allclose(rows.wind_direction, np.degrees(np.arctan2(0.6, -0.8)))


def test_a_grid_across_greenwich(tmp_path):
    content = samples.netcdf(samples.grid(HOURS, [-5.0], [0, 0.5, 359.5]))
    rows = rows_of(read_text(tmp_path, content, sites={"A": SiteFacts(-5, -0.2, 1)}))
    assert np.allclose(rows.wind_speed, samples.plane(-5, -0.2))
    with pytest.raises(WindscenError, match="away from A"):
        read_text(tmp_path, content, sites=HERE)


def test_old_era5_versions_are_merged_and_marked(tmp_path):
    field = samples.grid(HOURS, [-5.0], [-36.0], axes=("time", "latitude", "longitude"))
    both = xr.concat(
        [field.where(field.time < HOURS[2]), field.where(field.time >= HOURS[2])], pd.Index([1, 5], name="expver")
    )
    rows = rows_of(read_text(tmp_path, samples.netcdf(both), sites=HERE))
    assert (list(rows.provisional), list(rows.wind_speed)) == ([0, 0, 1, 1], [9] * 4)


def grib(**more):
    message, content = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1"), b""
    corners = {"latitudeOfFirst": -5, "latitudeOfLast": -6, "longitudeOfFirst": 323, "longitudeOfLast": 324}
    keys = {
        "Ni": 2,
        "Nj": 2,
        "iDirectionIncrementInDegrees": 1,
        "jDirectionIncrementInDegrees": 1,
        "dataDate": 20200101,
        "dataTime": 600,
    }
    for key, value in (keys | {f"{name}GridPointInDegrees": value for name, value in corners.items()}).items():
        eccodes.codes_set(message, key, value)
    for name, share in (("100u", 0.6), ("100v", 0.8)):
        eccodes.codes_set(message, "shortName", name)
        eccodes.codes_set_values(message, share * samples.plane(np.array([-5, -5, -6, -6]), np.array([323, 324] * 2)))
        copy = eccodes.codes_clone(message)
        for key, value in more.items():
            eccodes.codes_set(copy, key, value)
        content += eccodes.codes_get_message(copy)
    return content


def test_final_grib_messages_win_in_either_order(tmp_path):
    early, final = grib(expver="0005"), grib(expver="0001")
    marks = [
        rows_of(read_text(tmp_path, one, sites=HERE)).provisional[0] for one in (early, early + final, final + early)
    ]
    assert marks == [1, 0, 0]


def test_another_centres_grib_is_not_taken_for_era5(tmp_path):
    sources = [rows_of(read_text(tmp_path, one, sites=HERE)).source[0] for one in (grib(), grib(centre="egrr"))]
    assert sources == ["era5", "grib"]


def test_fixed_leads_are_not_taken_for_an_ensemble(tmp_path):
    reply = samples.open_meteo_reply(HOURS, {"wind_speed_100m": 7.0, "wind_speed_100m_previous_day1": 8.0})
    with pytest.raises(WindscenError, match="fixed leads"):
        read_text(tmp_path, json.dumps(reply), site="A")


def test_grib(tmp_path):
    content = grib()
    (row,) = rows_of(read_text(tmp_path, content, sites=HERE)).itertuples()
    assert (str(row.time), row.height_m, row.wind_speed) == (
        "2020-01-01 06:00:00",
        100,
        pytest.approx(samples.plane(-5.1, -36.2), abs=1e-3),
    )
    with pytest.raises(WindscenError, match="cut short"):
        read_text(tmp_path, content[:-20], sites=HERE)


TOA5 = '"TOA5","x"\n"TIMESTAMP","WS_Avg","WS_Max"\n"TS","km/h","km/h"\n"","Avg","Max"\n"2020-01-01 00:00:00",25.2,50\n'
WINDOGRAPHER = "Created by Windographer 4\nTime stamps indicate the end of the time step.\n\nDate/Time\tSpd80m\n"
TEXTS = {
    "solar time": (json.dumps(samples.power_reply(HOURS, "LST")), "02:00"),
    "power csv": (
        (
            "-BEGIN HEADER-\nDates in UTC\nLocation: Latitude -5 Longitude -36\n-END "
            "HEADER-\nYEAR,MO,DY,HR,WS50M\n2020,1,1,0,7\n"
        ),
        "00:00",
    ),
    "open-meteo": (
        json.dumps(samples.open_meteo_reply(HOURS, {"wind_speed_100m": 25.2}, "km/h", offset_s=-18000)),
        "05:00",
    ),
    "ninja": (
        "# Renewables.ninja Wind\ntime,local_time,electricity,wind_speed\n2020-01-01 00:00,2020-01-01 01:00,1,7\n",
        "00:00",
    ),
    "inmet": (
        (
            "CODIGO (WMO):;A1\nData;Hora UTC;VENTO, RAJADA MAXIMA (m/s);VENTO, "
            "VELOCIDADE HORARIA (m/s);\n2020/01/01;0100 UTC;9;7,0;\n"
        ),
        "01:00",
    ),
    "toa5": (TOA5, "03:00"),
    "nrg": (
        "NRG Export Service\nTime Zone:\tUTC-5:00\n\nTimestamp\tCh2_Anem_85.00m_S_Avg_m/s\n2020-01-01 00:00:00\t7\n",
        "05:00",
    ),
    "windographer": (WINDOGRAPHER + "2020-01-01 00:10\t7\n2020-01-01 00:20\t8\n", "03:00"),
    "eta": ("20200101/0000  -36.2  -05.1  7.00  71\n", "00:00"),
    "weol": ("\ufeff" + samples.half_hours("20200101", 7), "03:00"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_formats_follow_their_providers_clock(tmp_path, name):
    first = rows_of(read_text(tmp_path, TEXTS[name][0], site="A")).iloc[0]
    assert (f"{first.time:%F %R}", first.wind_speed) == (f"2020-01-01 {TEXTS[name][1]}", pytest.approx(7))


def test_vazoes(tmp_path):
    flows = np.zeros((24, 320), "<i4")
    flows[:20, 168] = np.arange(1, 21)
    rows = rows_of(read_text(tmp_path, flows.tobytes(), "inflows"))
    assert (set(rows.post), list(rows.flow_m3s), str(rows.time.max().date())) == (
        {169},
        list(range(1, 21)),
        "1932-08-01",
    )


def test_a_turbines_curve_is_scaled_to_the_farm(tmp_path):
    (file := tmp_path / "library.csv").write_text("turbine_type,0.0,5.0,6.0,25.0\nT1,0,,2000000,2000000\nT2,0,1,2,3\n")
    workspace = windscen.from_tables(sites=support.sites("A"), forecasts=support.forecasts("A"))
    windscen.ingest(workspace, "curves", file, site="A", column="T1")
    assert windscen.dump(workspace, "curves").power_mw.max() == 2
    assert windscen.scenarios_short(workspace, n=20).power_mw.max() == 100


def test_real_files_with_a_known_answer():
    for row in pd.read_csv(real("formats/expected.csv")).fillna({"options": ""}).itertuples():
        words = row.options.replace("--", "").split()
        hints = dict(
            zip(words[::2], words[1::2], strict=True),
            site="X",
            sites={"X": SiteFacts(row.latitude, row.longitude, np.nan)},
        )
        rows = rows_of(support.read(real(row.file), row.kind, **hints))
        speed = rows[rows.height_m == rows.height_m.max()].set_index("time").wind_speed.resample("h").mean().dropna()
        assert (len(speed), speed.index[0].tz_localize("UTC")) == (row.hours, pd.Timestamp(row.first_utc)), row.file
        assert speed.mean() == pytest.approx(row.mean_speed, abs=0.005), row.file


REFUSED = {
    "old_cds_expver_monthly.nc": "monthly means",
    "reanalysis-era5-single-levels-timeseries-sfcia0w92bc.csv": "u100, v10",
    "INMET_NE_RN_A344_CALCANHAR_01-01-2026_A_31-05-2026.CSV": "no usable values",
    "ninja_wind_no_speed_column.csv": "no wind_speed",
    "004310_2022-03-17_00.00_000835_meas.txt": "idle",
    "power_curves.csv": "--column",
    "turbine_data.csv": "no curves",
    "RESTRICAO_COFF_EOLICA_2026_09.header.csv": "no rows",
    "RESTRICAO_COFF_EOLICA_DETAIL_2026_09.header.csv": "no rows",
}


def test_every_other_real_file_is_read_or_refused_for_its_true_cause():
    for path in [
        *real("formats").glob("*/*"),
        *real("ons").iterdir(),
        real("decks/newave_2021_legacy/hist-ventos.csv"),
    ]:
        if path.name in REFUSED:
            with pytest.raises(WindscenError, match=REFUSED[path.name]):
                windscen.inspect(path)
        elif path.suffix != ".grib":
            assert windscen.inspect(path).read, path


def test_real_vazoes_equals_the_table_derived_from_it():
    both = rows_of(support.read(real("decks/newave_202601/VAZOES.DAT"))).merge(
        rows_of(support.read(real("brazil_monthly/inflows.csv"))), on=["post", "time"]
    )
    assert len(both) == 5280
    assert (both.flow_m3s_x == both.flow_m3s_y).all()
