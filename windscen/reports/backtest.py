"""The page of a backtest."""

from collections import Counter

import numpy as np
import xarray as xr

from windscen.models.short.verification import RANK_BINS
from windscen.reports.parts.blocks import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    Block,
    Picture,
    Section,
    Table,
    Text,
    number,
    panels,
    percent,
)
from windscen.reports.parts.context import Context, site_title

TITLE = "Backtest of short-term scenarios"
SECONDS_PER_SITE = 0.0


def _unit(run: xr.Dataset) -> str:
    return "MW" if "observed_power_mw" in run else "m/s"


def _ratio(cell: xr.Dataset) -> str:
    ratio, low, high = (float(cell[name]) for name in ("ratio", "ratio_low", "ratio_high"))
    return number(ratio, 3) + (f" ({low:.3f} to {high:.3f})" if np.isfinite(low) else "")


def crps_table(run: xr.Dataset, scope: str, scores: tuple[str, ...] = ("crps",)) -> Table:
    summary, rows = run[["mean_score", "ratio", "ratio_low", "ratio_high", "coverage"]].sel(scope=scope).load(), []
    for forecaster in summary["forecaster"].to_numpy():
        own = summary.sel(forecaster=forecaster)
        row = [forecaster, "–" if forecaster == "raw forecast" else percent(float(own["coverage"]))]
        for cell in (own.sel(score=score) for score in scores):
            row += [number(float(cell["mean_score"]), 3), "" if forecaster == "scenarios" else _ratio(cell)]
        rows.append(row)
    names = {"crps": f"CRPS ({_unit(run)})", "energy": "Energy score", "variogram": "Variogram score"}
    return Table(
        [
            "Forecaster",
            "In the 90% band",
            *(label for score in scores for label in (names[score], "Scenarios / this (95% interval)")),
        ],
        rows,
    )


def _picture(run: xr.Dataset, prefix: str) -> Picture:
    picture = Picture(
        "The ideal is 90% in the band at every lead, and a flat histogram. Colours are the same throughout."
    )
    crps, covered = (
        run[prefix + name].mean(["issue_time", *(["site"] if not prefix else [])]) for name in ("crps", "covered")
    )
    with panels(picture, 1, 3, 3.3) as (by_lead, coverage, ranks):
        for forecaster, colour in zip(run["forecaster"].to_numpy(), PALETTE, strict=False):
            if len(own := crps.sel(forecaster=forecaster).dropna("lead").to_series()):
                by_lead.plot(own, ".-", color=colour, markersize=3, label=forecaster)
            if forecaster != "raw forecast":
                coverage.plot(
                    100 * covered.sel(forecaster=forecaster).dropna("lead").to_series(),
                    ".-",
                    color=colour,
                    markersize=3,
                )
        by_lead.set(
            title="CRPS", xlabel="Lead (h)", ylabel=f"CRPS ({_unit(run)})", ylim=(0, 1.45 * by_lead.get_ylim()[1])
        )
        if crps.notnull().any():
            by_lead.legend(ncols=2, loc="upper left")
        coverage.axhline(90, color=INK, linewidth=0.8, linestyle="--")
        coverage.set(title="Coverage", xlabel="Lead (h)", ylabel="In the 90% band (%)", ylim=(0, 102))
        for forecaster, colour, shift in (("scenarios", BLUE, -0.2), ("paper", ORANGE, 0.2)):
            counts = np.histogram(run[f"{prefix}rank"].sel(forecaster=forecaster), np.arange(RANK_BINS + 1))[0]
            ranks.bar(np.arange(1, RANK_BINS + 1) + shift, 100 * counts / max(counts.sum(), 1), 0.4, color=colour)
        ranks.axhline(100 / RANK_BINS, color=GREY, linewidth=0.8)
        ranks.set(title="Rank histogram", xlabel="Tenth of the scenarios", ylabel="Observations (%)")
    return picture


def _methods(run: xr.Dataset, row: int) -> str:
    """Each method's share of a site's issues. Runs of the first release did not record them."""
    if "issue_method" not in run:
        return "–"
    counts = Counter(run["issue_method"][row].to_numpy().tolist())
    return ", ".join(f"{name or 'none'} {count / counts.total():.0%}" for name, count in counts.most_common())


def sections(context: Context) -> list[Section]:
    run, every = context.small, ("crps", "energy", "variogram")
    issues = run.indexes["issue_time"]
    introduction = Text(
        f"{len(issues):,} issues from {issues[0]:%Y-%m-%d} to {issues[-1]:%Y-%m-%d}, "
        "each drawn from what was known at the time. "
        "Lower scores are better, so a ratio below 1 means that the scenarios win. "
        "Hours that a limit held back are not scored."
    )
    sites: list[Block] = [introduction, crps_table(run, "sites", every), _picture(run, "")]
    found = [Section("Sites together", sites)]
    if run.sizes["site"] > 1:
        found.append(Section("Fleet total", [crps_table(run, "fleet", every), _picture(run, "fleet_")]))
    crps, covered = (run[name].mean(["issue_time", "lead"]) for name in ("crps", "covered"))
    rows = [
        [
            site_title(run.isel(site=row)),
            _methods(run, row),
            percent(float(run["calibrated"][row].mean()), 0),
            percent(float(covered[0, row])),
        ]
        + [number(value, 3) for value in crps[:, row].to_numpy()]
        for row in range(run.sizes["site"])
    ]
    header = ["Site", "Drawn by", "Issues calibrated", "In the 90% band", *run["forecaster"].to_numpy()]
    return [*found, Section("By site", [Table(header, rows, f"CRPS ({_unit(run)}) of each forecaster")])]
