"""The page of a monthly run."""

import numpy as np
import pandas as pd
import xarray as xr

from windscen.models import correlation
from windscen.models.calendar import MONTH_NAMES
from windscen.models.point_scores import FORECAST_SCORES
from windscen.reports import fans
from windscen.reports.blocks import BLUE, INK, Block, Picture, Section, Table, Text, number, panels
from windscen.reports.context import LABELS, Context, group_sites, read_group, site_title
from windscen.reports.matrices import compare_correlations
from windscen.store.runs import RunArray

TITLE = "Synthetic months"
SECONDS_PER_SITE = 0.3
_SCORE_LABELS = ("RMSE (m/s)", "MAD (m/s)", "MAPE (%)", "MPE (%)", "Theil's U1", "Theil's U2")
_SHOWN_HISTORY = 36
_LINKED_SCENARIOS = 500


def _last_year(values: np.ndarray, months: pd.DatetimeIndex) -> np.ndarray:
    """(scenario, calendar month) of the last twelve months, which have mostly forgotten the start."""
    table = np.full((len(values), 12), np.nan)
    table[:, months.month[-12:] - 1] = values[:, -12:]
    return table


def _history_years(values: np.ndarray, months: pd.DatetimeIndex, last_month: int) -> np.ndarray:
    """Whole twelve-month stretches that end in the same month as the scenarios do."""
    end = np.flatnonzero(months.month == last_month)[-1] + 1
    return np.roll(values[end % 12 : end].reshape(-1, 12), last_month, axis=1)


def _series(
    title: str, label: str, history: np.ndarray, drawn: np.ndarray, run: xr.Dataset, later: np.ndarray | None
) -> tuple[Section, list[str], list[np.ndarray]]:
    months, ahead = run.indexes["month"], run.indexes["time"]
    pair = _history_years(history, months, ahead[-1].month), _last_year(drawn, ahead)
    unit, picture = (
        label[label.index("(") :],
        Picture(f"{fans.FAN_KEY} Right: history in black, the scenarios' last year in blue."),
    )
    with panels(picture, 1, 3, 2.9, widths=(2.4, 1, 1)) as (fan, means, spreads):
        fan.plot(
            months[-_SHOWN_HISTORY:],
            history[-_SHOWN_HISTORY:],
            color=INK,
            linewidth=1.2,
            label="history" if later is None else None,
        )
        fans.draw_fan(fan, ahead, fans.quantiles(drawn), label, "Month", observed=later)
        for years, colour in zip(pair, (INK, BLUE), strict=True):
            means.plot(years.mean(0), ".-", color=colour)
            spreads.plot(years.std(0), ".-", color=colour)
        for panel, name in ((means, "Mean"), (spreads, "Deviation")):
            panel.set(xlabel="Month", ylabel=f"{name} {unit}", ylim=(0, None))
            panel.set_xticks(range(0, 12, 3), MONTH_NAMES[::3])
    anomalies = [years - years.mean(0) for years in pair]
    in_order = [np.roll(own, -ahead[-1].month, axis=1) for own in anomalies]
    lag_one = [
        correlation.pairwise(np.column_stack([own[:, 1:].ravel(), own[:, :-1].ravel()]))[0, 1] for own in in_order
    ]
    row = [
        title,
        *(number(years.mean(), 2) for years in pair),
        *(number(years.mean(1).std(), 3) for years in pair),
        *(number(value, 2) for value in lag_one),
    ]
    return (
        Section(title, [picture], site=True),
        row,
        [own[:_LINKED_SCENARIOS].ravel().astype(np.float32) for own in anomalies],
    )


def _group(
    item: tuple[int, xr.Dataset], arrays: dict[str, RunArray]
) -> tuple[list[tuple[Section, list[str], list[np.ndarray]]], np.ndarray | float]:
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


def _skill(run: xr.Dataset) -> list[Section]:
    sites, found = [run.isel(site=row) for row in range(run.sizes["site"])], []
    if "rmse" in run:
        rows = [
            [site_title(site), who, *(number(float(site[name].sel(forecaster=who)), 3) for name in FORECAST_SCORES)]
            for site in sites
            for who in ("model", "climatology")
        ]
        caption = (
            "The scenarios' mean against the months that were not fitted. "
            "Beyond a few months no model beats climatology by much."
        )
        found.append(Section("Held-out months", [Table(["Site", "Forecast", *_SCORE_LABELS], rows, caption)]))
    if "r_hat" in run:
        rows = [
            [site_title(site), number(float(site["r_hat"]), 3), number(float(site["effective_size"]), 0)]
            for site in sites
        ]
        caption = "The worst of each site's predictive means for twelve months and its predictive deviation."
        found.append(Section("Convergence", [Table(["Site", "R-hat", "Effective sample size"], rows, caption)]))
    return found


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
    pages, rows, anomalies = zip(*series, strict=True)
    summary: list[Block] = [Text(f"Fitted on {run.indexes['month'][0]:%Y-%m} to {run.indexes['month'][-1]:%Y-%m}.")]
    if run.attrs["method"] == "newave":
        summary.append(
            Text(
                "This method has no memory from month to month, so years vary too little. It is here for comparison.",
                warning=True,
            )
        )
    if "power_mw" in arrays:
        summary.append(picture := Picture(f"Total of the sites that have a transfer function. {fans.FAN_KEY}"))
        with panels(picture) as (axes,):
            fans.draw_fan(
                axes,
                run.indexes["time"],
                fans.quantiles(np.sum([total for _, total in groups], axis=0)),
                "Fleet power (MW)",
                "Month",
            )
    header = [
        "Series",
        *(
            f"{figure}, {who}"
            for figure in ("Mean", "Spread of years", "Month-to-month correlation")
            for who in ("history", "scenarios")
        ),
    ]
    compared: list[Block] = [
        Table(header, rows, "In m/s for wind and m³/s for inflows, over the scenarios' last twelve months.")
    ]
    if len(series) > 1:
        past, drawn = (correlation.pairwise(np.array([own[which] for own in anomalies]).T) for which in (0, 1))
        compared.append(
            compare_correlations(
                past, drawn, [row[0].partition(" · ")[0] for row in rows], "departures from each month's mean"
            )
        )
    return [Section("Fleet", summary), Section("Against history", compared), *_skill(run), *pages]
