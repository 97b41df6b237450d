"""The model in a curtailment run: how it is stored, and how other studies read it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from windscen.clock import HOUR_S, parse_zone, standard_offset
from windscen.inputs.runs import require_kind, site_codes
from windscen.models.power.cut_dependence import Dependence
from windscen.models.power.cuts import Calendar, Cuts, History
from windscen.store.runs.run_store import RunArray, Runs

HOURLY = ("available_mw", "lost_mw", "size_mw")  # (site, time), a site to a chunk
_MOST_OF_THE_PERIOD = 0.9


def calendar_of(times: pd.DatetimeIndex, timezone: str) -> Calendar:
    """Of UTC stamps, in the zone's standard time."""
    return Calendar((times + standard_offset(parse_zone(timezone))).as_unit("s").asi8 // HOUR_S)


def history_of(
    calendar: Calendar, available_mw: np.ndarray, lost_mw: np.ndarray, size_mw: np.ndarray, in_fleet: np.ndarray
) -> History:
    share = (lost_mw / np.where(available_mw == 0, 1, available_mw)).clip(0, 1)
    return History(calendar, size_mw, (available_mw / size_mw).clip(0, 1), share, in_fleet)


def model_variables(cuts: Cuts, dependence: Dependence) -> xr.Dataset:
    return xr.Dataset(
        {
            "model_seasons": int(cuts.seasons),
            "model_coefficients": (("site", "term"), cuts.coefficients),
            "model_edges": (("site", "edge"), cuts.edges),
            "model_shares": (("site", "band", "level"), cuts.shares),
            "model_loadings": (("site", "factor"), dependence.loadings),
            "model_hourly_memory": ((), dependence.hourly_memory, {"long_name": "memory in hours"}),
            "model_variances": ("part", dependence.variances),
        }
    )


@dataclass(frozen=True)
class StoredCuts:
    run: xr.Dataset
    hourly: tuple[RunArray, ...]

    @classmethod
    def open(cls, runs: Runs, run: str | xr.Dataset) -> "StoredCuts":
        dataset = runs.open(name := runs.name_of(run))
        require_kind(dataset, ["curtailment"], "--curtailment")
        small = dataset.drop_vars(HOURLY).load(scheduler="synchronous")
        return cls(small, tuple(runs.array(name, variable) for variable in HOURLY))

    @property
    def codes(self) -> list[str]:
        return site_codes(self.run)

    def stand_in(self, conjuntos: Sequence[str], submarket: str) -> str:
        """For a site that the run lacks: its conjunto, else the site whose share lost is most like its submarket's."""
        if held := [code for code in conjuntos if code in self.codes]:
            return max(held, key=lambda code: float(self.run["metered_hours"].sel(site=code).sum()))
        peers = self.run["in_fleet"].to_numpy() == 1
        if (local := peers & (self.run["site_submarket"].to_numpy() == submarket)).any():
            peers = local
        lost, generated = (float(self.run[name][peers].sum()) for name in ("lost_mwh", "generated_mwh"))
        gap = abs(self.run["share_lost"].to_numpy() - lost / max(lost + generated, 1e-9))
        # A site with part of the period has met only some of its seasons.
        hours = self.run["metered_hours"].sum("month").to_numpy()
        peers &= hours >= _MOST_OF_THE_PERIOD * hours[peers].max()
        return self.codes[int(np.argmin(np.where(peers, np.nan_to_num(gap, nan=1), np.inf)))]

    def cuts(self) -> Cuts:
        arrays = (self.run[f"model_{name}"].to_numpy() for name in ("coefficients", "edges", "shares"))
        return Cuts(bool(self.run["model_seasons"]), *arrays)

    def dependence(self) -> Dependence:
        return Dependence(
            loadings=self.run["model_loadings"].to_numpy(),
            hourly_memory=float(self.run["model_hourly_memory"]),
            variances=self.run["model_variances"].to_numpy(),
        )

    def history(self) -> History:
        rows = range(len(self.codes))
        available, lost, size = (np.concatenate([array.read((row, 0)) for row in rows]) for array in self.hourly)
        calendar = calendar_of(self.run.indexes["time"], self.run.attrs["timezone"])
        return history_of(calendar, available, lost, size, self.run["in_fleet"].to_numpy() == 1)
