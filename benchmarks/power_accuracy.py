"""The figures of docs/methods/power.md: learnt power on later years, and borrowing with each farm left out.

`python -m benchmarks.power_accuracy [hours|months|neighbours]` needs the real data that WINDSCEN_TEST_DATA points to.
"""

import logging
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import windscen
from windscen.models.power import borrowing
from windscen.models.power.borrowing import Farms

DATA = Path(os.environ.get("WINDSCEN_TEST_DATA", "."))
SCORES = ["energy_error", "hourly_rmse", "monthly_rmse", "deviation_ratio", "ramp_ratio"]
TURBINE = pd.DataFrame({"wind_speed": [3, 5, 7, 9, 11, 12, 25], "power_mw": [0, 0.26, 0.82, 1.62, 1.98, 2, 2]})
_NEAR_TOWN_KM = 180
_NEAR_NODE_KM = 45


def _farms(table: pd.DataFrame) -> Farms:
    capacity = table.get("capacity_mw", table["latitude"] * np.nan)
    return Farms(table["latitude"].to_numpy(), table["longitude"].to_numpy(), capacity.to_numpy())


def _nearest_wind(sites: pd.DataFrame, folder: str, within_km: float) -> pd.DataFrame:
    """Each site that lies near enough to one of the folder's points, with that point's reanalysis."""
    points, wind = pd.read_csv(DATA / folder / "sites.csv"), pd.read_parquet(DATA / folder / "reanalysis.parquet")
    km, by_point = borrowing.distances_km(_farms(sites), _farms(points)), dict(list(wind.groupby("site")))
    pairs = zip(sites["site"], points["site"].to_numpy()[km.argmin(1)], km.min(1), strict=True)
    return pd.concat(by_point[point].assign(site=site) for site, point, gap in pairs if gap <= within_km)


def _print_scores(run: xr.Dataset) -> None:
    table = run[SCORES].sel(estimate="learnt").to_dataframe()[SCORES]
    table["hourly_rmse"] /= run["hourly_rmse"].sel(estimate="best single curve").to_series()
    table["uncertainty"] = run["uncertainty"].to_series()
    print(run.attrs["method"], table.rename(columns={"hourly_rmse": "rmse_ratio"}).round(3).to_string(), sep="\n")


def hours() -> None:
    folder = DATA / "umburanas"
    umburanas = {name: folder / f"{name}.parquet" for name in ("reanalysis", "observations")}
    nodes = pd.read_parquet(DATA / "merra2_northeast/reanalysis.parquet")
    northeast = {
        "sites": pd.read_csv(DATA / "ons_subsystems/sites.csv").query("site == 'NE' and start < '2021'"),
        "reanalysis": nodes.groupby("time", as_index=False)["wind_speed"].mean().assign(site="NE"),
        "observations": pd.read_parquet(DATA / "ons_subsystems/observations.parquet").query(
            "site == 'NE' and time < '2021-01-01T00:00Z'"
        ),
    }
    sites = pd.read_csv(DATA / "constrained_off/sites.csv")
    sites = sites[sites["site"].isin(pd.read_csv(DATA / "constrained_off/site_notes.csv").query("steady")["site"])]
    wind = _nearest_wind(sites, "nasa_power_towns", _NEAR_TOWN_KM)
    conjuntos = windscen.from_tables(sites=sites[sites["site"].isin(wind["site"])], reanalysis=wind)
    files = sorted(DATA.glob("constrained_off/RESTRICAO*.parquet"))
    for code in wind["site"].unique():
        rows = pd.concat(pd.read_parquet(file, filters=[("id_ons", "=", code)]) for file in files)
        numbers = {name: pd.to_numeric(rows[name], errors="coerce") for name in rows.filter(like="val_")}
        windscen.ingest(conjuntos, "observations", rows.assign(**numbers))
    cases = {"2022": windscen.from_tables(sites=folder / "sites.csv", **umburanas), "2025": conjuntos}
    for year, tables in (cases | {"2020": windscen.from_tables(**northeast)}).items():
        for method in ("auto", "logistic"):
            _print_scores(windscen.fit_power(tables, method=method, test_from=f"{year}-01-01"))


