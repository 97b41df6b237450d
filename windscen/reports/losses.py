"""The accounts of a site or a fleet, as a table and as plots."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from windscen.reports.language.phrases import WEEKDAYS, Moment, Number, Words, joined, number, percent, say
from windscen.reports.parts import axes
from windscen.reports.parts.blocks import Cell, Plots, Table
from windscen.reports.parts.charts import BLUE, GREEN, INK, ORANGE, PALETTE, Axis, Chart, Heatmap, Series

_REASONS = {
    "ENE": (say("surplus energy"), ORANGE),
    "CNF": (say("reliability"), BLUE),
    "REL": (say("grid outage"), GREEN),
}
_HOURS = Axis(say("Local hour"), [f"{hour:02}" for hour in range(24)])


def _sum(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """NaN only where nothing is known."""
    return np.where(np.isnan(values).all(axis), np.nan, np.nansum(values, axis))


def mwh(values: np.ndarray) -> Number:
    return number(_sum(values), 0)


@dataclass(frozen=True)
class Losses:
    """Energy in MWh, by (site, month). Plain arrays, as a page picks from them thousands of times."""

    months: pd.DatetimeIndex
    reasons: list[str]
    lost: np.ndarray  # (site, month, reason)
    by_reference: np.ndarray
    generated: np.ndarray
    by_local_limits: np.ndarray
    by_system_limits: np.ndarray

    @classmethod
    def of(cls, run: xr.Dataset) -> "Losses":
        return cls(
            months=run.indexes["month"],
            reasons=[str(code) for code in run["reason"].to_numpy()],
            lost=run["lost_mwh"].to_numpy(),
            by_reference=_sum(run["lost_by_reference_mwh"].to_numpy(), 2),
            generated=run["generated_mwh"].to_numpy(),
            by_local_limits=run["lost_by_origin_mwh"].sel(origin="LOC").to_numpy(),
            by_system_limits=run["lost_by_origin_mwh"].sel(origin="SIS").to_numpy(),
        )

    def of_sites(self, rows: np.ndarray | list[int]) -> "Losses":
        arrays = {name: values[rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        return Losses(self.months, self.reasons, **arrays)

    @property
    def is_metered(self) -> np.ndarray:
        """By month."""
        return ~np.isnan(self.generated).all(0)

    def share(self, months: np.ndarray | slice = slice(None)) -> float:
        lost = np.nansum(self.lost[:, months])
        available = lost + np.nansum(self.generated[:, months])
        return float(lost / available) if available > 0 else np.nan

    def by_reason(self) -> dict[str, np.ndarray]:
        """Each month's loss for the reasons that caused any, the largest first."""
        monthly = np.nansum(self.lost, 0).T
        return {self.reasons[at]: monthly[at] for at in np.argsort(-monthly.sum(1)) if monthly[at].any()}

    @property
    def main_reason(self) -> str:
        return next(iter(self.by_reason()), "")


def reason_label(code: str) -> Words:
    return joined([code, _REASONS[code][0]]) if code in _REASONS else code


def month_table(losses: Losses) -> Table:
    by_reason = losses.by_reason()
    periods: list[tuple[Words, slice]] = [(say("Whole period"), slice(None))]
    periods += [(Moment(losses.months[at], "month"), slice(at, at + 1)) for at in np.flatnonzero(losses.is_metered)]
    rows: list[list[Cell]] = []
    for label, span in periods:
        energies = [values[:, span] for values in (losses.generated, losses.lost, losses.by_reference)]
        energies += [values[span] for values in by_reason.values()]
        rows.append([label, percent(losses.share(span)), *map(mwh, energies)])
    header = [say("Month"), say("Share lost"), say("Generated"), say("Lost"), say("Lost by reference")]
    caption, local = [say("Energy in MWh.")], np.nansum(losses.by_local_limits)
    if (stated := local + np.nansum(losses.by_system_limits)) > 0:
        caption.append(
            say("Local limits caused {share:.0%} of the loss, and system-wide ones the rest.", share=local / stated)
        )
    return Table([*header, *map(reason_label, by_reason)], rows, joined(caption))


def weekly_shares(available: np.ndarray, lost: np.ndarray, local: pd.DatetimeIndex) -> np.ndarray:
    """(weekday, hour), in percent."""
    cell = local.day_of_week * 24 + local.hour
    lost_sums, sums = (np.bincount(cell, np.nan_to_num(values), 7 * 24) for values in (lost, available))
    return (100 * lost_sums / np.where(sums > 0, sums, np.nan)).reshape(7, 24)


def plots(losses: Losses, week: np.ndarray) -> Plots:
    series = [
        Series(reason_label(code), losses.months, lost, _REASONS[code][1] if code in _REASONS else PALETTE[3], "bars")
        for code, lost in losses.by_reason().items()
    ]
    if not np.isnan(by_reference := _sum(losses.by_reference, 0)).all():
        series.append(Series(say("All, by ONS's reference"), losses.months, by_reference, INK, "dots"))
    energy = Axis(say("Energy (MWh)"), from_zero=True)
    return Plots(
        [
            Chart(say("Lost by month and reason"), axes.MONTH, energy, series, stacked=True),
            Heatmap(say("When the cuts fall"), _HOURS, Axis("", WEEKDAYS), week, say("Share lost (%)")),
        ],
        say("Colours are by our estimate of what was available."),
    )
