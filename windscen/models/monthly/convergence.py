"""Whether Markov chains have converged. Draws are (chain, draw, ...).

Both measures compare the variance within chains with the variance over all of them. Each chain is cut in
two first, so that one that is still drifting disagrees with itself.
"""

import numpy as np


def _halves(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, half : 2 * half]]).astype(float)


def _variances(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """W, the mean variance within a chain of n draws, and the overall variance W (n - 1) / n + var(chain means)."""
    within = chains.var(1, ddof=1).mean(0)
    between = chains.mean(1).var(0, ddof=1)
    return within, within * (1 - 1 / chains.shape[1]) + between


def r_hat(draws: np.ndarray) -> np.ndarray:
    """Split R-hat, √(overall variance / W): near 1 when every half of every chain tells the same story."""
    within, overall = _variances(_halves(draws))
    return np.sqrt(overall / within)


def effective_size(draws: np.ndarray) -> np.ndarray:
    """The number of independent draws that these are worth, by Geyer's initial positive sequence.

    That is their number over τ = 1 + 2 Σ ρ(lag). The autocorrelations ρ are summed in pairs of lags, up
    to the first pair that is not positive, beyond which they are noise.
    """
    chains = _halves(draws)
    within, overall = _variances(chains)
    length = chains.shape[1]
    power = abs(np.fft.rfft(chains - chains.mean(1, keepdims=True), 2 * length, axis=1)) ** 2
    autocovariance = np.fft.irfft(power.mean(0), axis=0)[:length] / length
    correlation = 1 - (within - autocovariance) / overall
    pairs = correlation[: length - 1 : 2] + correlation[1::2]
    time = 2 * (pairs * np.cumprod(pairs > 0, axis=0)).sum(0) - 1
    return len(chains) * length / np.maximum(time, 1)
