"""The parts of an hourly site's page that test its years, and show the model that drew them."""

import numpy as np
import xarray as xr

from windscen import methods
from windscen.models.hourly import goodness_of_fit
from windscen.reports.parts.blocks import PALETTE, Block, Picture, Table, number, panels

_SMALLEST_P = 0.001
_LEGEND_ROOM = 0.3  # of a chart's height, added above its lines


def _p_value(p: float) -> str:
    return f"under {_SMALLEST_P}" if p < _SMALLEST_P else number(p, 3)


def off_hour_tests(drawn: np.ndarray, past: np.ndarray) -> Table:
    """The hourly paper's Table 1, from (year, hour) speeds."""
    names = ("OFF hours in a year (%)", "OFF spell (h)")
    rows = [
        [
            name,
            *(number(mean, 2) for mean in found.means),
            _p_value(found.same_mean_p),
            *(number(variance, 2) for variance in found.variances),
            _p_value(found.same_variance_p),
        ]
        for name, found in zip(names, goodness_of_fit.off_hours(drawn, past), strict=True)
    ]
    header = ["", "Mean", "Mean in history", "t test, p", "Variance", "Variance in history", "F test, p"]
    caption = (
        "A small p says that the scenarios differ from history. The F test assumes a normal distribution, and "
        "spells have a long tail, so it rejects theirs too readily."
    )
    return Table(header, rows, caption)


def fitted_model(site: xr.Dataset) -> list[Block]:
    describe = methods.HOURLY.choose(site.attrs["method"]).fit_report
    report = describe(site) if describe else None
    if report is None:
        return []
    picture = Picture(report.caption)
    with panels(picture, 1, len(report.charts), 2.6) as axes:
        for panel, chart in zip(axes, report.charts, strict=True):
            for (label, values), colour in zip(chart.lines.items(), PALETTE, strict=False):
                panel.plot(np.arange(1, len(values) + 1), values, label=label, color=colour, linewidth=1.2)
            panel.set(title=chart.title, xlabel=chart.x_label)
            panel.locator_params(axis="x", integer=True)
            if len(chart.lines) > 1:
                bottom, top = panel.get_ylim()
                panel.set_ylim(top=top + _LEGEND_ROOM * (top - bottom))
                panel.legend(loc="upper right", ncols=2, columnspacing=1, handlelength=1)
    return [picture, Table(["", "Fitted"], list(report.figures.items()))]
