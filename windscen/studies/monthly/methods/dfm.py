"""The factor-model paper's Bayesian dynamic factor model, fitted to all sites at once."""

from dataclasses import asdict, dataclass, fields

import numpy as np
import pandas as pd
import xarray as xr

from windscen.errors import WindscenError
from windscen.models.common import streams
from windscen.models.common.streams import Block
from windscen.models.monthly import convergence, factor_model
from windscen.models.monthly.factor_model import Draws
from windscen.models.monthly.factor_modes import Mode
from windscen.studies.monthly import factor_listings
from windscen.studies.monthly.method import Case, MonthlyFit, MonthlyMethod, Sampler, Tuning

MAX_R_HAT = 1.05  # above it, the chains disagree
MIN_EFFECTIVE_SIZE = 100  # a predictive mean is then known to a tenth of its posterior deviation
_BURN_IN_SHARE = 7 / 17  # the paper drops 7,000 of 17,000 iterations
# Shorter chains are tried first, and stand if they pass stricter limits.
_SHORT_SHARES = (1 / 20, 1 / 5)  # of the iterations asked for
_SHORT_BURN_IN_SHARE = 1 / 5  # chains start at the mode, and settle within about a hundred iterations
_SHORT_LEAST_ITERATIONS = 500  # fewer could not pass
_SHORT_MAX_R_HAT = 1.03
_SHORT_MIN_EFFECTIVE_SIZE = 300
_KEPT_PER_CHAIN = 1000  # as in the paper
_SWEEP_S = 5e-4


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


@dataclass(frozen=True)
class _Problem:
    values: np.ndarray  # (month, distinct series), with the anchors first
    month: np.ndarray
    start: np.ndarray
    order: int
    seed: int


@dataclass(frozen=True)
class _Posterior:
    draws: Draws  # of all chains
    iterations: int
    r_hat: np.ndarray  # (distinct series)
    effective_size: np.ndarray

    def is_within(self, r_hat: float, effective_size: float) -> bool:
        return self.r_hat.max() <= r_hat and self.effective_size.min() >= effective_size


def _mode(seed: int, values: np.ndarray, month: np.ndarray, factors: int) -> Mode:
    return factor_model.highest_mode(values, month, factors, streams.generator(seed, "anchors"))


def _chain(number: int, problem: _Problem, iterations: int, burn_in: int) -> Draws:
    thin = max(1, (iterations - burn_in) // _KEPT_PER_CHAIN)
    rng = streams.generator(problem.seed, "chain", number)
    return factor_model.run_chain(
        problem.values, problem.month, problem.start, problem.order, rng, iterations, burn_in, thin
    )


def _run_chains(case: Case, problem: _Problem, iterations: int, burn_in_share: float) -> _Posterior:
    burn_in = round(burn_in_share * iterations)
    chains = case.compute.map("Gibbs sampling", _chain, range(case.tuning.chains), problem, iterations, burn_in)
    ahead = (problem.month[-1] + 1 + np.arange(12)) % 12
    predictive = np.array([factor_model.predictive_quantities(chain, ahead) for chain in chains])
    by_series = np.moveaxis(predictive, 2, 0)
    return _Posterior(
        draws=Draws(*(np.concatenate([getattr(chain, part.name) for chain in chains]) for part in fields(Draws))),
        iterations=iterations,
        r_hat=np.array([convergence.r_hat(own).max() for own in by_series]),
        effective_size=np.array([convergence.effective_size(own).min() for own in by_series]),
    )


def _sample(case: Case, problem: _Problem) -> _Posterior:
    for share in _SHORT_SHARES:
        iterations = round(share * case.tuning.iterations)
        if iterations >= _SHORT_LEAST_ITERATIONS:
            posterior = _run_chains(case, problem, iterations, _SHORT_BURN_IN_SHARE)
            if posterior.is_within(_SHORT_MAX_R_HAT, _SHORT_MIN_EFFECTIVE_SIZE):
                return posterior
    return _run_chains(case, problem, case.tuning.iterations, _BURN_IN_SHARE)


def _stored(posterior: _Posterior, position: np.ndarray, anchors: list[str]) -> xr.Dataset:
    """Posterior means and deviations. `position` is each site's place among the distinct series."""
    draws = posterior.draws
    loadings = draws.coefficients[..., factor_model.SEASONAL_TERMS :]
    _, factors, lags = draws.autoregression.shape
    speed = {"units": "m s-1"}
    variables = {
        "r_hat": ("site", posterior.r_hat[position]),
        "effective_size": ("site", posterior.effective_size[position]),
        "loading": (("site", "factor"), loadings.mean(0)[position]),
        "loading_deviation": (("site", "factor"), loadings.std(0)[position]),
        "noise_deviation": ("site", np.sqrt(draws.noise_variance).mean(0)[position], speed),
        "factor_anchor": ("factor", anchors),
        "factor_autoregression": (("factor", "lag"), draws.autoregression.mean(0)),
        "factor_shock_deviation": ("factor", np.sqrt(draws.shock_variance).mean(0), speed),
    }
    return xr.Dataset(variables, {"factor": np.arange(1, factors + 1), "lag": np.arange(1, lags + 1)})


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
    (mode,) = compute.map("Choosing anchors", _mode, [seed], distinct, month, factors)
    values = np.ascontiguousarray(distinct[:, mode.order])
    posterior = _sample(case, _Problem(values, month, mode.factors, tuning.order, seed))
    if not posterior.is_within(MAX_R_HAT, MIN_EFFECTIVE_SIZE):
        study.note(
            f"the sampler has not converged (R-hat up to {posterior.r_hat.max():.2f}, "
            f"effective sample size down to {posterior.effective_size.min():.0f}); "
            "raise --iterations, lower --factors, or fit fewer series with --by cluster"
        )
    study.attrs |= {"factors": factors, "iterations_run": posterior.iterations}
    draws, position = posterior.draws, np.argsort(mode.order)[copy_of]
    names = [str(name) for name in wind.columns[origin]]
    series = [
        FactorSeries(names[own], draws.coefficients[:, at].copy(), draws.noise_variance[:, at].copy())
        for at, own in zip(position, copy_of, strict=True)
    ]
    shared = Draws(np.empty(0), np.empty(0), draws.autoregression, draws.shock_variance, draws.recent)
    return MonthlyFit(series, shared, _stored(posterior, position, [names[own] for own in mode.order[:factors]]))


def _cost_s(tuning: Tuning) -> float:
    return tuning.chains * tuning.iterations * _SHORT_SHARES[0] * _SWEEP_S


METHOD = MonthlyMethod(
    name="dfm",
    revision=2,
    about=(
        "The factor-model paper's method: each site's wind is its seasons, plus a few autoregressive factors that "
        "all sites share, plus its own noise. Every scenario takes its own draw of the parameters, by Gibbs sampling."
    ),
    fit_wind=_fit,
    settings=asdict,
    fit_cost_s=_cost_s,
    listings=factor_listings.listings,
)
