"""The page of an hourly run: history beside the scenarios."""

import numpy as np
import pandas as pd
import xarray as xr

from windscen.models.common import correlation
from windscen.models.common.calendar import MONTH_NAMES
from windscen.models.hourly.year_statistics import (
    LAST_LAG,
    LONGEST_SPELL,
    OFF_ABOVE,
    OFF_BELOW,
    RAMP_BINS,
    SPEED_BINS,
    Summary,
    summarise,
    whole_years,
)
from windscen.reports.hourly_fit import fitted_model, off_hour_tests
from windscen.reports.parts.blocks import BLUE, INK, Block, Picture, Section, Table, Text, number, panels, percent
from windscen.reports.parts.context import Context, method_warnings, site_title
from windscen.reports.parts.matrices import compare_correlations
from windscen.store.runs.run_store import RunArray
from windscen.studies.hourly import following
from windscen.studies.hourly.totals import members_by_total

TITLE = "Synthetic hourly years"
SECONDS_PER_SITE = 1.0
_FEW_SITES = 4
_FIGURES = {
    "mean": ("Mean (m/s)", 2),
    "deviation": ("Deviation (m/s)", 2),
    "off_share": ("Share of OFF hours", 3),
    "off_spell": ("OFF spell (h)", 2),
    "ramp": ("Hourly ramp (m/s)", 3),
    "midnight_ramp": ("Ramp at midnight (m/s)", 3),
    "q3aia": ("Q3AIA", 3),
    "month_spread": ("Spread of months (m/s)", 3),
    "year_spread": ("Spread of years (m/s)", 3),
}


