import numpy as np
import pytest

import windscen
from tests.readers.layouts import SERIES, lines
from tests.support import read_text, rows_of
from windscen import WindscenError
from windscen.readers.base import SiteFacts
from windscen.readers.tabular import headers


def observe(tmp_path, header, cells, **hints):
    return read_text(tmp_path, f"time;{header}\n" + lines("{t:%F %R};" + cells), "observations", **hints)


def first_by_site(reading, table, column):
    return rows_of(reading, table).groupby("site")[column].first().astype(float).round(3).to_dict()


@pytest.mark.parametrize(
    "text",
    [
        *("Wind speed, Standard deviation (m/s)", "Wind speed (std)", "WindSpeedSD", "ws80mstd", "Raj. Vento (m/s)"),
        *("Velocidade máx.", "Vento (desvio padrão)", "100m Wind Speed Dispersion (m/s)", "100m Z-wind (m/s)"),
        *("Rotor speed (RPM)", "GeneratorSpeed", "Wind chill", "Wind_turbine_name", "Amb_WindDir_Relative_Avg"),
        *("Reactive power (kvar)", "Power factor (cosphi)", "Rated power (kW)", "Geração solar", "Spd10Min"),
    ],
)
def test_what_is_not_a_mean_of_the_wind_or_its_power(text):
    assert headers.parse(text).role not in ("wind_speed", "wind_direction", "power_mw")


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("LV ActivePower (kW)", ("power_mw", "kW", None)),
        ("Power (k W)", ("power_mw", "kW", None)),
        ("Spd80mW", ("wind_speed", None, 80)),
        ("WS_80m_W", ("wind_speed", None, 80)),
        ("Wind (MW)", ("power_mw", "MW", None)),
        ("PowerKW", ("power_mw", "kW", None)),
        ("Grd_Prod_Pwr_Avg", ("power_mw", None, None)),
        ("Geração (MWmed)", ("power_mw", "MW", None)),
        ("Wind speed (10 min avg)", ("wind_speed", None, None)),
        ("WTG12 Wind speed", ("wind_speed", None, None)),
        ("windspeedavg_80m", ("wind_speed", None, 80)),
        ("Vento (graus)", ("wind_direction", None, None)),
    ],
)
def test_headers(text, meaning):
    header = headers.parse(text)
    assert (header.role, header.unit, header.height) == meaning


def test_the_plain_column_goes_before_its_qualified_kin(tmp_path):
    header = "Long Term Wind (m/s);Wind speed (m/s);Potential power (kW);Power (kW);Theoretical_Power_Curve (KWh)"
    reading = observe(tmp_path, header, "1;2;3000;4000;5000", site="A")
    assert first_by_site(reading, "observed_wind", "wind_speed") == {"A": 2}
    assert first_by_site(reading, "observed_power", "power_mw") == {"A": 4}


@pytest.mark.parametrize(
    "header", ["Ws1_avg;Ws_avg", "ws_80m_corrected;ws_80m", "40m Radial Wind Speed (m/s);40m Wind Speed (m/s)"]
)
def test_the_plain_speed_goes_before_a_numbered_or_derived_one(tmp_path, header):
    assert set(rows_of(observe(tmp_path, header, "1;2", site="A")).wind_speed) == {2}


def test_p_is_power_at_a_turbine_and_numbers_from_000_are_turbines(tmp_path):
    assert set(rows_of(observe(tmp_path, "Wind_turbine_name;P_avg", "R1;500", unit="kW")).power_mw) == {0.5}
    assert set(rows_of(observe(tmp_path, "ws_000;ws_001", "5;6")).site) == {"000", "001"}


def test_an_unclear_choice_lists_the_candidates(tmp_path):
    header = "speed north;speed south;power east;power west"
    with pytest.raises(WindscenError, match=r"'speed north', 'speed south' could each be .* --column"):
        observe(tmp_path, header, "1;2;3;4", site="A")
    reading = observe(tmp_path, header, "1;2;3;4", site="A", column="speed south")
    assert list(rows_of(reading).wind_speed) == [2] * 4
    assert "'power east', 'power west'" in reading.warnings[0]


