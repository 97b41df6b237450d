"""Ingesting 44 years of hours for 74 sites, and a month of ONS's largest file."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import windscen
from benchmarks import data
from benchmarks.measure import Figure, best_time, command

_UNQUOTED = {"quoting_style": "none", "quoting_header": "none"}


def _reanalysis_files(folder: Path) -> list[Path]:
    stamps = None
    for code, speed in data.hourly_wind(data.SITES, 44):
        stamps = stamps or pa.array(speed.index.strftime("%Y-%m-%dT%H:%M:%SZ"))
        table = pa.table({"site": pa.repeat(code, len(speed)), "time": stamps, "wind_speed": speed.to_numpy()})
        pyarrow.csv.write_csv(table, folder / f"{code}.csv", pyarrow.csv.WriteOptions(**_UNQUOTED))
    return sorted(folder.glob("S*.csv"))


def _ons_month(path: Path) -> None:
    rng, plants = np.random.default_rng(0), [f"RN{number:04}" for number in range(1150)]
    keys = pd.MultiIndex.from_product([pd.date_range("2024-08-01", periods=1488, freq="30min").astype(str), plants])
    table = keys.to_frame(index=False, name=["din_instante", "id_ons"]).assign(
        id_subsistema="NE",
        id_estado="RN",
        nom_modalidadeoperacao="Tipo II-C",
        nom_conjuntousina="Conj. Sintético do Norte",
        nom_usina="Usina Sintética",
        ceg="EOL.CV.RN.000000-0.01",
        val_ventoverificado=(8 * rng.weibull(3, len(keys))).round(3),
        flg_dadoventoinvalido=(rng.random(len(keys)) < 0.05).astype(float),
        val_geracaoestimada=rng.uniform(0, 30, len(keys)).round(3),
        val_geracaoverificada=rng.uniform(0, 30, len(keys)).round(3),
    )
    pyarrow.csv.write_csv(pa.Table.from_pandas(table), path, pyarrow.csv.WriteOptions(delimiter=";", **_UNQUOTED))


def run(folder: Path) -> Iterator[Figure]:
    files = _reanalysis_files(folder)
    windscen.init(folder)
    cost = command(folder, "ingest", "reanalysis", *files)
    parsing = sum(best_time(lambda file=file: pd.read_csv(file, parse_dates=["time"]), 1) for file in files)
    as_text = sum(best_time(lambda file=file: pd.read_csv(file), 1) for file in files)
    detail = f"{cost}; pandas {parsing:.1f} s, or {as_text:.1f} s leaving stamps as text"
    yield Figure(
        "Ingest 74 sites × 44 years, over pandas parsing", cost.seconds / parsing, "×", at_most=2, detail=detail
    )
    yield Figure("Ingest 74 sites × 44 years, peak memory", cost.peak_mb, "MB", at_most=2000)
    _ons_month(month := folder / "detail.csv")
    cost = command(folder, "ingest", "observations", month)
    yield Figure(
        f"Ingest a {month.stat().st_size / 1e6:.0f} MB ONS month, peak memory",
        cost.peak_mb,
        "MB",
        at_most=2000,
        detail=str(cost),
    )
