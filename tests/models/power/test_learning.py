"""The kernels of learnt power, against made-up farms whose truth is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from windscen.demo.synthetic import red_noise
from windscen.models.power import borrowing, effective_wind, limits, logistic_fit, scatter, screening, table
from windscen.models.power.borrowing import Farms
from windscen.models.power.screening import Use
from windscen.models.power.weather import Weather

HOURS = np.arange(2 * 8760)
EVERY = np.ones(len(HOURS), bool)


def curve(speed):
    return 0.95 / (1 + np.exp(-(speed - 8) / 1.2))


@pytest.fixture(scope="module")
def farm():
    """The weather, the power without noise, and the meter. The farm's wind is strong at night and in easterlies."""
    rng = np.random.default_rng(0)
    speed = (8 + 1.8 * red_noise(rng, HOURS.shape, 20)).clip(0).astype(np.float32)
    direction = 100 + 30 * red_noise(rng, HOURS.shape, 30)
    real = speed + np.cos(2 * np.pi * HOURS / 24) - (direction - 100) / 50
    weather = Weather(speed, HOURS % 24, HOURS // 24 % 365, direction)
    return weather, curve(real), curve(real + 0.8 * red_noise(rng, HOURS.shape, 4))


def test_hour_and_direction_are_recovered_on_a_later_year(farm):
    weather, truth, meter = farm
    errors = []
    for with_context in (True, False):
        model = effective_wind.fit(weather, HOURS[:8760], meter[:8760], with_context=with_context, seasonal=True)
        errors.append((effective_wind.predict(model, weather) - truth)[8760:].std())
    assert errors[0] < 0.03 < 0.06 < errors[1] < 0.1


def test_a_table_gives_its_model_back(farm):
    weather, _, meter = farm
    model = effective_wind.fit(weather, HOURS, meter, with_context=False, seasonal=True)
    looked_up = table.over(table.tabulate(lambda grid: effective_wind.predict(model, grid)), weather)
    assert abs(looked_up - effective_wind.predict(model, weather)).mean() < 0.003


@given(st.integers(0, 1000))
def test_lower_bounds_give_kaplan_meiers_mean(seed):
    rng = np.random.default_rng(seed)
    true, bound = rng.normal(size=60), rng.normal(0.5, size=60)
    seen, is_bound = np.minimum(true, bound), true > bound
    is_bound[seen.argmax()] = False
    cdf = stats.ecdf(stats.CensoredData.right_censored(seen, is_bound)).cdf
    found = limits.expected_above(seen, is_bound)
    assert (found >= seen - 1e-12).all()
    assert found.mean() == pytest.approx(np.diff(cdf.probabilities, prepend=0) @ cdf.quantiles)


def test_limited_hours_give_the_energy_that_leaving_them_out_loses(farm):
    weather, _, meter = farm
    limit = np.where(red_noise(np.random.default_rng(1), HOURS.shape, 10) > 0, 0.45, 1)
    is_bound, generated = meter > limit, np.minimum(meter, limit)
    free_only = effective_wind.fit(weather, HOURS[~is_bound], meter[~is_bound], with_context=True, seasonal=True)
    assert effective_wind.predict(free_only, weather).mean() / meter.mean() < 0.98
    assert limits.available(weather, HOURS, generated, is_bound).mean() == pytest.approx(meter.mean(), rel=0.007)


def test_faults_are_found_and_sound_hours_are_kept(farm):
    weather, _, meter = farm
    capacity, limited = np.ones(len(HOURS)), ~EVERY
    assert (screening.screen(weather, meter, capacity, limited, EVERY) != Use.FITTED).mean() < 0.005
    faulty, spans = meter.copy(), {"ramp": slice(2400), "stop": slice(5000, 5100), "part": slice(9000, 9600)}
    faulty[spans["ramp"]] *= np.linspace(0.1, 1, 2400)
    faulty[spans["stop"]], faulty[12_000:12_050], faulty[15_000] = 0, 0.42, 3
    faulty[spans["part"]] *= 0.4
    use = screening.screen(weather, faulty, capacity, limited, EVERY)
    assert (use[:2000] == Use.COMMISSIONING).all() and (use[spans["stop"]] == Use.OUTAGE).all()
    assert (use[spans["part"]] == Use.OUTAGE).mean() > 0.9
    assert (use[12_001:12_050] == Use.STUCK_METER).all() and use[15_000] == Use.ABOVE_CAPACITY
    assert (use[faulty == meter] != Use.FITTED).mean() < 0.02


@pytest.mark.parametrize("shift", [-3, 0, 6])
def test_a_clock_offset_is_found(farm, shift):
    assert screening.clock_offset(farm[0], np.roll(farm[2], shift))[0] == shift


def test_surrogates_keep_persistence_level_and_correlation_between_sites():
    rng, count = np.random.default_rng(2), 3 * 8760
    level = 0.5 + 0.3 * np.sin(np.arange(count) / 50)
    shared, gaps = red_noise(rng, (count,), 12), red_noise(rng, (count,), 6) > 0.7
    drawn = []
    for first in (0, 500):  # the two meters start at different hours
        noise = 0.8 * shared + 0.6 * red_noise(rng, (count,), 12)
        observed = np.where(gaps, np.nan, level * (1 + 0.1 * noise))
        model = scatter.fit(400_000 + first, level[first:], observed[first:])
        drawn.append(scatter.restore(model, 100_000, level, seed=5) - level)
    residual = drawn[0] / level
    assert abs(residual.mean()) < 0.005
    assert drawn[0][level > 0.7].std() / drawn[0][level < 0.3].std() == pytest.approx(0.77 / 0.235, rel=0.15)
    assert np.corrcoef(residual[12:], residual[:-12])[0, 1] == pytest.approx(np.exp(-1), abs=0.07)
    assert np.corrcoef(*drawn)[0, 1] == pytest.approx(0.64, abs=0.08)


def test_logistic_parameters_are_recovered_by_half_hour():
    rng, steps = np.random.default_rng(3), np.arange(48 * 360 * 2)
    speed, slot, month = 8 + 2 * rng.standard_normal(len(steps)), steps % 48, steps // (48 * 30) % 12
    z, v_mid = (speed - speed.mean()) / speed.std(), 0.4 * np.sin(2 * np.pi * slot / 48)
    truth = 0.02 + 0.9 / (1 + 10 ** (0.8 * (v_mid - z))) ** 1.3
    model = logistic_fit.fit(speed, truth + 0.03 * rng.standard_normal(len(steps)), month, slot)
    assert (logistic_fit.predict(model, speed, month, slot) - truth).std() < 0.008
    assert np.median(model.parameters, (0, 1))[:4] == pytest.approx([0.02, 0.92, 0.8, 1.3], rel=0.12, abs=0.01)
    assert model.parameters[:, 12, 4].mean() - model.parameters[:, 36, 4].mean() == pytest.approx(0.8, abs=0.06)


def test_borrowing_leans_on_the_nearest_and_is_less_sure_far_away():
    metered = Farms(np.array([-5.0, -5.02, -6.0, -6.02]), np.full(4, -36.0), np.array([30.0, 45, 60, 90]))

    def at(latitude):
        farm = Farms(np.array([latitude]), np.array([-36.0]), np.array([20.0]))
        return borrowing.borrow(farm, metered, np.array([0.5, 0.5, 0.4, 0.4]))

    assert at(-5.01).capacity_factor > 0.47 and at(-6.01).capacity_factor < 0.43
    assert at(-5.01).uncertainty < at(-7.5).uncertainty and at(-12) is None
    assert borrowing.distances_km(metered, metered)[0, 2] == pytest.approx(111.2, abs=0.1)