def test_a_direction_goes_only_with_the_speed_at_its_height(tmp_path):
    rows = rows_of(observe(tmp_path, "MET Direction;Spd80m;Spd40m;Dir78m", "10;8;6;90", site="A"))
    assert rows.groupby("height_m").wind_direction.max().fillna(-1).to_dict() == {40: -1, 80: 90}


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("Wind_turbine_name", ["R1", "R2"], {"R1", "R2"}),
        ("Parque;Aerogerador", ["P;T1", "P;T2"], {"T1", "T2"}),
        ("Parque;Aerogerador", ["P;T1", "P;T2", "Q;T1"], {"P T1", "P T2", "Q T1"}),
        ("Parque;Aerogerador", ["P;T1", "Q;T1"], {"P", "Q"}),
        ("Subsistema", ["Nordeste", "Sul"], {"NE", "S"}),
        ("id;Usina", ["1;P", "2;Q"], {"P", "Q"}),
    ],
)
def test_rows_of_different_turbines_or_plants_stay_apart(tmp_path, header, rows, expected):
    body = "".join(f"{cells};2021-03-14 0{n}:00;{n + 1}\n" for n, cells in enumerate([*rows, *rows]))
    body = body if "id" not in header else "".join(f"{n};{'PQ'[n % 2]};2021-03-14 0{n}:00;1\n" for n in range(4))
    assert set(rows_of(read_text(tmp_path, f"{header};time;power_mw\n{body}", "observations")).site) == expected


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("WTG10_WindSpeed;WTG10_ActivePower;WTG11_WindSpeed;WTG11_ActivePower", ("WTG10", "WTG11")),
        ("ws_010;pow_010;ws_011;pow_011", ("010", "011")),
        ("Serra 1 Wind speed;Serra 1 Power (kW);Serra 2 Wind speed;Serra 2 Power (kW)", ("Serra 1", "Serra 2")),
        ("Vento ACARAU;Geração ACARAU;Vento BROTAS;Geração BROTAS", ("ACARAU", "BROTAS")),
    ],
)
def test_wide_files_have_columns_for_each_turbine(tmp_path, header, names):
    listed = dict.fromkeys(["ACARAU", "BROTAS"], SiteFacts(0, 0, 2))
    reading = observe(tmp_path, header, "5;500;7;700", unit="kW", sites=listed)
    assert first_by_site(reading, "observed_wind", "wind_speed") == dict(zip(names, (5, 7), strict=True))
    assert first_by_site(reading, "observed_power", "power_mw") == dict(zip(names, (0.5, 0.7), strict=True))
    assert set(rows_of(reading, "observed_wind").height_m) == {0}


def test_a_column_per_turbine_with_a_total(tmp_path):
    reading = observe(tmp_path, "T01 (kW);T02 (kW);Total (kW)", "500;700;1200")
    assert first_by_site(reading, "observed_power", "power_mw") == {"T01": 0.5, "T02": 0.7}


@pytest.mark.parametrize(
    ("text", "sites"),
    [
        ("site\nSerra Nova II\n", ["Serra Nova II"]),
        ("Lista de usinas\n\nNome da Usina\nSerra Nova II\nVentos do Sul\n", ["Serra Nova II", "Ventos do Sul"]),
        ("USI_ID;NOME;LAT;LONG\nRN01;EOL UM;-5,1;-36\n", ["RN01"]),
        ("Wind Farm,Title,Model,Rated power (kW)\nF,F 1,X,2000\nF,F 2,X,2000\n,,,\n", ["F 1", "F 2"]),
    ],
)
def test_registers(tmp_path, text, sites):
    assert list(rows_of(read_text(tmp_path, text, "sites")).site) == sites


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [("Disabled", "", "1"), ("dado_invalido", "0", "2"), ("valid", "true", "false"), ("Qualidade", "ok", "Inválido")],
)
def test_rows_that_the_file_marks_are_left_out_and_counted(tmp_path, header, good, bad):
    text = f"time;speed;{header}\n2021-03-14 00:00;5;{good}\n2021-03-14 01:00;0.3;{bad}\n2021-03-14 02:00;6;{good}\n"
    reading = read_text(tmp_path, text, "observations", site="A")
    assert (list(rows_of(reading).wind_speed), reading.dropped) == (
        [5, 6],
        [f"1 × row that column {header!r} marks as invalid"],
    )


def test_a_flag_on_one_sensor_leaves_the_others(tmp_path):
    reading = observe(tmp_path, "ws_80m;ws_80m_invalid;ws_40m;QC", "8;1;6;{t.minute}", site="A")
    assert set(rows_of(reading).height_m) == {40}
    assert "'QC' holds codes" in reading.warnings[0]


