"""Exceedance levels after curtailment."""

import numpy as np
import xarray as xr

from windscen.models.longterm import exceedance
from windscen.studies.curtailed import Curtailing


def with_curtailed_levels(guarantee: xr.Dataset, curtailing: Curtailing) -> xr.Dataset:
    """Adds the `*_curtailed_mw` variables and `share_cut`, if there is a curtailment run."""
    if not (kept := curtailing.kept_by_year(guarantee["monthly_mw"])):
        return guarantee
    annual = guarantee["annual_mw"].to_numpy()
    after = [own * shares for own, shares in zip(annual, kept, strict=True)]
    # Levels of each repeat, not of all together, so that with no cuts they are the levels before cuts.
    levels = np.array([exceedance.empirical(years.T).mean(1) for years in after])
    curtailed = xr.DataArray(levels, guarantee["exceedance_mw"].coords, attrs={"units": "MW"})
    return guarantee.assign(
        p50_curtailed_mw=curtailed.sel(level=50, drop=True),
        p90_curtailed_mw=curtailed.sel(level=90, drop=True),
        exceedance_curtailed_mw=curtailed,
        share_cut=("site", 1 - np.array([np.nanmean(years) for years in after]) / np.nanmean(annual, axis=1)),
    )
