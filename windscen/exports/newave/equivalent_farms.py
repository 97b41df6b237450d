"""NEWAVE's files of equivalent wind farms (PEEs), from an `ftm` run."""

import json
import logging
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windscen.errors import WindscenError, some
from windscen.exports import decks, index
from windscen.exports.newave import load_blocks
from windscen.inputs import fleet
from windscen.inputs.months import monthly_capacity
from windscen.inputs.runs import site_codes
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
INDEX = {
    "PARQUE-EOLICO-EQUIVALENTE-CADASTRO": "eolica-cadastro.csv",
    "PARQUE-EOLICO-EQUIVALENTE-POTENCIA-INSTALADA": "eolica-cadastro.csv",
    "PARQUE-EOLICO-EQUIVALENTE-CONFIGURACAO": "eolica-config.csv",
    "PARQUE-EOLICO-EQUIVALENTE-FUNCAO-PRODUCAO-VENTO-POTENCIA-LINEAR": "eolica-fte.csv",
    "POSTO-VENTO-CADASTRO": "eolica-posto.csv",
    "VENTO-HISTORICO": "hist-ventos.csv",
    "PARQUE-EOLICO-EQUIVALENTE-POSTO": "eolica-posto.csv",
    "PARQUE-EOLICO-EQUIVALENTE-SUBMERCADO": "eolica-submercado.csv",
    "PARQUE-EOLICO-EQUIVALENTE-GERACAO": "eolica-geracao.csv",
}
_REGISTER_KEYS = ("PARQUE-EOLICO-EQUIVALENTE-CADASTRO", "EOLICA-CADASTRO")
_LOAD_BLOCKS = 3


def _names(run: xr.Dataset) -> list[str]:
    return decks.deck_names(site_codes(run), 20, 11)  # NEWAVE's reports show 11 characters


def _megawatts(value: float) -> str:
    return f"{value:.3f}"[:8].rstrip(".")  # open readers cut the field at 8 characters


def _history(run: xr.Dataset) -> list[str]:
    wind = run["history_wind_speed"].to_pandas().T
    whole = wind.notna().all(axis=1).groupby(wind.index.year).sum() == 12
    if not whole.any():
        raise WindscenError("NEWAVE needs a history of whole calendar years, and there is none that every PEE has")
    last = whole.index[whole][-1]
    first = max([year + 1 for year in whole.index[~whole] if year < last], default=whole.index[0])
    if whole.sum() > last - first + 1:
        log.warning("the wind history has gaps, so only %d to %d is written", first, last)
    # Real decks close with the next January, which NEWAVE's reports show it does not use.
    months = pd.date_range(f"{first}-01", f"{last + 1}-01", freq="MS", unit="s")
    wind = wind.reindex(months).fillna(wind[wind.index.month == 1].mean())
    periods = [f"{month:%Y/%m};{month + pd.offsets.MonthBegin():%Y/%m}" for month in months]
    lines = [f"VENTO-HIST-HORIZ;{first}/01;{last + 1}/01"]
    for code, speeds in enumerate(wind.to_numpy().T, 1):
        lines += [f"VENTO-HIST;{code};{period};{speed:.3f};0" for period, speed in zip(periods, speeds, strict=True)]
    return lines


def _capacities(workspace: Workspace, run: xr.Dataset, months: pd.DatetimeIndex) -> list[np.ndarray]:
    """From the sites table as it is now, so that planned farms count from their start."""
    with workspace.store.reading() as snapshot:
        register = fleet.load_sites(snapshot)
    members, by_cluster, found = (
        json.loads(run.attrs["members"]),
        json.loads(run.attrs["settings"])["by"] == "cluster",
        [],
    )
    for code, fitted in zip(site_codes(run), run["capacity_mw"].to_numpy(), strict=True):
        sites = [register.get(member, fleet.Site(member)) for member in members[code]]
        if by_cluster and any(site.cluster != code for site in sites):
            log.warning(
                (
                    "the farms of %s have been regrouped since this run; "
                    "its capacity is that of the farms it was fitted on"
                ),
                code,
            )
        elif by_cluster:
            farms = [site for site in register.values() if site.cluster == code and site.increments]
            sites = [site for site in farms if site in sites or fleet.is_expected(site, register, True)] or sites
        found.append(np.nan_to_num(monthly_capacity(sites, months).sum(0), nan=fitted))
    return found


