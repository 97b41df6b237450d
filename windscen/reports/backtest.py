"""The page of a backtest."""

from collections import Counter

import numpy as np
import xarray as xr

from windscen.models.short.verification import RANK_BINS
from windscen.reports.language.phrases import Moment, Recorded, Words, joined, number, percent, say
from windscen.reports.parts.blocks import Cell, Colouring, KeyFigure, Page, Plots, Section, Table, Text, View
from windscen.reports.parts.charts import Axis, Chart, Series, colour_of
from windscen.reports.parts.context import Context, Kind

_SCORES = ("crps", "energy", "variogram")
_COVERAGE = say("In the 90% band")
_LEAD = Axis(say("Hours after the issue"))
_RAW = "raw forecast"  # which has no band


def _crps_label(run: xr.Dataset) -> str:
    return f"CRPS ({'MW' if 'observed_power_mw' in run else 'm/s'})"


def _ratio(cell: xr.Dataset) -> Words:
    ratio, low, high = (float(cell[name]) for name in ("ratio", "ratio_low", "ratio_high"))
    return joined([number(ratio, 3), say("({low:.3f} to {high:.3f})", low=low, high=high) if np.isfinite(low) else ""])


def crps_table(run: xr.Dataset, scope: str, scores: tuple[str, ...] = ("crps",)) -> Table:
    summary, rows = run[["mean_score", "ratio", "ratio_low", "ratio_high", "coverage"]].sel(scope=scope).load(), []
    for forecaster in map(str, summary["forecaster"].to_numpy()):
        own = summary.sel(forecaster=forecaster)
        row: list[Cell] = [Recorded(forecaster), percent(np.nan if forecaster == _RAW else own["coverage"])]
        for cell in (own.sel(score=score) for score in scores):
            row += [number(cell["mean_score"], 3), "" if forecaster == "scenarios" else _ratio(cell)]
        rows.append(row)
    names: dict[str, Words] = {
        "crps": _crps_label(run),
        "energy": say("Energy score"),
        "variogram": say("Variogram score"),
    }
    ratio = say("Scenarios / this (95% interval)")
    return Table([say("Forecaster"), _COVERAGE, *(label for score in scores for label in (names[score], ratio))], rows)


def _plots(run: xr.Dataset, prefix: str = "") -> Plots:
    """Of all the sites in `run`, or with the prefix "fleet_" of their total."""
    over = ["issue_time"] if prefix else ["issue_time", "site"]
    crps, covered = (run[prefix + name].mean(over).to_pandas() for name in ("crps", "covered"))
    errors, shares, ranks = [], [], []
    for place, forecaster in enumerate(crps.index):
        name, colour = Recorded(str(forecaster)), colour_of(place)
        if crps.loc[forecaster].notna().any():
            errors.append(Series(name, crps.columns, crps.loc[forecaster], colour, "line+dots"))
        if forecaster != _RAW and covered.loc[forecaster].notna().any():
            shares.append(Series(name, crps.columns, 100 * covered.loc[forecaster], colour, "line+dots"))
        if forecaster in ("scenarios", "paper"):
            counts = np.histogram(run[f"{prefix}rank"].sel(forecaster=forecaster), np.arange(RANK_BINS + 1))[0]
            ranks.append(Series(name, np.arange(1, RANK_BINS + 1), 100 * counts / max(counts.sum(), 1), colour, "bars"))
    tenth = Axis(say("Tenth of the scenarios"), step=1)
    charts = [
        Chart(say("Error"), _LEAD, Axis(_crps_label(run), from_zero=True), errors),
        Chart(say("Coverage"), _LEAD, Axis(say("In the 90% band (%)"), from_zero=True), shares, guide=90),
        Chart(say("Rank histogram"), tenth, Axis(say("Observations (%)")), ranks, guide=100 / RANK_BINS),
    ]
    return Plots(charts, say("The ideal is 90% in the band at every lead, and a flat histogram."))


def _methods(run: xr.Dataset, row: int) -> Words:
    """Each method's share of a site's issues. Runs of the first release did not record them."""
    if "issue_method" not in run:
        return "–"
    counts = Counter(run["issue_method"][row].to_numpy().tolist())
    shares = (joined([name or say("none"), percent(count / counts.total(), 0)]) for name, count in counts.most_common())
    return joined(shares, ", ")