def _monthly_fleet() -> tuple[pd.DataFrame, pd.DataFrame]:
    sites = pd.read_csv(DATA / "brazil_monthly/sites.csv", parse_dates=["start"])
    return sites, pd.read_csv(DATA / "brazil_monthly/generation.csv.gz", parse_dates=["time"])


def months() -> None:
    """Every third farm near a MERRA-2 node, fitted to 2019 and scored on 2020."""
    sites, generation = _monthly_fleet()
    wind = _nearest_wind(sites.drop_duplicates("site")[::3], "merra2_northeast", _NEAR_NODE_KM)
    codes = wind["site"].unique()
    tables = windscen.from_tables(
        sites=sites[sites["site"].isin(codes)],
        reanalysis=wind[wind["time"] >= "2016-12-31"].drop(columns="wind_direction"),
        observations=generation[generation["site"].isin(codes) & (generation["time"] < "2021")].dropna(),
        curves=pd.concat(TURBINE.assign(site=code) for code in codes),
    )
    run = windscen.fit_power(tables, test_from="2020-01-01")
    print(len(codes), "farms; left out:", run.attrs["left_out"])
    run = run.isel(site=(run["tested"] == 1).to_numpy())
    errors = run["energy_error"].to_pandas()
    print(len(errors), "farms; energy error", errors.quantile([0.05, 0.95]).round(3), sep="\n")
    print("median size", errors.abs().median().round(3), "monthly RMSE", run["monthly_rmse"].median("site").values)
    inside = (errors["learnt"].abs() < 1.645 * run["uncertainty"].to_series()).mean()
    print(f"inside the stated 90% interval: {inside:.0%}")


def neighbours() -> None:
    """Each farm's energy of one year from the other farms', and from those more than 5 km away."""
    sites, generation = _monthly_fleet()
    power = generation.pivot(index="time", columns="site", values="power_mw")
    steps = sites.pivot_table(index="start", columns="site", values="capacity_mw", aggfunc="sum").fillna(0)
    capacity = steps.cumsum().reindex(power.index, method="ffill")
    register = sites.groupby("site").agg({"latitude": "first", "longitude": "first", "capacity_mw": "sum"})
    for year in ("2018", "2021"):  # the covariances were chosen on 2019 and 2020
        shares = (power / capacity.where(capacity > 0)).loc[year].dropna(axis=1)
        truth = shares.mean()[shares.mean() > 0.05]
        farms, truth = _farms(register.loc[truth.index]), truth.to_numpy()
        km = borrowing.distances_km(farms, farms)
        np.fill_diagonal(km, -1)
        for nearest_km in (-1, 5):
            found = []
            for row, others in enumerate(km > nearest_km):
                if borrowed := borrowing.borrow(farms[[row]], farms[others], truth[others]):
                    weighted = [np.average(truth[others], weights=(km[row, others] + 1) ** -p) for p in (1, 2)]
                    errors = np.array([borrowed.capacity_factor, *weighted]) / truth[row] - 1
                    found.append([*abs(errors), abs(np.log1p(errors[0])) < 1.645 * borrowed.uncertainty])
            medians, inside = np.median(found, 0)[:3].round(3), np.mean(found, 0)[3]
            print(
                year, len(found), f"farms, beyond {max(nearest_km, 0)} km: kriging, 1/d, 1/d²", medians, f"{inside:.0%}"
            )


if __name__ == "__main__":
    logging.getLogger("windscen").setLevel(logging.ERROR)
    for part in sys.argv[1:] or ("hours", "months", "neighbours"):
        {"hours": hours, "months": months, "neighbours": neighbours}[part]()
