"""The monthly chain on real data: `python -m tests.studies.monthly.real_months STUDY [FARMS SEED]`."""

import json
import re
import sys

import numpy as np
import pandas as pd
from scipy import stats

import windscen
from tests.support import real
from windscen.models.monthly import memoryless, shared_weights

NEAR_THE_PAPERS = ["CEECVA", "RNUES3", "RSACA5", "BAUENH", "BAECR1", "BAEJ22"]
FILES = {"sites": "sites.csv", "monthly": "wind.csv.gz", "observations": "generation.csv.gz", "inflows": "inflows.csv"}
LEVELS = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99]


def brazil():
    return windscen.from_tables(**{kind: real(f"brazil_monthly/{name}") for kind, name in FILES.items()})


def farms(count):
    """The six near the paper's, and others at even steps through the register."""
    others = sorted(set(pd.read_csv(real("brazil_monthly/sites.csv")).site) - set(NEAR_THE_PAPERS))
    return NEAR_THE_PAPERS + [others[at] for at in np.linspace(0, len(others) - 1, count - 6).astype(int)]


def _years(values):
    """(series, year or scenario, calendar month)"""
    return np.asarray(values, float).reshape(len(values), -1, 12)


def _anomalies(years):
    return years - years.mean(1, keepdims=True)


def _persistence(years):
    return np.mean([np.corrcoef(own[:, 1:].ravel(), own[:, :-1].ravel())[0, 1] for own in _anomalies(years)])


def _correlations(years):
    return np.corrcoef(_anomalies(years).reshape(len(years), -1))[np.triu_indices(len(years), 1)]


def _with_inflow(wind, flow):
    """By calendar month, then of the years' means."""
    pairs = zip([*wind.T, wind.mean(1)], [*flow.T, flow.mean(1)], strict=True)
    return np.array([np.corrcoef(pair)[0, 1] for pair in pairs])


def regimes():
    workspace = brazil()
    for clusters in (None, "NE=3,S=2"):
        run = windscen.cluster(workspace, clusters=clusters, refit=True)
        sites, wind = run.drop_dims("month").to_dataframe(), run.monthly_wind_speed.to_pandas().T
        for name, own in sites.groupby("cluster"):
            fit = wind[own.index].corrwith(wind[own.index].mean(axis=1))
            states = own.index.str[:2].value_counts().to_dict()
            print(f"{name}: {len(own)} farms, correlation {fit.mean():.2f}, lowest {fit.min():.2f}, {states}")
    print(json.loads(run.suggested))


def ftm():
    workspace = brazil()
    for clusters in (1, None):
        windscen.cluster(workspace, clusters=clusters, refit=True)
        run = windscen.ftm(workspace, source="generation", by="cluster")
        print(run[["intercept", "slope", "r2", "year_gap", "break_speed"]].reset_coords(drop=True).to_pandas().round(4))


def par():
    workspace = brazil()
    windscen.cluster(workspace, clusters=1)
    options, table = {"inflows": [169, 266], "months": 60, "n": 10_000, "seed": 7}, {}
    for method in ("par", "newave"):
        markets = windscen.scenarios_monthly(workspace, method=method, by="cluster", **options)
        sites = windscen.scenarios_monthly(workspace, method=method, sites=farms(74), **options)
        past = [_years(own) for own in (markets.history_wind_speed, markets.history_flow_m3s, sites.history_wind_speed)]
        made = [_years(own[..., -12:]) for own in (markets.wind_speed, markets.flow_m3s, sites.wind_speed)]
        for name, (wind, flow, each) in {"history": past, method: made}.items():
            links = [_with_inflow(wind[0], own) for own in flow]
            table[name] = {
                "NE, deviation of years (m/s)": wind[0].mean(1).std(),
                "NE, share kept": wind[0].mean(1).std() / past[0][0].mean(1).std(),
                "S, share kept": wind[1].mean(1).std() / past[0][1].mean(1).std(),
                "farms, share kept": (each.mean(2).std(1) / past[2].mean(2).std(1)).mean(),
                "farms, least share kept": (each.mean(2).std(1) / past[2].mean(2).std(1)).min(),
                "NE, persistence": _persistence(wind[:1]),
                "S, persistence": _persistence(wind[1:]),
                "farms, error of monthly means (%)": 100 * abs(each.mean(1) / past[2].mean(1) - 1).mean(),
                "farms, error of monthly deviations (%)": 100 * abs(each.std(1) / past[2].std(1) - 1).mean(),
                "farms, error of skewness": abs(stats.skew(each, 1) - stats.skew(past[2], 1)).mean(),
                "farms, error of correlation": abs(_correlations(each) - _correlations(past[2])).mean(),
                "NE with Sobradinho, error by month": abs(links[0] - _with_inflow(past[0][0], past[1][0]))[:12].mean(),
                "NE with Sobradinho, years": links[0][-1],
                "NE with Itaipu, years": links[1][-1],
            }
    print(pd.DataFrame(table).round(3).to_string())


