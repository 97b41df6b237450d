"""Ingesting two years of ONS's constrained-off files: the real ones under WINDSCEN_TEST_DATA, else synthetic ones."""

import logging
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import windscen
from benchmarks.measure import Figure, best_time, command

_SERIES = 155
_NUMBERS = ["val_geracao", "val_geracaolimitada", "val_geracaoreferencia"]
_LABELS = ["cod_razaorestricao", "cod_origemrestricao"]


def _synthetic_months(folder: Path) -> list[Path]:
    rng, codes = np.random.default_rng(0), [f"CJU_RN{number:03}" for number in range(_SERIES)]
    for month in pd.period_range("2023-10", periods=24, freq="M"):
        times = pd.date_range(month.start_time, month.end_time, freq="30min")
        rows = pd.MultiIndex.from_product([codes, times]).to_frame(index=False, name=["id_ons", "din_instante"])
        available = rng.uniform(0, 200, len(rows)).round(3)
        limited = rows["din_instante"].dt.hour.between(8, 15)
        rows.assign(
            id_subsistema="NE",
            nom_subsistema="NORDESTE",
            id_estado="RN",
            nom_estado="RIO GRANDE DO NORTE",
            nom_usina="CONJ. SINTÉTICO " + rows["id_ons"].str[-3:],
            ceg="-",
            val_geracao=np.where(limited, available.clip(max=80), available),
            val_geracaolimitada=np.where(limited, 80, np.nan),
            val_disponibilidade=200.0,
            val_geracaoreferencia=available,
            val_geracaoreferenciafinal=np.nan,
            cod_razaorestricao=np.where(limited, "ENE", ""),
            cod_origemrestricao=np.where(limited, "SIS", ""),
        ).to_parquet(folder / f"RESTRICAO_COFF_EOLICA_{month.year}_{month.month:02}.parquet")
    return sorted(folder.glob("*.parquet"))


def _read_and_pivot(files: list[Path], columns: list[str]) -> None:
    """A month at a time, which is faster than one pivot of them all."""
    for month in map(pd.read_parquet, files):
        rows = month.assign(**{name: pd.to_numeric(month[name]) for name in columns if name in _NUMBERS})
        for name in columns:
            rows.pivot(index="din_instante", columns="id_ons", values=name)


def _ingest(files: list[Path]) -> None:
    with tempfile.TemporaryDirectory(prefix="windscen-bench-") as folder:
        windscen.ingest(windscen.init(folder), "observations", *files)


def run(folder: Path) -> Iterator[Figure]:
    logging.getLogger("windscen").setLevel(logging.ERROR)
    real = os.environ.get("WINDSCEN_TEST_DATA")
    files = sorted(Path(real).glob("constrained_off/*.parquet")) if real else _synthetic_months(folder)
    ours = best_time(lambda: _ingest(files), 2)
    kept = best_time(lambda: _read_and_pivot(files, _NUMBERS + _LABELS), 2)
    one = best_time(lambda: _read_and_pivot(files, _NUMBERS[:1]), 2)
    yield Figure(
        f"Ingest {len(files)} {'real' if real else 'synthetic'} months of the fleet, over pandas reading and pivoting",
        ours / kept,
        "×",
        at_most=3,
        detail=f"{ours:.1f} s; pandas {kept:.1f} s for the five columns kept, or {one:.1f} s for generation alone",
    )
    peaks = {}
    for months in (6, 24):  # the last ones, so that both have the files that hold numbers as text
        workspace = windscen.init(folder / str(months))
        peaks[months] = command(workspace.path, "ingest", "observations", *files[-months:]).peak_mb
    detail = f"{peaks[24]:,.0f} and {peaks[6]:,.0f} MB"
    yield Figure("Peak memory for 24 months, over that for 6", peaks[24] / peaks[6], "×", at_most=1.25, detail=detail)
