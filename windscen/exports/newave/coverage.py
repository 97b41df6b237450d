"""A run stands in for all the wind of its submarkets, so the user is told where it seems to hold less."""

import logging

import numpy as np
import pandas as pd
import xarray as xr

from windscen.exports import decks
from windscen.inputs import fleet
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
_WHOLE = 0.99  # of the sites table's capacity; leaves room for rounding
_LOW = 0.75  # of the deck's mean; far beyond what a poor year takes from a submarket's wind


def warn_of_missing_capacity(workspace: Workspace, run: xr.Dataset, in_deck: dict[str, pd.Series]) -> None:
    """Against the sites table, and against the deck's MW, as the table itself may list only some farms."""
    with workspace.store.reading() as snapshot:
        register = fleet.load_sites(snapshot)
    farms = [site for site in register.values() if fleet.is_expected(site, register)]
    held = pd.Series(run["capacity_mw"].to_numpy()).groupby(decks.submarkets(run)).sum(min_count=1)
    for submarket, capacity in held.items():
        listed = np.nansum([site.capacity_mw for site in farms if site.submarket == submarket])
        peak = in_deck[submarket].max() if submarket in in_deck else np.nan
        if capacity < _WHOLE * listed:
            evidence = f"of the {listed:,.0f} MW in the sites table"
        elif capacity < peak:
            evidence = f"where the deck's wind reaches {peak:,.0f} MW"
        else:
            continue
        log.warning(
            "the run covers only part of %s's capacity, %s MW %s; the other farms' wind is lost from the deck",
            submarket,
            f"{capacity:,.0f}",
            evidence,
        )


def warn_of_low_mean(submarket: str, in_deck: pd.Series, expected: pd.Series) -> None:
    """`expected` is the scenarios' mean, since a low quantile is meant to fall short."""
    if expected.mean() < _LOW * in_deck[expected.index].mean():
        log.warning(
            "the run's mean in %s is %.0f%% of the deck's; check that it holds the whole capacity, planned farms too",
            submarket,
            100 * expected.mean() / in_deck[expected.index].mean(),
        )
