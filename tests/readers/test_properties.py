"""One table in many spellings gives one result, and any bytes give a table or one message."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import samples
from tests.readers import layouts
from tests.support import read_text, rows_of
from windscen import WindscenError
from windscen.readers.base import SiteFacts

MONTHS = ["janeiro", "fevereiro", "março"]
LOCAL = pd.date_range("2020-02-29", periods=48, freq="h")  # UTC-3
SITES = ("T01", "T02")


def _in_portuguese(time):
    return f"{time.day} de {MONTHS[time.month - 1]} de {time.year}"


# Each gives the preamble, and the columns that say when.
CLOCKS = [
    lambda: ("", {"Data": LOCAL.map(_in_portuguese), "Hora": LOCAL.hour + 1}),
    lambda: (
        "",
        {"Ano": LOCAL.year, "Mês": [MONTHS[n - 1][:3] for n in LOCAL.month], "Dia": LOCAL.day, "Hora": LOCAL.hour},
    ),
    lambda: ("Fuso horário: UTC", {"Data/Hora": (LOCAL + pd.Timedelta("3h")).strftime("%d/%m/%Y %H:%M")}),
    lambda: ("", {"Timestamp (end of interval)": (LOCAL + pd.Timedelta("1h")).strftime("%F %R")}),
    lambda: ("", {"PCTimeStamp": (LOCAL + pd.Timedelta("4h")).strftime("%F %T"), "Time zone": "UTC+1"}),
]


def _long(clock, kilowatts, unit, scale):
    rows = [
        pd.DataFrame({**clock, "Aerogerador": site, f"Potência ativa ({unit})": scale * own})
        for site, own in kilowatts.items()
    ]
    return pd.concat(rows).assign(**{"Potência reativa": 1.5, "Potência máxima": 2.5})


def _wide(clock, kilowatts, unit, scale):
    return pd.DataFrame(clock | {f"{site} ActivePower ({unit})": scale * own for site, own in kilowatts.items()})


def _bare(clock, kilowatts, unit, scale):
    return pd.DataFrame(clock | {f"{site} ({unit})": scale * own for site, own in kilowatts.items()})


def _brazilian_text(table, titles):
    grouped = table.map(
        lambda cell: f"{cell:_.4f}".replace(".", ",").replace("_", ".") if isinstance(cell, float) else cell
    )
    return ("\n".join([*titles, ""]) + grouped.to_csv(index=False, sep=";")).encode("cp1252")


def _english_text(table, titles):
    return ("".join(f"# {title}\n" for title in titles) + table.to_csv(index=False)).encode("utf-16")


def _workbook(table, titles):
    rows = [*([title, *[None] * (table.shape[1] - 1)] for title in titles), list(table), *table.to_numpy().tolist()]
    pd.DataFrame(rows).to_excel(content := io.BytesIO(), header=False, index=False)
    return content.getvalue()


@given(
    seed=st.integers(0, 100),
    clock=st.sampled_from(CLOCKS),
    shape=st.sampled_from([_long, _wide, _bare]),
    unit=st.sampled_from([("kW", 1.0), ("MW", 1e-3), ("W", 1e3)]),
    title=st.sampled_from(["", "Relatório de geração da usina"]),
    total=st.booleans(),
    save=st.sampled_from([_brazilian_text, _english_text, _workbook]),
)
def test_one_farm_in_many_spellings(tmp_path, seed, clock, shape, unit, title, total, save):
    rng = np.random.default_rng(seed)
    kilowatts = {site: rng.integers(0, 20_000, len(LOCAL)) / 10 for site in SITES}
    preamble, when = clock()
    table = shape(when, kilowatts, *unit).astype(object)
    if total:
        sums = {name: table[name].sum() for name in table if f"({unit[0]})" in name}
        table = pd.concat([table, pd.DataFrame([{table.columns[0]: "Total", **sums}], dtype=object)]).fillna("")
    rows = rows_of(read_text(tmp_path, save(table, [line for line in (title, preamble) if line]), "observations"))
    assert list(rows.site) == list(np.repeat(SITES, len(LOCAL)))
    assert list(rows.time) == list(LOCAL + pd.Timedelta("3h")) * len(SITES)
    assert np.allclose(rows.power_mw, np.concatenate(list(kilowatts.values())) / 1000)


def _saved(method):
    table = pd.DataFrame({"site": "A", "time": LOCAL[:3], "wind_speed": 5.5})
    getattr(table, method)(content := io.BytesIO(), index=False)
    return content.getvalue()


SEEDS = [
    *(text.encode() for text, _ in layouts.SERIES.values()),
    *(text.encode() for text in (layouts.srw(), layouts.wtg(), layouts.BALANCE)),
    b"Time zone: UTC\ntime,tz,valid,T01_ws,T01_power,T02_ws,T02_power\n2021-03-14 00:00,BRT,1,5,1,6,2\n",
    b"Ano;Mes;Dia;Hora;Parque;Aerogerador;Potencia (kW)\n2021;mar;14;1;P;T1;1.234,5\nTotal;;;;;;1.234,5\n",
    b"wind_speed,power_kw\n3,0\n12,2000\n25,2000\n25,0\n",
    _saved("to_parquet"),
    samples.zipped({"a.csv": _saved("to_csv")}),
]
SPLINTERS = [b";", b",", b"\t", b'"', b"\n", b"\r", b"\0", b" ", b"9" * 30, b"-", b"nan", b"1e999", b"\xff", b"("]
KINDS = [None, "sites", "reanalysis", "observations", "forecasts", "curves", "monthly", "inflows"]


@st.composite
def mangled(draw):
    content = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(1, 3))):
        first = draw(st.integers(0, len(content)))
        splinter = draw(st.sampled_from(SPLINTERS) | st.binary(max_size=3))
        content = content[:first] + splinter + content[first + draw(st.sampled_from([0, 1, 5, 40, 10_000])) :]
    return content


@settings(max_examples=200)
@given(mangled() | st.binary(max_size=200), st.none() | st.sampled_from(KINDS))
def test_any_bytes_give_a_table_or_one_message(tmp_path, content, kind):
    try:
        reading = read_text(tmp_path, content, kind, inspecting=True, sites={"A": SiteFacts(-5.1, -36.5, 10)})
    except WindscenError as refusal:
        message = str(refusal)
        assert message.startswith(str(tmp_path))
        assert len(message.splitlines()) == 1
    else:
        assert reading.rows or reading.members


@pytest.mark.parametrize("save", [_brazilian_text, _workbook])
def test_a_year_to_a_row_and_a_month_to_a_column(tmp_path, save):
    names = ["Jan", "Fev", "Mar", "Abr", "Mai", "Jun", "Jul", "Ago", "Set", "Out", "Nov", "Dez"]
    speeds = 5 + np.arange(24).reshape(2, 12) / 10
    table = pd.DataFrame(speeds, columns=names).assign(Média=speeds.mean(1)).astype(object)
    table.insert(0, "Ano", [2020, 2021])
    rows = rows_of(read_text(tmp_path, save(table, ["Vento médio mensal"]), "monthly", site="A"))
    assert list(rows.time) == list(pd.date_range("2020-01", periods=24, freq="MS"))
    assert np.allclose(rows.wind_speed, speeds.ravel())
