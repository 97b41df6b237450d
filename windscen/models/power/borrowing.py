"""The mean capacity factor of a farm with no meter, from its metered neighbours, by kriging.

Reanalysis cannot even rank Brazil's farms, but neighbours share their terrain, and farms of one size nearby tend to
be parts of one complex with one turbine. The covariances below are of log capacity factors. They are round figures,
chosen on monthly generation of 2019 and 2020.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from windscen.models.power import table
from windscen.models.power.weather import Weather

FARTHEST_KM = 300.0  # beyond it a farm is in another wind regime
MOST_NEIGHBOURS = 60
_EARTH_RADIUS_KM = 6371.0
_OWN_VARIANCE = 0.008  # a farm's turbines and upkeep, which no neighbour shows
_TERRAIN = ((0.010, 10.0), (0.015, 100.0))  # variance, and the km over which it fades
_SAME_COMPLEX = 0.010, 60.0, 0.1  # variance, km, and difference of log capacity over which it fades
_UNKNOWN_MEAN = 0.1  # large, so that the neighbours set the region's mean
_MOST_DEPARTURE = 0.3  # from the neighbours' median; a farm further off is failing, not showing its region


@dataclass(frozen=True)
class Farms:
    latitude: np.ndarray
    longitude: np.ndarray
    capacity_mw: np.ndarray

    def __getitem__(self, rows: np.ndarray | list[int]) -> "Farms":
        return Farms(self.latitude[rows], self.longitude[rows], self.capacity_mw[rows])


@dataclass(frozen=True)
class Borrowed:
    capacity_factor: float
    uncertainty: float  # its standard deviation, as a share of it
    neighbours: np.ndarray  # their positions, nearest first


def distances_km(first: Farms, second: Farms) -> np.ndarray:
    """Great-circle distances, as (first, second)."""
    north, other_north = np.radians(first.latitude)[:, None], np.radians(second.latitude)
    east = np.radians(first.longitude[:, None] - second.longitude)
    chord = np.sin((north - other_north) / 2) ** 2 + np.cos(north) * np.cos(other_north) * np.sin(east / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(chord))


def _covariance(first: Farms, second: Farms) -> np.ndarray:
    km, size_gap = distances_km(first, second), abs(np.log(first.capacity_mw[:, None] / second.capacity_mw))
    variance, reach_km, reach_size = _SAME_COMPLEX
    same_complex = variance * np.exp(-km / reach_km - size_gap / reach_size)
    return _UNKNOWN_MEAN + same_complex + sum(variance * np.exp(-km / reach) for variance, reach in _TERRAIN)


def neighbours_of(farm: Farms, metered: Farms) -> np.ndarray:
    """The positions of those near enough to count, nearest first. `farm` holds one farm."""
    km = distances_km(farm, metered)[0]
    nearest = np.argsort(km, kind="stable")[:MOST_NEIGHBOURS]
    return nearest[km[nearest] <= FARTHEST_KM]


def borrow(farm: Farms, metered: Farms, capacity_factors: np.ndarray) -> Borrowed | None:
    """None if no metered farm is near enough."""
    if not len(near := neighbours_of(farm, metered)):
        return None
    logs, neighbours = np.log(capacity_factors[near]), metered[near]
    departures = (logs - np.median(logs)).clip(-_MOST_DEPARTURE, _MOST_DEPARTURE)
    between = _covariance(farm, neighbours)[0]
    weights = np.linalg.solve(_covariance(neighbours, neighbours) + _OWN_VARIANCE * np.eye(len(near)), between)
    variance = _covariance(farm, farm).item() + _OWN_VARIANCE - weights @ between
    estimate = np.exp(np.median(logs) + weights @ departures)
    return Borrowed(float(estimate), float(np.sqrt(variance)), near)


def rescaled(lent: np.ndarray, weather: Weather, capacity_factor: float) -> np.ndarray:
    """A neighbour's table, with its speeds stretched until it gives that mean capacity factor in this weather."""
    every_cell = np.arange(table.SEASONS * 24)

    def stretched(log_scale: float) -> np.ndarray:
        speeds = np.tile(table.SPEEDS[:, None] * np.float32(np.exp(log_scale)), len(every_cell))
        return table.look_up(lent, every_cell, speeds).T.reshape(table.SHAPE)

    def error(log_scale: float) -> float:
        return (float(np.nanmean(table.over(stretched(log_scale), weather), dtype=float)) - capacity_factor) ** 2

    return stretched(optimize.minimize_scalar(error, bounds=(-1.5, 1.5), options={"xatol": 1e-3}).x)
