"""For an hourly page: one site's years beside its history, the tests of them, and the model that drew them."""

import numpy as np
import xarray as xr

from windscen import methods
from windscen.models.hourly.goodness_of_fit import Comparison
from windscen.models.hourly.year_statistics import RAMP_BINS, SPEED_BINS
from windscen.reports.language.phrases import Recorded, Words, joined, number, say
from windscen.reports.parts import axes
from windscen.reports.parts.blocks import Block, Cell, Plots, Table
from windscen.reports.parts.charts import BLUE, INK, Axis, Chart, Series, centres, colour_of
from windscen.studies.hourly.summaries import RunSummaries

FIGURES: dict[str, tuple[Words, str, int]] = {  # label, unit and digits
    "mean": (say("Mean"), "(m/s)", 2),
    "deviation": (say("Deviation"), "(m/s)", 2),
    "off_share": (say("Share of OFF hours"), "", 3),
    "off_spell": (say("OFF spell"), "(h)", 2),
    "ramp": (say("Hourly ramp"), "(m/s)", 3),
    "midnight_ramp": (say("Ramp at midnight"), "(m/s)", 3),
    "q3aia": ("Q3AIA", "", 3),
    "month_spread": (say("Spread of months"), "(m/s)", 3),
    "year_spread": (say("Spread of years"), "(m/s)", 3),
}
_HISTORY, _SCENARIOS = say("History"), say("Scenarios")
_CHANCES = np.linspace(0.01, 0.99, 99)
_SMALLEST_P = 0.001


def exceedance(title: Words, y: Axis, drawn: np.ndarray, past: np.ndarray, wide: bool = False) -> Chart:
    """Of yearly means. Each year of the history is a dot."""
    years = -np.sort(-past[np.isfinite(past)])
    series = [
        Series(_SCENARIOS, 100 * _CHANCES, np.quantile(drawn, 1 - _CHANCES), BLUE, size=2.6),
        Series(_HISTORY, 100 * (np.arange(len(years)) + 0.5) / max(len(years), 1), years, INK, "dots"),
    ]
    return Chart(title, axes.EXCEEDED, y, series, wide=wide)


def plots(summaries: RunSummaries, row: int) -> Plots:
    past, drawn = summaries.history, summaries.scenarios

    def pair(name: str, x: np.ndarray | int, scale: float = 1, least: float = -np.inf) -> list[Series]:
        """`x` is the values, or the first of consecutive ones. Tails where both are under `least` are dropped."""
        made, seen = (scale * getattr(side, name)[row] for side in (drawn, past))
        along, kept = x + np.arange(len(made)) if isinstance(x, int) else x, ~(np.fmax(made, seen) < least)
        return [
            Series(_SCENARIOS, along[kept], made[kept], BLUE, size=3.5, opacity=0.6),
            Series(_HISTORY, along[kept], seen[kept], INK, size=1.2),
        ]

    change, log_density = Axis(say("Change in an hour (m/s)")), Axis(axes.DENSITY.label, log=True)
    mean_change, lasting = Axis(say("Mean change (m/s)"), from_zero=True), Axis(say("At least so long (%)"))
    charts = [
        Chart(say("Distribution"), axes.WIND, axes.DENSITY, pair("speed_density", centres(SPEED_BINS), least=1e-5)),
        Chart(say("Seasonal cycle"), axes.MONTH_OF_YEAR, axes.MEAN_WIND, pair("monthly_means", 0)),
        Chart(say("Daily cycle"), axes.LOCAL_HOUR, axes.MEAN_WIND, pair("daily_cycle", 0)),
        Chart(say("Correlogram"), Axis(say("Lag (h)"), step=24), Axis(say("Correlation")), pair("correlogram", 0)),
        Chart(say("Ramps"), change, log_density, pair("ramp_density", centres(RAMP_BINS), least=1e-4)),
        Chart(say("Ramps by hour"), axes.LOCAL_HOUR, mean_change, pair("ramp_by_hour", 0)),
        Chart(say("OFF spells"), Axis(say("Length (h)"), step=12), lasting, pair("spells_longer", 1, 100)),
        exceedance(say("Yearly wind"), axes.MEAN_WIND, drawn.annual_speed[row], past.annual_speed[row]),
    ]
    if np.isfinite(drawn.annual_power_mw[row]).any():
        power = drawn.annual_power_mw[row], past.annual_power_mw[row]
        charts.insert(0, exceedance(say("Yearly power"), axes.MEAN_POWER, *power))
    return Plots(charts)


def figure_table(summaries: RunSummaries, row: int) -> Table:
    rows: list[list[Cell]] = [
        [name, *(number(side.figure(key)[row], digits) for key, (_, _, digits) in FIGURES.items())]
        for name, side in ((_HISTORY, summaries.history), (_SCENARIOS, summaries.scenarios))
    ]
    return Table(["", *(joined([label, unit]) for label, unit, _ in FIGURES.values())], rows)


def _p_value(p: float) -> Words:
    return say("under {least}", least=_SMALLEST_P) if p < _SMALLEST_P else number(p, 3)


def off_hour_table(tests: tuple[Comparison, Comparison]) -> Table:
    """The hourly paper's Table 1."""
    rows: list[list[Cell]] = [
        [
            name,
            *(number(mean, 2) for mean in found.means),
            _p_value(found.same_mean_p),
            *(number(variance, 2) for variance in found.variances),
            _p_value(found.same_variance_p),
        ]
        for name, found in zip((say("OFF hours in a year (%)"), say("OFF spell (h)")), tests, strict=True)
    ]
    header = [say("Mean"), say("Mean in history"), say("t test, p"), say("Variance"), say("Variance in history")]
    caption = say(
        "A small p says that the scenarios differ from history. The F test assumes a normal distribution, and "
        "spells have a long tail, so it rejects theirs too readily."
    )
    return Table(["", *header, say("F test, p")], rows, caption)


def fitted_model(site: xr.Dataset) -> list[Block]:
    describe = methods.HOURLY.choose(site.attrs["method"]).fit_report
    report = describe(site) if describe else None
    if report is None:
        return []
    charts = []
    for chart in report.charts:
        series = [
            Series(Recorded(label or chart.title), np.arange(1, len(values) + 1), values, colour_of(place))
            for place, (label, values) in enumerate(chart.lines.items())
        ]
        charts.append(Chart(Recorded(chart.title), Axis(Recorded(chart.x_label)), Axis(""), series))
    rows = [[Recorded(label), Recorded(value)] for label, value in report.figures.items()]
    return [Plots(charts, Recorded(report.caption)), Table(["", say("Fitted model")], rows)]
