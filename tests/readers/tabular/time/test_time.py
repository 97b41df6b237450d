import pandas as pd
import pytest

from tests.readers.layouts import FIRST_UTC, SPEEDS, lines
from tests.support import read_text, rows_of
from windscen import WindscenError

PLAIN = "time,speed\n"
ROW = "{t:%F %R},{v}"
CLOCKS = {
    "preamble": "# Time zone: UTC+1\n" + PLAIN + lines(ROW, clock_h=1),
    "half-hour zone": "Timezone=05.5\n" + PLAIN + lines(ROW, clock_h=5.5),
    "Windows zone": "Fuso horário: (UTC-04:00) Manaus\n" + PLAIN + lines(ROW, clock_h=-4),
    "region": "Time zone,America/Rio_Branco\n" + PLAIN + lines(ROW, clock_h=-5),
    "sentence": "All times are in UTC\n" + PLAIN + lines(ROW),
    "name over value": "Source,Time Zone,Local Time Zone\nX,0,-7\n" + PLAIN + lines(ROW),
    "the export's own stamp": "Export time UTC 2021-04-01\nCreated (UTC): 10:00\n" + PLAIN + lines(ROW, clock_h=-3),
    "header": "Time (Europe/Berlin),speed\n" + lines(ROW, clock_h=1),
    "abbreviation": "time_cet,speed\n" + lines(ROW, clock_h=1),
    "row of units": PLAIN + "UTC,m/s\n" + lines(ROW),
    "column": "Date,Time,Time zone,speed\n" + lines("{t:%F},{t:%I:%M %p},GMT-5,{v}", clock_h=-5),
    "column of hours": "time,UTC offset,speed\n" + lines("{t:%F %R},-2,{v}", clock_h=-2),
    "Unix time": "timestamp,speed\n" + "".join(f"{1615690800 + 600 * n},{v}\n" for n, v in enumerate(SPEEDS)),
    "end in the header": "Interval end (UTC),speed\n" + lines(ROW, late=1),
    "end in the preamble": "Horário UTC; a hora marca o fim do intervalo\n" + PLAIN + lines(ROW, late=1),
    "the export's own end": "Time zone: UTC\nTime at end of period: 2021-04-01\n" + PLAIN + lines(ROW),
    "middle": "Timezone: UTC\nStamps mark the middle of the interval\n" + PLAIN + lines(ROW, late=0.5),
    "start beside end": "End time,Start time,speed\n" + lines("{t:%F} 23:{t:%M},{t:%F %R},{v}", clock_h=-3),
    "seconds counter": "Timestamp,Date and time,speed\n" + lines("6816{t:%M}600,{t:%F %R},{v}", clock_h=-3),
    "unknown name": "Leitura,speed\n" + lines(ROW, clock_h=-3),
    "parts": "#YY,MM,DD,hh,mm,WSPD\n" + lines("{t:%y,%m,%d,%H,%M},{v}", clock_h=-3),
    "parts and a clock": "Year,Month,Day,Time,speed\n" + lines("{t:%Y,%m,%d,%R},{v}", clock_h=-3),
    "month, day and hour": "MES_REFERENCIA,DIA,HORA,vento\n" + lines("{t:%Y%m,%d,%H},{v}", step="1h", clock_h=-3),
    "hour ending": "Date,Hour ending,speed\n" + lines("{t:%F,%H},{v}", step="1h", clock_h=-3, late=1),
    "ranges": "Data,Hora,vento\n" + "".join(f"14/03/2021,0{n}:00-0{n + 1}:00,{v}\n" for n, v in enumerate(SPEEDS)),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_the_files_own_word_on_its_clock_is_used(tmp_path, name):
    reading = read_text(tmp_path, CLOCKS[name], "observations", site="A")
    rows = rows_of(reading)
    assert (rows.time[0], list(rows.wind_speed), reading.warnings) == (FIRST_UTC, pytest.approx(SPEEDS), [])


def test_a_zone_column_may_change_with_summer_time(tmp_path):
    text = "time,fuso,speed\n2018-02-17 23:00,BRST,5\n2018-02-17 23:00,BRT,6\n"
    assert list(rows_of(read_text(tmp_path, text, "observations", site="A")).time.dt.hour) == [1, 2]


def test_hours_from_1_to_24_stay_in_their_day(tmp_path):
    text = "Data;Hora;Geração (MW)\n" + "".join(f"14/03/2021;{hour};{hour}\n" for hour in range(1, 25))
    rows = rows_of(read_text(tmp_path, text, "observations", site="A", timezone="UTC"))
    assert list(rows.time) == list(pd.date_range("2021-03-14", periods=24, freq="h"))


def test_the_order_of_day_and_month_may_be_in_the_header(tmp_path):
    rows = rows_of(read_text(tmp_path, "Date (MM/DD/YYYY),speed\n02/03/2021 12:00,5\n", "observations", site="A"))
    assert rows.time[0].month == 2


@pytest.mark.parametrize(
    ("text", "timezone", "warning"),
    [("Time zone: UTC\n", "UTC-3", "--timezone is not used"), ("Time zone: plant\n", None, "'Time zone: plant'")],
)
def test_a_zone_that_is_passed_over_is_named(tmp_path, text, timezone, warning):
    assert (
        warning in read_text(tmp_path, text + PLAIN + lines(ROW), "reanalysis", site="A", timezone=timezone).warnings[0]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Timestamp (s),speed\n681609600,5\n681610200,6\n", "no time column"),
        ("Year,Month,Hour,speed\n2021,3,0,5\n2021,3,1,6\n", "no column for the day"),
        ("time,tz,speed\n2021-03-14 00:00,XYZ,5\n", "line 2: tz is 'XYZ'.*--timezone"),
    ],
)
def test_a_clock_that_cannot_be_known_is_refused(tmp_path, text, cause):
    with pytest.raises(WindscenError, match=cause):
        read_text(tmp_path, text, "observations", site="A")