def _centres(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2


def _picture(history: Summary, scenarios: Summary) -> Picture:
    picture = Picture("History in black, scenarios in blue.")
    with panels(picture, 2, 4, 2.6) as axes:
        for summary, style in (
            (history, {"color": INK, "linewidth": 1.1, "zorder": 3}),
            (scenarios, {"color": BLUE, "linewidth": 2.4, "alpha": 0.7}),
        ):
            seen, ramped = summary.speed_density > 1e-5, summary.ramp_density > 1e-4
            axes[0].plot(_centres(SPEED_BINS)[seen], summary.speed_density[seen], **style)
            axes[1].plot(summary.monthly_means, **style)
            axes[2].plot(summary.daily_cycle, **style)
            axes[3].plot(summary.correlogram, **style)
            axes[4].plot(_centres(RAMP_BINS)[ramped], np.log10(summary.ramp_density[ramped]), **style)
            axes[5].plot(summary.ramp_by_hour, **style)
            axes[6].plot(np.arange(1, LONGEST_SPELL + 1), 100 * summary.spells_longer, **style)
            years = np.sort(summary.annual_means)
            axes[7].plot(
                years,
                100 * (np.arange(len(years)) + 0.5) / max(len(years), 1),
                "." if summary is history else "-",
                **style,
            )
        labels = (
            ("Distribution", "Wind speed (m/s)", "Density (s/m)"),
            ("Seasonal cycle", "Month", "Mean (m/s)"),
            ("Daily cycle", "Local hour", "Mean (m/s)"),
            ("Correlogram", "Lag (h)", "Correlation"),
            ("Ramps", "Change in an hour (m/s)", "log₁₀ density (s/m)"),
            ("Ramps by hour", "Local hour", "Mean change (m/s)"),
            ("OFF spells", "Length (h)", "At least so long (%)"),
            ("Annual means", "Mean (m/s)", "Years below (%)"),
        )
        for panel, (title, x_label, y_label) in zip(axes, labels, strict=True):
            panel.set(title=title, xlabel=x_label, ylabel=y_label)
        axes[1].set_xticks(range(0, 12, 3), MONTH_NAMES[::3])
        for panel, last, step in ((2, 23, 6), (3, LAST_LAG, 24), (5, 23, 6), (6, LONGEST_SPELL, 12)):
            axes[panel].set_xticks(range(0, last + 1, step))
        axes[5].set_ylim(bottom=0)
    return picture


def _site(item: tuple[int, xr.Dataset], arrays: dict[str, RunArray]) -> tuple[Section, list[float], list[np.ndarray]]:
    row, site = item
    past, drawn = (arrays[name].read((row, 0, 0))[0] for name in ("history_wind_speed", "wind_speed"))
    history, scenarios = summarise(past), summarise(drawn)
    rows = [
        [name, *(number(summary.figures[key], digits) for key, (_, digits) in _FIGURES.items())]
        for name, summary in (("History", history), ("Scenarios", scenarios))
    ]
    table = Table(["", *(label for label, _ in _FIGURES.values())], rows)
    gaps = [scenarios.figures[key] / history.figures[key] - 1 if history.figures[key] else np.nan for key in _FIGURES]
    blocks: list[Block] = [_picture(history, scenarios), table, off_hour_tests(drawn, past), *fitted_model(site)]
    return Section(site_title(site), blocks, site=True), gaps, [history.anomalies, scenarios.anomalies]


def _annual_means(item: tuple[RunArray, int]) -> np.ndarray:
    array, row = item
    return np.concatenate(
        [array.read((row, column, 0))[0].mean(1, dtype=float) for column in range(array.spec.grid[1])]
    )


def _historical_means(row: int, array: RunArray) -> tuple[np.ndarray, bool]:
    """The mean power of each whole year, and whether the site has power at all."""
    years = array.read((row, 0, 0))[0]
    hours = np.isfinite(years).sum(1)
    return np.where(whole_years(years), np.nansum(years, 1, float) / hours.clip(1), np.nan), bool(hours.any())


def _totals(context: Context, run: xr.Dataset) -> list[Block]:
    groups = [
        (axis, row, str(name))
        for axis in ("submarket", "cluster")
        if axis in run.coords
        for row, name in enumerate(run[axis].values)
    ]
    if not groups:
        return [Text("No site has a power curve, so there are no totals.")]
    arrays = context.arrays("submarket_power_mw", "cluster_power_mw", "history_power_mw")
    means = context.compute.map(
        "Adding up", _annual_means, [(arrays[f"{axis}_power_mw"], row) for axis, row, _ in groups]
    )
    sites = list(range(run.sizes["site"]))
    found = context.compute.map("Adding up", _historical_means, sites, arrays["history_power_mw"])
    past, powered = (np.array(values) for values in zip(*found, strict=True))
    sites_of = {axis: members_by_total(run, axis, powered) for axis in ("submarket", "cluster")}
    totals = [("Fleet", np.sum(means[: run.sizes["submarket"]], axis=0), powered)]
    totals += [
        (f"{axis.capitalize()} {name}", drawn, sites_of[axis][name])
        for (axis, _, name), drawn in zip(groups, means, strict=True)
    ]
    rows = []
    for name, drawn, members in totals:
        pairs = pd.Series(drawn), pd.Series(past[members].sum(0))
        figures = *(one.mean() for one in pairs), *(one.std() for one in pairs), *np.quantile(drawn, [0.5, 0.1, 0.01])
        rows.append([name, *map(number, figures)])
    return [
        Table(
            ["", "Mean", "Mean in history", "Spread", "Spread in history", "P50", "P90", "P99"],
            rows,
            "Average power of a year (MW), over all scenarios. P90 is exceeded in 90% of years.",
        )
    ]


def _against_history(titles: list[str], gaps: np.ndarray, count: int) -> Table:
    rows = list(zip(titles, gaps, strict=True))
    if len(rows) > _FEW_SITES:
        table = pd.DataFrame(gaps)
        rows[:0] = [(f"{name.capitalize()} of the sites", table.agg(name)) for name in ("min", "median", "max")]
    caption = (
        f"How far the scenarios are above history. These figures and the plots use the first {count} scenarios, and "
        f"no part year at either end of the history. An OFF hour has wind below {OFF_BELOW:g} or above "
        f"{OFF_ABOVE:g} m/s. Q3AIA is the third quartile of the daily range over the daily mean. "
        "Spreads are deviations between years."
    )
    header = ["Site", *(label.partition(" (")[0] for label, _ in _FIGURES.values())]
    return Table(header, [[name, *map(percent, values)] for name, values in rows], caption)


def sections(context: Context) -> list[Section]:
    run, arrays = context.small, context.arrays("wind_speed", "history_wind_speed")
    by_site = run.drop_dims(["time", "scenario"])
    sites = [by_site.isel(site=row) for row in range(run.sizes["site"])]
    titles = [site_title(site) for site in sites]
    pages, gaps, anomalies = zip(*context.compute.map("Plotting", _site, list(enumerate(sites)), arrays), strict=True)
    table = _against_history(titles, np.array(gaps), arrays["wind_speed"].spec.chunks[1])
    fleet: list[Block] = [*method_warnings(run)]
    if followed := following.described(run):
        fleet.append(Text(followed))
    found = [Section("Fleet", [*fleet, *_totals(context, run)]), Section("Against history", [table])]
    if len(titles) > 1:
        past, drawn = (
            correlation.pairwise(np.array([site[which].ravel() for site in anomalies], np.float32).T)
            for which in (0, 1)
        )
        codes = [str(code) for code in run["site"].values]
        found.append(
            Section(
                "Between sites",
                [compare_correlations(past, drawn, codes, "hourly wind, less its seasonal and daily cycles")],
            )
        )
    return [*found, *pages]
