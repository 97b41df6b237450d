"""Workspaces whose generation was limited, with the truth beside them."""

import numpy as np
import pandas as pd

import windscen
from tests import support
from windscen.demo.limits import constrained_off

CODES = ("A", "B", "C")
START = "2021-01-01 03:00"  # after Brazil's last summer time
LOCAL = pd.Timedelta("-3h")


def records(days, codes=CODES):
    """The wind, and rows like ONS's with the true `available_mw`."""
    wind = support.reanalysis(*codes, days=days, start=START)
    speeds = wind.pivot(index="time", columns="site", values="wind_speed").tz_localize(None)
    available = (100 * (speeds - 3) / 9).clip(0, 100).round(2)  # the curve of `support.table_curves`
    return wind, constrained_off(np.random.default_rng(1), available, support.sites(*codes))


def ingest_as_ons(workspace, rows):
    path = workspace.path / "RESTRICAO_COFF_EOLICA.parquet"
    rows.drop(columns="available_mw").to_parquet(path)
    windscen.ingest(workspace, "observations", path)


def as_plain_table(rows):
    time = (rows.din_instante - LOCAL).dt.tz_localize("UTC")
    marks = rows.val_geracaolimitada.notna().astype(int)
    return pd.DataFrame({"site": rows.id_ons, "time": time, "power_mw": rows.val_geracao, "curtailed": marks})


def true_loss(rows):
    return rows.available_mw - rows.val_geracao