def _records(
    workspace: Workspace, run: xr.Dataset, months: pd.DatetimeIndex, patamar: Path | None
) -> dict[str, list[str]]:
    names, codes = _names(run), range(1, run.sizes["site"] + 1)
    markets = [decks.SUBMARKET_CODES[name] for name in decks.submarkets(run)]
    flat = np.ones((len(months), _LOAD_BLOCKS))
    factors = {
        market: load_blocks.wind_factors(patamar, market, months) if patamar else flat for market in set(markets)
    }
    span, each = f"{months[0]:%Y/%m};{months[-1]:%Y/%m}", months.strftime("%Y/%m;%Y/%m")
    lines = zip(codes, run["intercept"].to_numpy(), run["slope"].to_numpy(), strict=True)
    return {
        "eolica-cadastro.csv": [f"PEE-CAD;{code};{name}" for code, name in zip(codes, names, strict=True)]
        + [
            f"PEE-POT-INST-PER;{code};{month};{_megawatts(value)}"
            for code, capacity in zip(codes, _capacities(workspace, run, months), strict=True)
            for month, value in zip(each, capacity, strict=True)
        ],
        "eolica-config.csv": [f"PEE-CONFIG-PER;{code};{span};centralizado" for code in codes],
        "eolica-fte.csv": [
            f"PEE-FPVP-LIN-PU-PER;{code};{span};{intercept:.10f};{slope:.10f}" for code, intercept, slope in lines
        ],
        "eolica-posto.csv": [f"POSTO-VENTO-CAD;{code};{name}" for code, name in zip(codes, names, strict=True)]
        + [f"PEE-POSTO;{code};{code}" for code in codes],
        "eolica-submercado.csv": [f"PEE-SUBM;{code};{market}" for code, market in zip(codes, markets, strict=True)],
        "eolica-geracao.csv": [
            f"PEE-GER-PROF-PER-PAT;{code};{month};{block};{factor:.4f}"
            for code, market in zip(codes, markets, strict=True)
            for month, row in zip(each, factors[market], strict=True)
            for block, factor in enumerate(row, 1)
        ],
        "hist-ventos.csv": _history(run),
    }


def files(
    workspace: Workspace, run: xr.Dataset, months: pd.DatetimeIndex, patamar: Path | None
) -> dict[str, list[str]]:
    """Every file that `INDEX` names."""
    records = _records(workspace, run, months, patamar)
    if patamar is None:
        log.warning("no patamar.dat was given, so all %d load blocks have factor 1 (--patamar)", _LOAD_BLOCKS)
    if bent := [code for code, at in zip(site_codes(run), run["break_speed"].to_numpy(), strict=True) if at > 0]:
        log.warning(
            "a bent line fits %s better, but NEWAVE takes one straight line, and gets the pooled one", some(bent)
        )
    return {name: [f"{line}\n" for line in lines] for name, lines in records.items()}


def warn_of_lost_farms(run: xr.Dataset, folder: Path, keys: list[str]) -> None:
    """The wind files are one set, numbered together, so a deck's own are replaced and never added to."""
    registers = [name for key, name in index.entries(keys).items() if key in _REGISTER_KEYS]
    paths = filter(None, (decks.find_in(folder, name.lower()) for name in registers))
    records = [decks.fields(line) for path in paths for line in decks.read_lines(path)]
    theirs = [own[2] for own in records if len(own) > 2 and own[0] in ("PEE-CAD", "EOLICA-CADASTRO")]
    if lost := [name for name in theirs if name not in _names(run)]:
        log.warning("these files replace the deck's own wind files, and lack its PEEs %s", some(lost))