@pytest.mark.parametrize(
    ("header", "cells", "capacity", "flag"),
    [
        ("ActivePower;speed", "850;9", np.nan, "kW"),
        ("turbine;power", "A;90", np.nan, "kW"),
        ("power", "450", 100, "kW"),
        ("power (kW)", "2000000", 2, "W"),
        ("power (kW)", "2000000", np.nan, "W"),
    ],
)
def test_power_in_another_unit_is_refused_with_the_flag_that_mends_it(tmp_path, header, cells, capacity, flag):
    hints = {"site": "A", "sites": {"A": SiteFacts(0, 0, capacity)}}
    with pytest.raises(WindscenError, match=f"give --unit {flag},"):
        observe(tmp_path, header, cells, **hints)
    assert rows_of(observe(tmp_path, header, cells, unit=flag, **hints)).power_mw.max() <= 2
    if np.isnan(capacity):  # it was accepted once, so a rebuild goes on
        assert f"--unit {flag}" in observe(tmp_path, header, cells, replaying=True, **hints).warnings[0]


def test_a_subsystem_may_give_thousands_of_megawatts(tmp_path):
    reading = observe(tmp_path, "subsistema;geração", "NE;12000")
    assert (rows_of(reading).power_mw[0], reading.warnings) == (12000, [])


def test_a_curve_may_step_at_its_cut_in_and_cut_out(tmp_path):
    text = "wind_speed,power_kw\n3,0\n3,30\n12,2000\n25,2000\n25,0\n30,0\n"
    rows = rows_of(read_text(tmp_path, text, "curves", site="A"))
    assert np.interp([2.99, 3, 25, 25.01], rows.wind_speed, rows.power_mw) == pytest.approx([0, 0.03, 2, 0])


def test_a_scada_series_is_not_a_curve(tmp_path):
    rng = np.random.default_rng(0)
    speeds = rng.uniform(3, 12, 300)
    scatter = "speed,power_mw\n" + "".join(f"{speed},{speed**3 / 900 * rng.uniform(0.8, 1.2)}\n" for speed in speeds)
    for text in (scatter, "dtTimeStamp,speed,power_mw\n" + lines("{t:%F %R},{v},{v}")):
        with pytest.raises(WindscenError, match="ingest it as observations"):
            read_text(tmp_path, text, "curves", site="A")


@pytest.mark.parametrize("kind", ["monthly", "observations"])
@pytest.mark.parametrize(("height", "speeds"), [(None, [8, 9]), (60, [6, 7])])
def test_monthly_means_at_two_heights(tmp_path, kind, height, speeds):
    text = "site,time,height_m,wind_speed\nA,2021-01,60,6\nA,2021-01,100,8\nA,2021-02,60,7\nA,2021-02,100,9\n"
    assert list(rows_of(read_text(tmp_path, text, kind, height=height)).wind_speed) == speeds


@pytest.mark.parametrize(
    "content",
    [
        "site\nВетропарк\n".encode("cp1251"),
        "site\n风电场\n".encode("gbk"),
        "site\nŁódź\n".encode("cp1250"),
        "site,name\nSão,x\n".encode() + b"B,\xe7\n",
        b"site\nAC\x07ARAU\n",
        "site\nAcaraú".encode()[:-1],
    ],
)
def test_a_garbled_site_name_is_refused(tmp_path, content):
    with pytest.raises(WindscenError, match="UTF-8"):
        read_text(tmp_path, content, "sites")


def test_a_name_that_rests_on_a_guessed_code_page_is_shown(tmp_path):
    content = "site\nSão João\n".encode("cp850")
    assert "São João" in read_text(tmp_path, content, "sites").warnings[0]
    assert read_text(tmp_path, content, "sites", sites={"São João": SiteFacts(0, 0, 1)}).warnings == []


def test_inspect_gives_each_decision_with_its_evidence(tmp_path):
    (tmp_path / "lidar.sta").write_text(SERIES["Windcube lidar"][0], "utf-8")
    shown = str(windscen.inspect(tmp_path / "lidar.sta"))
    for line in (
        "zone: UTC+1 (the file says 'timezone=UTC+1')",
        "interval: 10 min, the commonest gap",
        "stamps mark the end of their interval (the header 'Timestamp (end of interval)')",
        "columns: wind speed is '100m Wind Speed (m/s)', wind direction is '100m Wind Direction (°)'",
        "heights: 100 m for '100m Wind Speed (m/s)'",
        "units: m/s (the file's header)",
    ):
        assert line in shown
