"""The page of a monthly run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from windscen import methods
from windscen.models.common import correlation
from windscen.models.common.calendar import MONTH_NAMES
from windscen.models.common.point_scores import FORECAST_SCORES
from windscen.reports.parts import fans
from windscen.reports.parts.blocks import BLUE, INK, Block, Picture, Section, Table, Text, number, panels
from windscen.reports.parts.context import LABELS, Context, group_sites, method_warnings, read_group, site_title
from windscen.reports.parts.matrices import compare_correlations, draw_agreement
from windscen.store.runs.run_store import RunArray

TITLE = "Synthetic months"
SECONDS_PER_SITE = 0.3
_SCORE_LABELS = ("RMSE (m/s)", "MAD (m/s)", "MAPE (%)", "MPE (%)", "Theil's U1", "Theil's U2")
_FIGURES = {"Mean": "m/s", "Spread of years": "m/s", "Month-to-month correlation": "correlation"}
_MOST_WITHOUT_OVERVIEW = 8
_SHOWN_HISTORY = 36
_LINKED_SCENARIOS = 500


@dataclass(frozen=True)
class _Series:
    page: Section
    figures: np.ndarray  # (mean, spread of years, month-to-month correlation) by (history, scenarios)
    anomalies: list[np.ndarray]  # of history, then of scenarios


def _history_years(values: np.ndarray, months: pd.DatetimeIndex, last_month: int) -> np.ndarray:
    """Whole twelve-month stretches that end in the same month as the scenarios do."""
    end = np.flatnonzero(months.month == last_month)[-1] + 1
    return values[end % 12 : end].reshape(-1, 12)


def _series(
    title: str, label: str, history: np.ndarray, drawn: np.ndarray, run: xr.Dataset, later: np.ndarray | None
) -> _Series:
    months, ahead = run.indexes["month"], run.indexes["time"]
    # The last twelve months have mostly forgotten the start. A shorter run meets the same months of the history.
    calendar = ahead.month[-12:].to_numpy() - 1
    pair = _history_years(history, months, ahead[-1].month)[:, -len(calendar) :], drawn[:, -12:]
    unit, order = label[label.index("(") :], np.argsort(calendar)
    picture = Picture(f"{fans.FAN_KEY} Right: each month over the history (rings) and in the scenarios' last year.")
    with panels(picture, 1, 3, 2.9, widths=(2.4, 1, 1)) as (fan, means, spreads):
        shown = slice(-_SHOWN_HISTORY, None)
        fan.plot(months[shown], history[shown], color=INK, linewidth=1.2, label="history" if later is None else None)
        fans.draw_fan(fan, ahead, fans.quantiles(drawn), label, "Month", observed=later)
        for panel, name, statistic in ((means, "Mean", np.mean), (spreads, "Deviation", np.std)):
            past, made = (statistic(years, 0)[order] for years in pair)
            panel.plot(calendar[order], made, ".-", color=BLUE)
            panel.plot(calendar[order], past, "o", color=INK, markerfacecolor="none")
            panel.set(xlabel="Month", ylabel=f"{name} {unit}", ylim=(0, 1.1 * max(past.max(), made.max(), 0.01)))
            panel.set_xticks(range(0, 12, 3), MONTH_NAMES[::3])
    anomalies = [years - years.mean(0) for years in pair]
    figures = [
        [years.mean() for years in pair],
        [years.mean(1).std() for years in pair],
        [
            correlation.pairwise(np.column_stack([own[:, 1:].ravel(), own[:, :-1].ravel()]))[0, 1]
            if len(calendar) > 1
            else np.nan
            for own in anomalies
        ],
    ]
    linked = [own[:_LINKED_SCENARIOS].ravel().astype(np.float32) for own in anomalies]
    return _Series(Section(title, [picture], site=True), np.array(figures), linked)


def _group(item: tuple[int, xr.Dataset], arrays: dict[str, RunArray]) -> tuple[list[_Series], np.ndarray | float]:
    sites = [item[1].isel(site=row) for row in range(item[1].sizes["site"])]
    found = [
        _series(
            site_title(site),
            LABELS["wind_speed"],
            site["history_wind_speed"].to_numpy(),
            drawn,
            site,
            site["observed_wind_speed"].to_numpy() if "rmse" in site else None,
        )
        for site, drawn in zip(sites, read_group(arrays["wind_speed"], item[0]), strict=True)
    ]
    return found, np.nansum(read_group(arrays["power_mw"], item[0]), axis=0) if "power_mw" in arrays else 0.0


def _held_out(run: xr.Dataset, sites: list[xr.Dataset]) -> Section:
    def rows(title: str, own: xr.Dataset) -> list[list[str]]:
        scores = np.array([own[name].to_numpy() for name in FORECAST_SCORES]).T
        return [
            [title, who, *(number(score, 3) for score in row)]
            for who, row in zip(own.indexes["forecaster"], scores, strict=True)
        ]

    table = rows("Mean of all sites", run[list(FORECAST_SCORES)].mean("site")) if len(sites) > 1 else []
    table += [row for site in sites for row in rows(site_title(site), site)]
    caption = (
        "The scenarios' mean against the months that were not fitted. "
        "Beyond a few months no model beats climatology by much."
    )
    return Section("Held-out months", [Table(["Site", "Forecast", *_SCORE_LABELS], table, caption)])


def _from_the_method(run: xr.Dataset) -> list[Section]:
    listings = methods.MONTHLY.choose(run.attrs["method"]).listings
    return [Section(one.title, [Table(one.header, one.rows, one.caption)]) for one in listings(run)] if listings else []


def _against_history(series: list[_Series], winds: int) -> Section:
    blocks: list[Block] = []
    if winds > _MOST_WITHOUT_OVERVIEW:
        blocks.append(picture := Picture("A point for each site's wind; on the line, the scenarios match the history."))
        with panels(picture, 1, 3) as axes:
            for place, (title, unit) in enumerate(_FIGURES.items()):
                history, drawn = np.array([one.figures[place] for one in series[:winds]]).T
                draw_agreement(axes[place], history, drawn, title, f"{{}} ({unit})")
    rows = [
        [
            one.page.title,
            *(
                number(value, 0 if value >= 100 else digits)
                for pair, digits in zip(one.figures, (2, 3, 2), strict=True)
                for value in pair
            ),
        ]
        for one in series
    ]
    header = ["Series", *(f"{figure}, {who}" for figure in _FIGURES for who in ("history", "scenarios"))]
    caption = (
        "In m/s for wind and m³/s for inflows, over the scenarios' last twelve months. "
        "The spread of years is the standard deviation of the mean of those months."
    )
    blocks.append(Table(header, rows, caption))
    if len(series) > 1:
        past, made = (correlation.pairwise(np.array([one.anomalies[which] for one in series]).T) for which in (0, 1))
        names = [one.page.title.partition(" · ")[0] for one in series]
        blocks.append(compare_correlations(past, made, names, "departures from each month's mean"))
    return Section("Against history", blocks)


def sections(context: Context) -> list[Section]:
    run, arrays = context.small, context.arrays(*LABELS)
    groups = context.compute.map("Plotting", _group, group_sites(run, arrays["wind_speed"]), arrays)
    series = [one for found, _ in groups for one in found]
    for place, post in enumerate(run["post"].to_numpy() if "post" in run.coords else ()):
        drawn = context.run["flow_m3s"][place].to_numpy()
        series.append(
            _series(
                f"Inflow at post {post}", "Inflow (m³/s)", run["history_flow_m3s"][place].to_numpy(), drawn, run, None
            )
        )
    summary: list[Block] = [Text(f"Fitted on {run.indexes['month'][0]:%Y-%m} to {run.indexes['month'][-1]:%Y-%m}.")]
    summary += method_warnings(run)
    if "power_mw" in arrays:
        summary.append(picture := Picture(f"Total of the sites that have a transfer function. {fans.FAN_KEY}"))
        with panels(picture) as (axes,):
            fans.draw_fan(
                axes,
                run.indexes["time"],
                fans.quantiles(np.array([total for _, total in groups]).sum(axis=0)),
                "Fleet power (MW)",
                "Month",
            )
    sites = [run.isel(site=row) for row in range(run.sizes["site"])]
    return [
        Section("Fleet", summary),
        _against_history(series, len(sites)),
        *([_held_out(run, sites)] if "rmse" in run else []),
        *_from_the_method(run),
        *(one.page for one in series),
    ]
