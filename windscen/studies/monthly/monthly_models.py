"""Fitting the monthly methods, and drawing a block of one series."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windscen.compute.drawing import Draw, as_stored
from windscen.compute.sharding import Compute
from windscen.errors import WindscenError, require_range
from windscen.models.common import streams
from windscen.models.common.streams import Block
from windscen.models.monthly import convergence, factor_model, periodic
from windscen.models.monthly.factor_model import Draws
from windscen.models.monthly.transfer import Line
from windscen.studies.study import Study

MAX_R_HAT = 1.05
MIN_EFFECTIVE_SIZE = 100
_KEPT_PER_CHAIN = 1000
_LEAST_PILOT = 200
Sample = Callable[[Block], np.ndarray]


@dataclass(frozen=True)
class Sampling:
    factors: int | None
    order: int
    iterations: int
    chains: int

    def check(self) -> None:
        require_range("--factors", 1 if self.factors is None else self.factors, 1, 50)
        require_range("--order", self.order, 1, 12)
        require_range("--iterations", self.iterations, 100, 10_000_000)
        require_range("--chains", self.chains, 1, 64)


@lru_cache(maxsize=8)
def _weights(block: Block, months: int, history_months: int, lingering: float) -> np.ndarray:
    return periodic.shared_weights(block.rng("monthly weights"), block.size, months, history_months, lingering)


@dataclass(frozen=True)
class PeriodicSeries:
    history: np.ndarray
    first_month: int
    persistent: bool
    lingering: float

    def sampler(self, months: pd.DatetimeIndex, _shared: None) -> Sample:
        model = periodic.fit(self.history, self.first_month, persistent=self.persistent)
        return lambda block: periodic.sample(
            model, _weights(block, len(months), len(self.history), self.lingering), self.lingering
        )


@dataclass(frozen=True)
class FactorSeries:
    stream: str  # identical series share it, and stay identical
    coefficients: np.ndarray
    noise_variance: np.ndarray

    def sampler(self, months: pd.DatetimeIndex, shared: Draws) -> Sample:
        terms = factor_model.seasonal_terms(months.month.to_numpy() - 1)

        def sample(block: Block) -> np.ndarray:
            chosen = block.rng("posterior draws").integers(len(self.coefficients), size=block.size)
            shocks = block.rng("factors").standard_normal((block.size, len(months), shared.recent.shape[1]))
            paths = factor_model.factor_paths(
                shared.autoregression[chosen],
                shared.recent[chosen],
                shocks * np.sqrt(shared.shock_variance[chosen, None]),
            )
            seasonal, loadings = np.split(self.coefficients[chosen], [factor_model.SEASONAL_TERMS], axis=1)
            noise = block.rng("noise", self.stream).standard_normal((block.size, len(months))) * np.sqrt(
                self.noise_variance[chosen, None]
            )
            return seasonal @ terms.T + np.vecdot(paths, loadings[:, None]) + noise

        return sample


Series = PeriodicSeries | FactorSeries


def _anchors(seed: int, values: np.ndarray, month: np.ndarray, factors: int, sampling: Sampling) -> np.ndarray:
    budget = max(sampling.iterations // 2, _LEAST_PILOT)
    return factor_model.anchors_first(values, month, factors, streams.generator(seed, "anchors"), budget)


def _chain(number: int, values: np.ndarray, month: np.ndarray, factors: int, sampling: Sampling, seed: int) -> Draws:
    burn_in = sampling.iterations * 7 // 17  # the paper drops 7,000 of 17,000 and keeps 1,000
    thin = max(1, (sampling.iterations - burn_in) // _KEPT_PER_CHAIN)
    rng = streams.generator(seed, "chain", number)
    return factor_model.run_chain(values, month, factors, sampling.order, rng, sampling.iterations, burn_in, thin)


def fit_factor_model(
    study: Study, compute: Compute, wind: pd.DataFrame, sampling: Sampling, seed: int
) -> tuple[list[Series], Draws, xr.Dataset]:
    """Each site's part, the factors' part, and the convergence figures."""
    month = wind.index.month.to_numpy() - 1
    # Farms in one reanalysis cell have the same series, which would leave them no noise to estimate.
    distinct, origin, copy_of = np.unique(wind.to_numpy(), axis=1, return_index=True, return_inverse=True)
    factors = sampling.factors or max(1, min(5, distinct.shape[1] - 1))
    if factors > distinct.shape[1]:
        raise WindscenError(
            f"--factors is {factors} and there are only {distinct.shape[1]} different series; ask for fewer"
        )
    if factors > (room := len(month) // 2 - factor_model.SEASONAL_TERMS):
        raise WindscenError(f"--factors is {factors} and {len(month)} months can bear at most {room}; ask for fewer")
    (order,) = compute.map("Choosing anchors", _anchors, [seed], distinct, month, factors, sampling)
    chains = compute.map(
        "Gibbs sampling",
        _chain,
        range(sampling.chains),
        np.ascontiguousarray(distinct[:, order]),
        month,
        factors,
        sampling,
        seed,
    )
    ahead = (month[-1] + 1 + np.arange(12)) % 12
    predictive = np.array([factor_model.predictive_quantities(chain, ahead) for chain in chains])
    position = np.argsort(order)[copy_of]
    by_site = [predictive[:, :, site] for site in range(len(order))]
    r_hat = np.array([convergence.r_hat(own).max() for own in by_site])[position]
    size = np.array([convergence.effective_size(own).min() for own in by_site])[position]
    if r_hat.max() > MAX_R_HAT or size.min() < MIN_EFFECTIVE_SIZE:
        study.note(
            f"the sampler has not converged (R-hat up to {r_hat.max():.2f}, "
            f"effective sample size down to {size.min():.0f}); "
            "raise --iterations, lower --factors, or fit fewer series with --by cluster"
        )
    study.attrs["factors"] = factors
    draws = Draws(*(np.concatenate(parts) for parts in zip(*(vars(chain).values() for chain in chains), strict=True)))
    series: list[Series] = [
        FactorSeries(str(wind.columns[first]), draws.coefficients[:, at].copy(), draws.noise_variance[:, at].copy())
        for at, first in zip(position, origin[copy_of], strict=True)
    ]
    shared = Draws(np.empty(0), np.empty(0), draws.autoregression, draws.shock_variance, draws.recent)
    return series, shared, xr.Dataset({"r_hat": ("site", r_hat), "effective_size": ("site", size)})


def wind_drawer(item: tuple[Series, Line | None, np.ndarray], months: pd.DatetimeIndex, shared: Any) -> Draw:
    series, line, capacity = item
    sample = series.sampler(months, shared)

    def draw(block: Block) -> dict[str, np.ndarray]:
        speed = as_stored(sample(block))
        return {"wind_speed": speed} | ({"power_mw": line(speed).clip(0, 1) * capacity} if line else {})

    return draw


def flow_drawer(series: PeriodicSeries, months: pd.DatetimeIndex) -> Draw:
    sample = series.sampler(months, None)
    return lambda block: {"flow_m3s": sample(block)}
