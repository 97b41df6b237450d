import gzip
import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import samples, support
from tests.support import read_text, rows_of
from windscen import WindscenError
from windscen.readers.base import SiteFacts
from windscen.readers.tabular import delimited
from windscen.settings import Limits, Settings

HEADERS = [
    ("site", "time", "wind_speed"),
    ("USINA", "Data/Hora", "Velocidade do Vento (m/s)"),
    ("Código", "instante", "vento"),
]
FORMS = [
    "%Y-%m-%d %H:%M",
    "%d/%m/%Y %H:%M:%S",
    "%Y%m%d%H",
    "%d-%b-%Y %I:%M %p",
    "%Y-%m-%dT%H:%M:%S-03:00",
    "%d.%m.%y %Hh%M",
]


@given(
    st.lists(st.integers(0, 3000), min_size=3, max_size=30),
    st.sampled_from(HEADERS),
    st.sampled_from(FORMS),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("|", "."), (",", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp850"]),
    st.sampled_from(["", "Relatório de vento\n\n", "# exportado\n"]),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
    st.booleans(),
)
def test_any_notation_reads_the_same(
    tmp_path, monkeypatch, hundredths, header, form, marks, encoding, title, ending, large
):
    monkeypatch.setattr(delimited, "_SMALL_BYTES", 0 if large else 10**9)
    local, speeds = pd.date_range("2020-02-28 20:00", periods=len(hundredths), freq="h"), np.array(hundredths) / 100
    table = pd.DataFrame(dict(zip(header, ("São João", local.strftime(form), speeds), strict=True)))
    text = title + table.to_csv(index=False, sep=marks[0], decimal=marks[1], lineterminator="\n").replace("\n", ending)
    rows = rows_of(read_text(tmp_path, text, "reanalysis", encoding=encoding))
    assert list(rows.time) == list(local + pd.Timedelta("3h"))
    assert np.allclose(rows.wind_speed, speeds)
    assert set(rows.site) == {"São João"}


SEEDS = [
    b"site,time,wind_speed,power_mw\nA,2020-01-01 00:00,5.5,1\nA,2020-01-01 01:00,6,2\n",
    b"site;latitude;longitude;capacity_mw;start\nA;-5,5;-36;10;01/02/2020\n",
    samples.half_hours("20200101", 5).encode(),
    samples.deck(),
    b"VENTO-HIST;1;1979/01;1979/02;4.06;0\nVENTO-HIST;1;1979/02;1979/03;4.29;0\n",
    b"20150224/0000 -37.4 -04.3 7.44 71\n20150224/0100 -37.4 -04.3 7.33 74\n",
    gzip.compress(b"site,issue_time,lead,member,wind_speed\nA,2020-01-01,1,m,5\n", mtime=0),
]


@pytest.mark.parametrize("seed", SEEDS, ids=range(len(SEEDS)))
@given(st.data())
def test_mangled_files_are_read_or_refused_never_a_crash(tmp_path, seed, data):
    first = data.draw(st.integers(0, len(seed)))
    mangled = (
        seed[:first]
        + data.draw(st.binary(max_size=3) | st.sampled_from([b";", b",", b'"', b"\n", b"9"]))
        + seed[first + data.draw(st.integers(0, 30)) :]
    )
    with suppress(WindscenError):
        assert read_text(tmp_path, mangled, site="A").rows


@pytest.mark.parametrize(
    ("header", "cells", "speed"),
    [
        ("Speed (km/h)", "36", 10),
        ("vento_nós", "10", 5.144),
        ("U,V", "-3,4", 5),
        ("Spd80mS", "7", 7),
        ("WS50m_m/s,WS50m_SD", "7,1", 7),
    ],
)
def test_units_and_components(tmp_path, header, cells, speed):
    rows = rows_of(read_text(tmp_path, f"time,{header}\n2020-01-01 00:00,{cells}\n", "observations", site="A"))
    assert rows.wind_speed[0] == pytest.approx(speed, abs=1e-3)


def test_units_row_totals_and_separate_clock(tmp_path):
    text = "Data;Hora;Geração\n;;(kW)\n31/01/2020;23:00;1.500,5\n31/01/2020;24:00;900\nTotal;;2.400,5\n"
    rows = rows_of(read_text(tmp_path, text, "observations", site="A", timezone="UTC"))
    assert list(rows.time.astype(str)) == ["2020-01-31 23:00:00", "2020-02-01 00:00:00"]
    assert np.allclose(rows.power_mw, [1.5005, 0.9])


def test_month_first_dates_are_told_by_their_regularity(tmp_path):
    times = pd.date_range("2020-03-01", periods=72, freq="h")
    text = "time,speed\n" + "".join(f"{time:%m/%d/%Y %H:%M},{number % 9}\n" for number, time in enumerate(times))
    assert list(rows_of(read_text(tmp_path, text, "reanalysis", site="A", timezone="UTC")).time) == list(times)


@pytest.mark.parametrize("start", ["2018-02-17 22:00", "2018-11-04 00:00"])
def test_clock_changes(tmp_path, start):
    times = pd.date_range(start, periods=10, freq="h", tz="UTC")
    text = "time,speed\n" + "".join(
        f"{time:%F %T},{n}\n" for n, time in enumerate(times.tz_convert("America/Sao_Paulo"))
    )
    rows = rows_of(read_text(tmp_path, text, "reanalysis", site="A", timezone="America/Sao_Paulo"))
    assert list(rows.time) == list(times.tz_localize(None))


def test_sub_hourly_reanalysis_is_averaged_with_directions_as_vectors(tmp_path):
    lines = [f"2020-01-01 00:{10 * n:02},{4 + n % 2 * 2},{(350, 10)[n % 2]}" for n in range(6)] + [
        "2020-01-01 01:00,9,90"
    ]
    rows = rows_of(read_text(tmp_path, "\n".join(["time_utc,speed,direction", *lines]), "reanalysis", site="A"))
    assert rows[["wind_speed", "wind_direction"]].to_numpy().tolist() == [[5, 0]]


def test_bad_values_are_dropped_and_counted(tmp_path):
    table = support.reanalysis("A", days=10)
    table.loc[:2, "wind_speed"] = [-999, 297, -0.1]
    table.loc[50:70, "wind_speed"] = 6.5
    table = pd.concat([table, table[100:101], table[101:102].assign(wind_speed=1)])
    reading = read_text(tmp_path, table.to_csv(index=False), "observations")
    rows = rows_of(reading)
    assert (len(rows), rows.wind_speed[0], rows.suspect.sum()) == (237, 0, 21)
    assert "lines 103, 243 give different values" in reading.warnings[0]
    assert all(word in str(reading.dropped) for word in ("fill value", "impossible speed", "repeat of an equal"))


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("reanalysis", "site,time,speed\nA,2020-01-01 00:00,5,5\n", "line 2 has 4 fields"),
        ("reanalysis", "site,time,speed\nA,2020-01-01 00:00,5\nA,2020-01-01 01:00,fast\n", "line 3: speed is 'fast'"),
        ("reanalysis", "site,time,speed\nA,2021-02-29 00:00,5\n", "not a date"),
        ("reanalysis", "site,time,speed\nA,2020-01-01 00:00,5\nA,2020-01-01 01:00,5\nA,2020-01-0", "cut short"),
        (
            "reanalysis",
            "site,time,speed\nA,2020-01-01 00:00,5\nA,2020-01-01 00:00,6\n",
            "lines 2, 3 give different values",
        ),
        ("reanalysis", "site,time,speed\nA,2020-01-01,5\nA,2020-02-01,6\n", "ingest monthly"),
        ("reanalysis", "time,speed\n2020-01-01 00:00,5\n", "--site"),
        ("reanalysis", "site,time,u100,v10\nA,2020-01-01 00:00,5,1\n", "same height"),
        ("observations", "site,time,power\nA,2020-01-01 00:00,50000000\n", "give --unit W"),
        ("observations", "site,time,power (MWh)\nA,2020-01-01 00:00,5\n", "unit of"),
        ("observations", "site,issue_time,time,member,speed\nA,2020-01-01,2020-01-01,m,5\n", "ingest forecasts"),
        ("inflows", "posto;data;vazão\n169;01/2020;2.713\n", "--decimal"),
        ("sites", "site,latitude\nA,-136\n", "latitude must be"),
        ("sites", "site,capacity_mw\nA,1\nA,2\n", "listed twice"),
        ("sites", "<!DOCTYPE html><html>", "web page"),
        ("sites", "site,name\n", "no rows"),
        ("sites", "site,name\nA,São João\n".encode() + b"B,\xe7\n", "mixes UTF-8"),
    ],
)
def test_refusals_name_the_cause(tmp_path, kind, text, cause):
    with pytest.raises(WindscenError, match=cause):
        read_text(tmp_path, text, kind, sites={"A": SiteFacts(0, 0, 100)})