def _site_ratios(run: xr.Dataset) -> np.ndarray:
    """The scenarios' CRPS over the best yardstick's, each on the hours that both have, as the study's ratios are."""
    ours, theirs = run["crps"].sel(forecaster="scenarios", drop=True), run["crps"].drop_sel(forecaster="scenarios")
    both = ours.notnull() & theirs.notnull()
    own, other = (scores.where(both).sum(["issue_time", "lead"]) for scores in (ours, theirs))
    return np.fmax.reduce((own / other.where(other > 0)).transpose("forecaster", "site").to_numpy())


def _opening(run: xr.Dataset) -> tuple[Words, list[KeyFigure]]:
    together = run[["coverage", "ratio", "ratio_low", "ratio_high", "mean_score"]].sel(scope="sites", score="crps")
    own, ratios = together.sel(forecaster="scenarios"), together["ratio"].to_series().drop("scenarios").dropna()
    figures = [KeyFigure(say("Forecasts replayed"), number(run.sizes["issue_time"], 0))]
    if own["coverage"].isnull():
        return say("Nothing has been observed in these hours, so there are no scores."), figures
    answer: list[Words] = [say("The 90% band held {share:.0%} of the observations.", share=float(own["coverage"]))]
    figures += [
        KeyFigure(_COVERAGE, percent(own["coverage"])),
        KeyFigure(_crps_label(run), number(own["mean_score"], 3)),
    ]
    if len(ratios):
        rival, ratio = Recorded(str(ratios.idxmax())), ratios.max()
        answer.append(
            say(
                "The scenarios' error was {ratio:.2f} times that of the best yardstick: {rival}.",
                ratio=ratio,
                rival=rival,
            )
        )
        best = together.sel(forecaster=ratios.idxmax())
        if not (best["ratio_high"] < 1 or best["ratio_low"] > 1):
            answer.append(say("That difference may be chance."))
        figures.append(KeyFigure(say("Error over the best yardstick's"), number(ratio, 2)))
    return joined(answer), figures


def _page(context: Context) -> Page:
    run = context.small
    issues = run.indexes["issue_time"]
    introduction = say(
        "The issues run from {start} to {end}, each drawn from what was known at the time. CRPS is the mean error, "
        "counting the spread too. Lower scores are better, so a ratio below 1 means that the scenarios win. "
        "Hours that a limit held back are not scored.",
        start=Moment(issues[0], "date"),
        end=Moment(issues[-1], "date"),
    )
    evidence = [Section(say("Sites together"), [Text(introduction), _plots(run), crps_table(run, "sites", _SCORES)])]
    if run.sizes["site"] > 1:
        evidence.append(Section(say("Fleet total"), [_plots(run, "fleet_"), crps_table(run, "fleet", _SCORES)]))
    crps, covered = (run[name].mean(["issue_time", "lead"]) for name in ("crps", "covered"))
    coverage, calibrated = covered.sel(forecaster="scenarios").to_numpy(), run["calibrated"].to_numpy().mean(1)
    rows: list[list[Cell]] = [
        [
            place,
            _methods(run, row),
            percent(calibrated[row], 0),
            percent(coverage[row]),
            *(number(one, 3) for one in own),
        ]
        for row, (place, own) in enumerate(zip(context.places, crps.to_numpy().T, strict=True))
    ]
    header: list[Words] = [say("Site"), say("Drawn by"), say("Issues calibrated"), _COVERAGE]
    header += [Recorded(str(name)) for name in run["forecaster"].to_numpy()]
    answer, figures = _opening(run)
    return Page(
        answer=answer,
        figures=figures,
        evidence=evidence,
        colourings=[
            Colouring(say("In the 90% band (%)"), 100 * coverage),
            Colouring(say("Error over the best yardstick's"), _site_ratios(run)),
        ],
        sites=Table(header, rows, say("The last columns give each forecaster's {score}.", score=_crps_label(run))),
        views=[View(place, [_plots(run.isel(site=[row]))]) for row, place in enumerate(context.places)],
        groups={group: [_plots(run.isel(site=members))] for group, members in context.groups.items()},
    )


KIND: Kind = Kind(say("Backtest of short-term scenarios"), _page)
