"""Synthetic limits on generation, laid out like ONS's constrained-off files. Every number is made up."""

import numpy as np
import pandas as pd
from scipy import special

from windscen.demo.synthetic import red_noise

_LOCAL = pd.Timedelta(hours=-3)
_REFERENCE_LEVEL = 0.85  # ONS's reference has run low by about this much


def constrained_off(rng: np.random.Generator, available: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """For hourly `available` power by UTC time, a column to each of `sites`. `available_mw` is the truth.

    Surplus limits come on sunny, windy hours, most of all on Sundays. The first site also has a weak line.
    """
    local, capacity = available.index + _LOCAL, sites["capacity_mw"].to_numpy()
    sun = np.cos(2 * np.pi * (local.hour.to_numpy() - 11.5) / 24).clip(0)
    wind = available.sum(axis=1).to_numpy() / capacity.sum()
    surplus = 2.2 * sun + 2.5 * wind + 0.7 * (local.day_of_week == 6) + 0.7 * red_noise(rng, wind.shape, 20) - 3.0
    exposure = np.where(sites["submarket"] == "NE", 0.0, -0.9)
    pressure = surplus[:, None] + exposure + 0.3 * red_noise(rng, available.shape[::-1], 8).T
    limit = np.where(pressure > 0, capacity * special.expit(0.2 - 1.5 * pressure), np.nan)
    is_local = np.zeros(available.shape, bool)
    is_local[:, 0] = (red_noise(rng, wind.shape, 60) > 1.3) & np.isnan(limit[:, 0])
    limit = np.where(is_local, 0.45 * capacity, limit).round(2)
    is_limited, truth = ~np.isnan(limit), available.to_numpy()
    reference = truth * _REFERENCE_LEVEL * np.exp(0.08 * red_noise(rng, available.shape[::-1], 4).T)
    columns = {
        "val_geracao": np.fmin(truth, limit),
        "val_geracaolimitada": limit,
        "val_geracaoreferencia": reference.round(2),
        "cod_razaorestricao": np.where(is_limited, np.where(is_local, "CNF", "ENE"), ""),
        "cod_origemrestricao": np.where(is_limited, np.where(is_local, "LOC", "SIS"), ""),
        "available_mw": truth,
    }
    keys = pd.MultiIndex.from_product([local, available.columns], names=["din_instante", "id_ons"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, keys).reset_index()
