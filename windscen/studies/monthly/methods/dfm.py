"""The factor-model paper's Bayesian dynamic factor model, fitted to all sites at once."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
import xarray as xr

from windscen.errors import WindscenError
from windscen.models.common import streams
from windscen.models.common.streams import Block
from windscen.models.monthly import convergence, factor_model
from windscen.models.monthly.factor_model import Draws
from windscen.studies.monthly.method import Case, Listing, MonthlyFit, MonthlyMethod, Sampler, Tuning

MAX_R_HAT = 1.05  # above it, the chains disagree
MIN_EFFECTIVE_SIZE = 100  # a predictive mean is then known to a tenth of its posterior deviation
_KEPT_PER_CHAIN = 1000  # as in the paper
_LEAST_PILOT = 200  # sweeps spent on choosing the anchors, however short the chains
_SWEEP_S = 3e-4


@dataclass(frozen=True)
class FactorSeries:
    stream: str  # identical series share it, and stay identical
    coefficients: np.ndarray
    noise_variance: np.ndarray

    def sampler(self, months: pd.DatetimeIndex, shared: Draws) -> Sampler:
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


def _anchors(seed: int, values: np.ndarray, month: np.ndarray, factors: int, tuning: Tuning) -> np.ndarray:
    budget = max(tuning.iterations // 2, _LEAST_PILOT)
    return factor_model.anchors_first(values, month, factors, streams.generator(seed, "anchors"), budget)


def _chain(number: int, values: np.ndarray, month: np.ndarray, factors: int, tuning: Tuning, seed: int) -> Draws:
    burn_in = tuning.iterations * 7 // 17  # the paper drops 7,000 of 17,000 and keeps 1,000
    thin = max(1, (tuning.iterations - burn_in) // _KEPT_PER_CHAIN)
    rng = streams.generator(seed, "chain", number)
    return factor_model.run_chain(values, month, factors, tuning.order, rng, tuning.iterations, burn_in, thin)


def _fit(case: Case) -> MonthlyFit[Draws]:
    study, compute, wind, tuning, seed = case.study, case.compute, case.history, case.tuning, case.seed
    month = wind.index.month.to_numpy() - 1
    # Farms in one reanalysis cell have the same series, which would leave them no noise to estimate.
    distinct, origin, copy_of = np.unique(wind.to_numpy(), axis=1, return_index=True, return_inverse=True)
    factors = tuning.factors or max(1, min(5, distinct.shape[1] - 1))
    if factors > distinct.shape[1]:
        raise WindscenError(
            f"--factors is {factors} and there are only {distinct.shape[1]} different series; ask for fewer"
        )
    if factors > (room := len(month) // 2 - factor_model.SEASONAL_TERMS):
        raise WindscenError(f"--factors is {factors} and {len(month)} months can bear at most {room}; ask for fewer")
    (order,) = compute.map("Choosing anchors", _anchors, [seed], distinct, month, factors, tuning)
    chains = compute.map(
        "Gibbs sampling",
        _chain,
        range(tuning.chains),
        np.ascontiguousarray(distinct[:, order]),
        month,
        factors,
        tuning,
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
    series = [
        FactorSeries(str(wind.columns[first]), draws.coefficients[:, at].copy(), draws.noise_variance[:, at].copy())
        for at, first in zip(position, origin[copy_of], strict=True)
    ]
    shared = Draws(np.empty(0), np.empty(0), draws.autoregression, draws.shock_variance, draws.recent)
    return MonthlyFit(series, shared, xr.Dataset({"r_hat": ("site", r_hat), "effective_size": ("site", size)}))


def _cost_s(tuning: Tuning) -> float:
    return tuning.chains * tuning.iterations * _SWEEP_S


def _listings(run: xr.Dataset) -> list[Listing]:
    sites = run[["r_hat", "effective_size"]].to_dataframe().sort_values("effective_size")
    rows = [[str(site.Index), f"{site.r_hat:.3f}", f"{site.effective_size:,.0f}"] for site in sites.itertuples()]
    caption = "The worst of each site's predictive means for twelve months and its predictive deviation; worst first."
    return [Listing(title="Convergence", header=["Site", "R-hat", "Effective sample size"], rows=rows, caption=caption)]


METHOD = MonthlyMethod(
    name="dfm",
    revision=1,
    about=(
        "The factor-model paper's method: each site's wind is its seasons, plus a few autoregressive factors that "
        "all sites share, plus its own noise. Every scenario takes its own draw of the parameters, by Gibbs sampling."
    ),
    fit_wind=_fit,
    settings=asdict,
    fit_cost_s=_cost_s,
    listings=_listings,
)
