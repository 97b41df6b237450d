from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import ons_power
from windscen.models.common import physics
from windscen.models.power.curves import Logistic, Tabulated


@given(st.integers(0, 10_000))
def test_logistic_is_the_papers_formula_within_zero_and_capacity(seed):
    rng = np.random.default_rng(seed)
    ranges = {"alpha": (0.8, 1.2), "beta": (-5, 5), "bottom": (-0.1, 0.1), "top": (0.8, 1.1), "slope": (0.2, 3)}
    ranges |= {
        "asymmetry": (0.2, 5),
        "v_mid": (-1, 1),
        "v_mean": (5, 9),
        "v_std": (1, 3),
        "p_max": (80, 110),
        "p_min": (0, 3),
    }
    parameters = {name: rng.uniform(*ends, 7) for name, ends in ranges.items()}
    speed = rng.uniform(0, 30, (20, 7))
    expected = ons_power(speed, SimpleNamespace(**parameters)).clip(0, 100)
    assert np.allclose(Logistic(**parameters, capacity=np.array([100.0])).power(speed), expected, atol=1e-4)


def test_table_is_zero_above_cut_out_and_keeps_gaps():
    curve = Tabulated(np.array([3.0, 12, 25]), np.array([0.0, 90, 90]), np.array([80.0]))
    assert np.allclose(curve.power(np.array([1, 7.5, 25, 25.01, np.nan])), [0, 45, 80, 0, np.nan], equal_nan=True)


def test_directions_are_where_the_wind_comes_from_and_average_as_vectors():
    assert np.allclose(physics.speed_and_direction(np.array([-3.0, 0]), np.array([0, -4.0])), [[3, 4], [90, 0]])
    assert physics.mean_direction(np.array([350.0, 10, np.nan]), np.zeros(3, int))[0] == 0


@pytest.mark.parametrize(("temperature", "pressure"), [(15, 101.325), (15, 1013.25), (288.15, 101_325)])
def test_standard_atmosphere_has_standard_density(temperature, pressure):
    assert physics.air_density(np.array(temperature), np.array(pressure)) == pytest.approx(1.225, abs=1e-3)
