"""Wind vectors, shear and air density."""

import numpy as np

STANDARD_DENSITY = 1.225  # kg/m³, at which power curves are stated
_DRY_AIR = 287.05  # J/(kg K)
_SHEAR_RANGE = (-0.3, 0.7)  # near-calm hours give wild ratios between levels


def speed_and_direction(u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From eastward and northward components; direction is where the wind comes from, clockwise from north."""
    return np.hypot(u, v), (np.degrees(np.arctan2(u, v)) + 180) % 360


def mean_direction(degrees: np.ndarray, group: np.ndarray) -> np.ndarray:
    """The direction of each group's mean unit vector, so that 350° and 10° give 0°."""
    angle = np.radians(degrees.astype(np.float64))
    east, north = (np.bincount(group, np.nan_to_num(part)) for part in (np.sin(angle), np.cos(angle)))
    mean = np.degrees(np.arctan2(east, north)).round(4) % 360
    return np.where(np.bincount(group, ~np.isnan(angle)) > 0, mean, np.nan)


def shear_exponent(
    lower: np.ndarray, upper: np.ndarray, lower_m: float | np.ndarray, upper_m: float | np.ndarray
) -> np.ndarray:
    """The power-law exponent between two levels, NaN where either is missing or calm."""
    with np.errstate(divide="ignore", invalid="ignore"):
        exponent = np.log(upper / lower) / np.log(upper_m / lower_m)
    return np.where(np.isfinite(exponent), exponent.clip(*_SHEAR_RANGE), np.nan)


def at_height(
    speed: np.ndarray, from_m: float | np.ndarray, to_m: float | np.ndarray, exponent: float | np.ndarray
) -> np.ndarray:
    """The power law of wind shear."""
    return speed * (to_m / from_m) ** exponent


def air_density(temperature: np.ndarray, pressure: np.ndarray) -> np.ndarray:
    """Dry-air density from °C or K and from kPa, hPa or Pa: on Earth the ranges of these units do not overlap."""
    kelvin = np.where(temperature < 150, temperature + 273.15, temperature)
    pascal = pressure * np.select([pressure < 200, pressure < 2000], [1000, 100], 1)
    return pascal / (_DRY_AIR * kelvin)


def density_equivalent_speed(speed: np.ndarray | float, density: np.ndarray) -> np.ndarray:
    """The speed that carries the same power at standard density."""
    return speed * (density / STANDARD_DENSITY) ** (1 / 3)
