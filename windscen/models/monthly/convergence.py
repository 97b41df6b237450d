"""Whether Markov chains have converged. Draws are (chain, draw, ...)."""

import numpy as np


def _halves(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, half : 2 * half]]).astype(float)


def _variances(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    within = chains.var(1, ddof=1).mean(0)
    return within, within * (1 - 1 / chains.shape[1]) + chains.mean(1).var(0, ddof=1)


def r_hat(draws: np.ndarray) -> np.ndarray:
    """Split R-hat: near 1 when every half of every chain tells the same story."""
    within, overall = _variances(_halves(draws))
    return np.sqrt(overall / within)


def effective_size(draws: np.ndarray) -> np.ndarray:
    """The number of independent draws that these are worth, by Geyer's initial positive sequence."""
    chains = _halves(draws)
    within, overall = _variances(chains)
    length = chains.shape[1]
    power = abs(np.fft.rfft(chains - chains.mean(1, keepdims=True), 2 * length, axis=1)) ** 2
    correlation = 1 - (within - np.fft.irfft(power.mean(0), axis=0)[:length] / length) / overall
    pairs = correlation[: length - 1 : 2] + correlation[1::2]
    time = 2 * (pairs * np.cumprod(pairs > 0, axis=0)).sum(0) - 1
    return len(chains) * length / np.maximum(time, 1)