def _rows(name, pattern):
    lines = real(f"decks/newave_outputs/{name}").read_text("latin-1").splitlines()
    return np.array([line.split() for line in lines if re.fullmatch(pattern, line.rstrip())], float)


def printed_moments():
    """The history of the first PEE in NEWAVE's report, and the mean, deviation and skewness printed under it."""
    years = _rows("parpeol.dat", r"\d{4}( +\d+\.\d\d){12}")
    history = years[: np.flatnonzero(np.diff(years[:, 0]) < 0)[0] + 1, 1:]
    return history, _rows("parpeol.dat", r"( +-?\d+\.\d\d){12}")[:3]


def newave():
    history, printed = printed_moments()
    model = memoryless.fit(history.ravel())
    print("widest gap to the printed moments", abs([model.mean, model.deviation, model.skewness] - printed).max(1))
    # The history behind these scenarios is unknown, so the model takes its moments from them.
    theirs = _rows("vento.out", r" *\d+( +\d+\.\d+){13}")[:, 1:13]
    model = memoryless.fit(theirs.ravel())
    ours = memoryless.sample(model, shared_weights.draw(np.random.default_rng(7), 6000, 12, theirs.size, 0))
    normal = theirs.mean(0) + theirs.std(0) * stats.norm.ppf(LEVELS)[:, None]
    for name, own in {"newave": np.quantile(ours, LEVELS, axis=0), "a normal law": normal}.items():
        print(f"mean gap in quantiles, {name}: {abs(own - np.quantile(theirs, LEVELS, axis=0)).mean():.3f} m/s")
    for name, own in {"NEWAVE": theirs, "newave": ours}.items():
        print(f"{name}: persistence {_persistence(own[None]):.3f}, deviation of years {own.mean(1).std():.3f} m/s")


def dfm(count=39, seed=7):
    run = windscen.scenarios_monthly(
        brazil(), method="dfm", sites=farms(count), fit_from="2000-01", fit_to="2017-12", months=24, seed=seed
    ).load()
    scores = run[["rmse", "mape", "mad", "mpe", "theil_u1", "theil_u2"]].reset_coords(drop=True)
    print(scores.sel(site=NEAR_THE_PAPERS).to_dataframe(["site", "forecaster"]).round(3))
    low, high = run.wind_speed.quantile([0.05, 0.95], "scenario")
    inside = (low <= run.observed_wind_speed) & (run.observed_wind_speed <= high)
    made, past = _years(run.wind_speed[..., -12:]), _years(run.history_wind_speed)
    print("mean RMSE", run.rmse.mean("site").to_series().round(3).to_dict())
    print(f"in the 90% band {inside.mean():.1%}")
    print(f"error of correlation {abs(_correlations(made) - _correlations(past)).mean():.3f}")
    print(f"share of the deviation of years kept {(made.mean(2).std(1) / past.mean(2).std(1)).mean():.2f}")
    print(f"R-hat up to {run.r_hat.max():.3f}, effective sample size down to {run.effective_size.min():.0f}")
    print(f"{run.iterations_run} iterations, anchors {run.factor_anchor.to_numpy()}")


if __name__ == "__main__":
    {study.__name__: study for study in (regimes, ftm, par, newave, dfm)}[sys.argv[1]](*map(int, sys.argv[2:]))
