"""The accounts of a site or a fleet, as a table and as a picture."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from windscen.reports.parts.blocks import BLUE, GREEN, INK, ORANGE, PALETTE, Picture, Table, number, panels, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REASONS = {"ENE": ("surplus energy", ORANGE), "CNF": ("reliability", BLUE), "REL": ("grid outage", GREEN)}
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTH_LABELS = 6


def _sum(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """NaN only where nothing is known."""
    return np.where(np.isnan(values).all(axis), np.nan, np.nansum(values, axis))


def mwh(values: np.ndarray) -> str:
    return number(float(_sum(values)), 0)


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


def _reason_label(code: str) -> str:
    return f"{code} {_REASONS[code][0]}" if code in _REASONS else code


def month_table(losses: Losses) -> Table:
    by_reason, rows = losses.by_reason(), []
    months = [(f"{losses.months[at]:%Y-%m}", slice(at, at + 1)) for at in np.flatnonzero(losses.is_metered)]
    for label, span in [("All", slice(None)), *months]:
        energies = [values[:, span] for values in (losses.generated, losses.lost, losses.by_reference)]
        energies += [values[span] for values in by_reason.values()]
        rows.append([label, percent(losses.share(span)), *map(mwh, energies)])
    header = ["Month", "Share lost", "Generated", "Lost", "Lost by reference", *map(_reason_label, by_reason)]
    caption, local = "Energy in MWh.", np.nansum(losses.by_local_limits)
    if (stated := local + np.nansum(losses.by_system_limits)) > 0:
        caption += f" Local limits caused {percent(local / stated, 0)} of the loss, and system-wide ones the rest."
    return Table(header, rows, caption)


def weekly_shares(available: np.ndarray, lost: np.ndarray, local: pd.DatetimeIndex) -> np.ndarray:
    """(weekday, hour), in percent."""
    cell = local.day_of_week * 24 + local.hour
    lost_sums, sums = (np.bincount(cell, np.nan_to_num(values), 7 * 24) for values in (lost, available))
    return (100 * lost_sums / np.where(sums > 0, sums, np.nan)).reshape(7, 24)


def _draw_months(panel: "Axes", losses: Losses) -> None:
    places, below = np.arange(len(losses.months)), np.zeros(len(losses.months))
    for code, lost in losses.by_reason().items():
        colour = _REASONS[code][1] if code in _REASONS else PALETTE[3]
        top = below + lost / 1000
        panel.stairs(
            top, np.arange(len(places) + 1) - 0.5, baseline=below, fill=True, color=colour, label=_reason_label(code)
        )
        below = top
    by_reference = _sum(losses.by_reference, 0) / 1000
    if not np.isnan(by_reference).all():
        panel.plot(places, by_reference, "o", color=INK, markersize=3.5, label="all, by ONS's reference")
    step = -(-len(places) // _MONTH_LABELS)
    panel.set_xticks(places[::step], losses.months[::step].strftime("%Y-%m"))
    highest = max(np.fmax(below, by_reference).max(), 1e-3)
    panel.set(title="Lost by month and reason", ylabel="GWh", ylim=(0, 1.3 * highest))
    if panel.get_legend_handles_labels()[0]:
        panel.legend(loc="upper left", ncols=2)


def picture(losses: Losses, week: np.ndarray) -> Picture:
    drawn = Picture("Colours are by our estimate of what was available.")
    with panels(drawn, 1, 2, widths=(3, 2)) as (months, hours):
        _draw_months(months, losses)
        image = hours.imshow(week, aspect="auto", cmap="Oranges", vmin=0, extent=(0, 24, 6.5, -0.5))
        hours.set(title="Share lost (%)", xlabel="Local hour", xticks=range(0, 25, 6))
        hours.set_yticks(range(7), _WEEKDAYS)
        hours.grid(visible=False)
        hours.figure.colorbar(image, ax=hours)
    return drawn
