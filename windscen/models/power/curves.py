"""Power curves. Speeds are m/s with time on the last axis; power is MW."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

_LN_10 = np.float32(np.log(10))


class Curve(Protocol):
    def power(self, speed: np.ndarray) -> np.ndarray: ...

    @property
    def ceiling(self) -> float:
        """The most power it can give."""


@dataclass(frozen=True)
class Logistic:
    """ONS's curve, equation 12 of the short-term paper, with one set of parameters per time step.

    z = (speed - v_mean) / v_std
    share = bottom + (top - bottom) / (1 + 10^(slope (v_mid - z)))^asymmetry
    power = alpha (share (p_max - p_min) + p_min) + beta, kept within 0 and the capacity
    """

    alpha: np.ndarray
    beta: np.ndarray
    bottom: np.ndarray
    top: np.ndarray
    slope: np.ndarray
    asymmetry: np.ndarray
    v_mid: np.ndarray
    v_mean: np.ndarray
    v_std: np.ndarray
    p_max: np.ndarray
    p_min: np.ndarray
    capacity: np.ndarray  # infinite where unknown

    def power(self, speed: np.ndarray) -> np.ndarray:
        # The formula regrouped so that the large array is passed over as few times as possible.
        rate = _LN_10 * self.slope
        values = speed * (-rate / self.v_std)
        values += rate * (self.v_mid + self.v_mean / self.v_std)
        with np.errstate(over="ignore"):
            np.exp(values, out=values)
        values += 1
        np.log(values, out=values)
        values *= -self.asymmetry
        np.exp(values, out=values)
        span = self.alpha * (self.p_max - self.p_min)
        rise, floor = span * (self.top - self.bottom), span * self.bottom + self.alpha * self.p_min + self.beta
        values *= rise
        values += floor
        # The curve runs from `floor` to `floor + rise`, so a limit that neither end passes needs no pass.
        ends = floor, floor + rise
        unbounded = np.any(self.asymmetry < 0)
        if unbounded or np.any(np.minimum(*ends) < 0):
            np.maximum(values, np.zeros(values.shape[-1:], values.dtype), out=values)  # thrice as fast as a scalar
        if unbounded or np.any(np.maximum(*ends) > self.capacity):
            np.minimum(values, self.capacity, out=values)
        return values

    @property
    def ceiling(self) -> float:
        return float(self.power(np.array([[0.0], [200.0]])).max())


@dataclass(frozen=True)
class Tabulated:
    """Straight lines between points; nothing below the first point or above the last, the cut-out."""

    speeds: np.ndarray
    powers: np.ndarray
    capacity: np.ndarray
    turbines: np.ndarray | float = 1.0  # how many times `powers` the site has

    def power(self, speed: np.ndarray) -> np.ndarray:
        # Rounded alike, a speed at the cut-out cannot fall just past it.
        knots = self.speeds.astype(np.float64).round(4)
        power = np.interp(speed.astype(np.float64).round(4), knots, self.powers.clip(0), left=0, right=0)
        return np.minimum(power * self.turbines, self.capacity).astype(speed.dtype)

    @property
    def ceiling(self) -> float:
        return float(min(self.powers.max() * np.max(self.turbines), self.capacity.max()))


@dataclass(frozen=True)
class Summed:
    """A cluster: each farm's curve at the cluster's wind times that farm's usual ratio to it."""

    curves: tuple[Curve, ...]
    ratios: tuple[float, ...]

    def power(self, speed: np.ndarray) -> np.ndarray:
        return sum(
            (curve.power(speed * ratio) for curve, ratio in zip(self.curves, self.ratios, strict=True)),
            np.zeros_like(speed),
        )

    @property
    def ceiling(self) -> float:
        return sum(curve.ceiling for curve in self.curves)
