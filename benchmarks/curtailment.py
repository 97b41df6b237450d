"""The accuracy of the accounts and of the model of the cuts, on ONS's files in WINDSCEN_TEST_DATA."""

import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import windscen
from benchmarks.measure import Figure
from windscen.inputs.curtailment import StoredCuts
from windscen.models.power import cut_dependence, cut_paths, cuts, lost_power

_EVERY = 4  # of the sites, in the trials with known cuts
_FEWEST_STEPS = 2000
_TESTED_HOURS = 91 * 24
_DRAWS = 20


def _free_steps(workspace: windscen.Workspace) -> pd.DataFrame:
    """The half hours that had no limit, in local time, and whether the whole fleet's wind was strong that day."""
    with workspace.store.reading() as snapshot:
        rows = snapshot.read("observed_power", columns=("site", "time", "power_mw", "reference_mw", "curtailed"))
    rows["time"] -= pd.Timedelta("3h")
    day = rows["time"].dt.floor("D")
    wind = rows["reference_mw"].groupby(day).sum()
    is_windy = wind.groupby(wind.index.to_period("M")).rank(pct=True) > 2 / 3
    chosen = rows["site"].isin(rows["site"].cat.categories[::_EVERY]) & (rows["curtailed"] == 0)
    return rows[chosen].assign(windy=day[chosen].map(is_windy)).dropna()


def _found_of_known_loss(rows: pd.DataFrame, days: pd.Series, level: float, *, marks_only: bool) -> np.ndarray:
    """Our estimate and the plain figure over the true loss, when these days' daylight is limited to `level` of peak."""
    sums = np.zeros(3)
    for _, own in rows.assign(limited=days & rows["time"].dt.hour.between(7, 16)).groupby("site"):
        if len(own) < _FEWEST_STEPS or not (peak := own["power_mw"].max()) > 0:
            continue
        true, reference = (own[name].to_numpy(float) / peak for name in ("power_mw", "reference_mw"))
        limited = own["limited"].to_numpy()
        power = np.where(limited, np.minimum(true, level), true)
        steps = lost_power.Steps(
            power=power,
            limited=limited,
            limit=np.where(limited & (not marks_only), level, np.nan),
            month=own["time"].to_numpy().astype("M8[M]").astype(int),
            hour=(own["time"].dt.hour + own["time"].dt.minute / 60).to_numpy(),
            guides=np.where(reference > 0, reference, np.nan)[None],
        )
        losses = (lost_power.estimate(steps), (reference - power).clip(0)[limited], true - power)
        sums += [peak * np.nansum(lost) for lost in losses]
    return sums[:2] / sums[2]


def _accounts(workspace: windscen.Workspace) -> Iterator[Figure]:
    free = _free_steps(workspace)
    for year, rows in free[free["time"] >= "2024"].groupby(free["time"].dt.year):
        third = rows["time"].dt.day_of_year % 3 == 0
        for label, days, level, marks_only in (
            ("every third day, to 15% of peak", third, 0.15, False),
            ("every third day, to 50%", third, 0.5, False),
            ("the windiest third of days, to 15%", rows["windy"], 0.15, False),
            ("every third day, to 15%, with the mark alone", third, 0.15, True),
        ):
            ours, plain = _found_of_known_loss(rows, days, level, marks_only=marks_only)
            yield Figure(f"Known loss found, {year}, {label}", ours, "×", detail=f"by ONS's reference {plain:.2f}")


def _patterns(share: np.ndarray, power_mw: np.ndarray) -> dict[str, float]:
    is_cut, daily = share > cuts.SMALLEST_CUT, (share * power_mw).reshape(len(share), -1, 24).sum(2)
    together = np.corrcoef(daily[daily.std(1) > 0])
    return {
        "Mean length of a cut (h)": is_cut.sum() / (is_cut[:, 1:] & ~is_cut[:, :-1]).sum(),
        "Correlation between sites' daily losses": together[np.triu_indices(len(together), 1)].mean(),
        "Deviation of the fleet's daily loss (GWh)": daily.sum(0).std() / 1000,
    }


def _drawn_on_later_months(stored: StoredCuts) -> Iterator[Figure]:
    history, rng = stored.history(), np.random.default_rng(0)
    past, later = history.during(slice(-_TESTED_HOURS)), history.during(slice(-_TESTED_HOURS, None))
    model = cuts.fit(past)
    dependence, bands = cut_dependence.fit(model, past, cuts.bands_of(model, past)), cuts.bands_of(model, later)
    sites = np.flatnonzero((np.isnan(history.available).mean(1) < 0.01) & history.in_fleet)
    power = np.nan_to_num(later.available * later.size_mw)[sites]
    drawn, independent = [], []
    for _ in range(_DRAWS):
        common = cut_dependence.series(dependence, rng, dependence.loadings.shape[1], later.calendar)
        own = cut_dependence.series(dependence, rng, len(bands), later.calendar)
        tied = np.array([cut_dependence.of_site(dependence, site, common, own[site]) for site in range(len(bands))])
        for found, scores in ((drawn, tied), (independent, rng.standard_normal(tied.shape))):
            shares = [cut_paths.hourly_shares(model, site, bands[site], scores[site]) for site in sites]
            found.append(_patterns(np.array(shares), power))
    ours, plain = pd.DataFrame(drawn).mean(), pd.DataFrame(independent).mean()
    for label, seen in _patterns(np.nan_to_num(later.share_lost[sites]), power).items():
        yield Figure(label, ours[label], "", detail=f"observed {seen:.2f}; drawn independently {plain[label]:.2f}")


def run(folder: Path) -> Iterator[Figure]:
    if not (data := os.environ.get("WINDSCEN_TEST_DATA")):
        return
    workspace, files = windscen.init(folder), Path(data) / "constrained_off"
    windscen.ingest(workspace, "sites", files / "sites.csv")
    for file in sorted(files.glob("RESTRICAO*.parquet")):
        windscen.ingest(workspace, "observations", file)
    yield from figures(workspace)


def figures(workspace: windscen.Workspace) -> Iterator[Figure]:
    yield from _accounts(workspace)
    start = time.perf_counter()
    cut = windscen.curtailment(workspace, start="2024-07", end="2025-09")
    yield Figure(f"`curtailment`, {cut.sizes['site']} sites × 15 months", time.perf_counter() - start, "s")
    for name in ("hourly_crps", "brier", "fleet_daily_rmse", "share_lost"):
        model, baseline = cut[f"test_{name}"].to_numpy()
        detail = f"{model:.3f} against {baseline:.3f}"
        yield Figure(f"Later months, {name}, over that of the hour of day", model / baseline, "×", detail=detail)
    yield Figure("Later months, share really lost", 100 * float(cut["test_share_observed"]), "%")
    yield from _drawn_on_later_months(StoredCuts.open(workspace.runs, cut))