def test_site_codes_that_look_like_numbers_or_missing_stay_text(tmp_path):
    assert set(rows_of(read_text(tmp_path, "site\n007\nNA\n1e3\n", "sites")).site) == {"007", "NA", "1e3"}


def _saved(table, method):
    getattr(table, method)(buffer := io.BytesIO(), index=False)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        lambda table: _saved(table, "to_parquet"),
        lambda table: _saved(table, "to_excel"),
        lambda table: gzip.compress(_saved(table, "to_csv")),
        lambda table: samples.zipped(
            {"../../a.csv": _saved(table[:30], "to_csv"), "/b.csv": _saved(table[20:], "to_csv"), "README": "hi"}
        ),
    ],
    ids=["parquet", "xlsx", "gzip", "zip"],
)
def test_containers_are_known_by_content(tmp_path, pack):
    table = support.reanalysis("A", days=2).assign(time=lambda rows: rows.time.dt.tz_localize(None))
    rows = rows_of(read_text(tmp_path, pack(table), "reanalysis", name="data.bin", timezone="UTC"))
    assert list(rows.time) == list(table.time)
    assert np.allclose(rows.wind_speed, table.wind_speed)
    assert [path.name for path in tmp_path.iterdir()] == ["data.bin"]


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (b"x" * 20_000, "file_mb"),
        (gzip.compress(b"0" * 200_000), "unpacked_mb"),
        (samples.zipped({"a": b"0" * 200_000}), "unpacked_mb"),
        (samples.zipped(dict.fromkeys("abcd", b"0")), "archive_members"),
    ],
    ids=range(4),
)
def test_limits(tmp_path, content, limit):
    with pytest.raises(WindscenError, match=limit):
        read_text(tmp_path, content, settings=Settings(limits=Limits(file_mb=0.01, unpacked_mb=0.1, archive_members=3)))
