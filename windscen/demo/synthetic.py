"""Synthetic wind, forecasts and production. Places are real; every number is made up."""

import numpy as np
import pandas as pd
from scipy import signal

from windscen.models.power.curves import Logistic

ISSUE = pd.Timestamp("2025-08-11 03:00")  # local midnight
MAST, POST = "MOSSORO", 169
MODELS = ("BAM", "ETA", "ECMWF1", "ECMWF2", "GFS")
SITES = pd.DataFrame(
    [
        ("MOSSORO", "Mossoró (synthetic)", -5.19, -37.34, 180.0, "NE", 7.9, 1.3, 19),
        ("JCAMARA", "João Câmara (synthetic)", -5.54, -35.82, 240.0, "NE", 8.3, 1.1, 15),
        ("CHAPEU", "Morro do Chapéu (synthetic)", -11.55, -41.16, 150.0, "NE", 8.0, 1.2, 23),
        ("OSORIO", "Osório (synthetic)", -29.89, -50.27, 120.0, "S", 7.0, 0.5, 17),
        ("AGUADOCE", "Água Doce (synthetic)", -26.99, -51.55, 90.0, "S", 6.7, 0.4, 1),
    ],
    columns=["site", "name", "latitude", "longitude", "capacity_mw", "submarket", "mean", "season", "peak_hour"],
)
_CURVE = {
    "alpha": 1.0,
    "beta": 0.0,
    "bottom": 0.0,
    "top": 0.96,
    "slope": 0.75,
    "asymmetry": 1.2,
    "v_mean": 8.0,
    "v_std": 2.0,
}


def red_noise(rng: np.random.Generator, shape: tuple[int, ...], hours: float) -> np.ndarray:
    """Unit-variance noise along the last axis that forgets in about `hours`."""
    keep = np.exp(-1 / hours)
    start = keep * rng.standard_normal((*shape[:-1], 1))
    return signal.lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(shape), zi=start)[0]


def sites() -> pd.DataFrame:
    return SITES.iloc[:, :6]


def wind(rng: np.random.Generator, years: int) -> pd.DataFrame:
    """Hourly speeds, one column per site, running on past the last issue so that forecasts have a truth."""
    times = pd.date_range(f"{ISSUE.year - years}-01-01", ISSUE + pd.Timedelta(days=4), freq="h")
    regional = {
        name: red_noise(rng, (len(times),), 30) + 0.35 * red_noise(rng, (len(times),), 2500) for name in ("NE", "S")
    }
    speeds = {}
    for site in SITES.itertuples():
        seasonal = site.season * np.cos(2 * np.pi * (times.day_of_year - 240) / 365.25)
        daily = 0.9 * np.cos(2 * np.pi * (times.hour - 3 - site.peak_hour) / 24)
        weather = 0.75 * regional[site.submarket] + 0.6 * red_noise(rng, (len(times),), 12)
        speeds[site.site] = (site.mean + seasonal + daily) * (
            1 + (0.09 if site.submarket == "NE" else 0.16) * weather
        ) ** 2
    return pd.DataFrame(speeds, times).round(2).rename_axis(index="time", columns="site")


def at_the_farms(rng: np.random.Generator, reanalysis: pd.DataFrame) -> pd.DataFrame:
    """The wind that really blew: reanalysis misses the local weather, and part of the daily cycle."""
    cycle = 0.04 * np.cos(2 * np.pi * reanalysis.index.hour.to_numpy() / 24)[:, None]
    return (reanalysis * np.exp(cycle + 0.09 * red_noise(rng, reanalysis.shape[::-1], 5).T)).round(2)


def inflows(rng: np.random.Generator, speeds: pd.DataFrame) -> pd.DataFrame:
    """A river that runs low when the Northeast's wind is strong."""
    months = speeds["CHAPEU"].resample("MS").mean()[:-1]
    windiness = months.groupby(months.index.month).transform(lambda own: (own - own.mean()) / own.std())
    season = 0.7 * np.cos(2 * np.pi * (months.index.month - 2) / 12)
    flow = 2000 * np.exp(season - 0.15 * windiness.to_numpy() + 0.25 * red_noise(rng, months.shape, 4))
    return pd.DataFrame({"post": POST, "time": months.index, "flow_m3s": flow.to_numpy().round()})


def curves(dates: pd.DatetimeIndex) -> pd.DataFrame:
    keys = pd.MultiIndex.from_product([SITES["site"], dates, range(48)], names=["site", "date", "slot"]).to_frame(
        index=False
    )
    middle = 0.05 + 0.15 * np.sin(2 * np.pi * keys["slot"] / 48) + 0.04 * (keys["date"].dt.year - ISSUE.year)
    capacity = keys["site"].map(SITES.set_index("site")["capacity_mw"])
    return keys.assign(**_CURVE, v_mid=middle.round(3), p_max=capacity, p_min=0.0)


def power(speeds: pd.DataFrame) -> pd.DataFrame:
    capacity = SITES["capacity_mw"].to_numpy()
    parameters = {name: np.array(value) for name, value in (_CURVE | {"v_mid": 0.05, "p_min": 0.0}).items()}
    curve = Logistic(**parameters, p_max=capacity, capacity=capacity)
    return pd.DataFrame(curve.power(speeds.to_numpy()).round(2), speeds.index, speeds.columns)


def forecasts(
    rng: np.random.Generator, truth: pd.DataFrame, issues: pd.DatetimeIndex, horizon_h: int = 72
) -> pd.DataFrame:
    """Five models whose errors are mostly shared, as real ones are, so that their spread understates them."""
    leads = np.arange(horizon_h + 1)
    actual = truth.to_numpy()[truth.index.get_indexer(issues)[:, None] + leads].transpose(2, 0, 1)
    common = 0.6 * red_noise(rng, actual.shape[1:], 14) + 0.8 * red_noise(rng, actual.shape, 10)
    own = red_noise(rng, (*actual.shape[:2], len(MODELS), len(leads)), 12)
    speed = actual[:, :, None] * np.exp((0.07 + 0.0008 * leads) * (common[:, :, None] + 0.6 * own) + 0.02)
    keys = pd.MultiIndex.from_product(
        [truth.columns, issues, MODELS, leads], names=["site", "issue_time", "member", "lead"]
    )
    table = keys.to_frame(index=False).assign(wind_speed=speed.ravel().round(2))
    return table.assign(time=table["issue_time"] + pd.to_timedelta(table.pop("lead"), "h"))


def long_table(wide: pd.DataFrame, name: str) -> pd.DataFrame:
    return wide.melt(ignore_index=False, value_name=name).reset_index()
