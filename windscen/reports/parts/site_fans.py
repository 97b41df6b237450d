"""The fan charts of many sites that share a time axis.

Matplotlib spends most of a small figure's time on axes, dates and legends. Those are drawn once, and each site
is drawn over a copy of them.
"""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windscen.reports.parts import fans
from windscen.reports.parts.blocks import Picture, panels, png_of

_HEIGHT_IN = 3.0
_HEADROOM = 1.05  # above the highest line, as Matplotlib leaves by itself


@dataclass(frozen=True)
class Fan:
    bands: np.ndarray
    forecast: np.ndarray
    members: np.ndarray

    @property
    def legend(self) -> tuple[bool, bool]:
        """Whether it shows members, and a forecast."""
        return bool(np.isfinite(self.members).any(1).sum() > 1), bool(np.isfinite(self.forecast).any())

    @property
    def top(self) -> float:
        return float(np.fmax.reduce(np.vstack([self.bands, self.forecast, self.members]), axis=None))


class _Sheet:
    """Panels with everything but their data and their vertical axes."""

    def __init__(self, axes: np.ndarray, first: Mapping[str, Fan], times: pd.DatetimeIndex, time_label: str) -> None:
        from matplotlib import dates
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        self._axes = axes
        self._x = dates.date2num(times.to_numpy())
        self._canvas = FigureCanvasAgg(axes[0].figure)
        for panel, (label, fan) in zip(axes, first.items(), strict=True):
            fans.draw_fan(panel, times, fan.bands, label, time_label, fan.forecast, fan.members)
            panel.set_xlim(self._x[0], self._x[-1] if len(times) > 1 else self._x[0] + 1 / 24)
            for artist in (*panel.collections, *panel.lines):
                artist.remove()
            panel.yaxis.set_animated(True)  # which leaves it out of a whole drawing
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(axes[0].figure.bbox)

    def png(self, shown: Mapping[str, Fan]) -> str:
        self._canvas.restore_region(self._background)
        for panel, fan in zip(self._axes, shown.values(), strict=True):
            panel.set_ylim(0, _HEADROOM * fan.top or 1)
            panel.draw_artist(panel.yaxis)
            fans.plot_fan(panel, self._x, fan.bands, fan.forecast, fan.members)
            for artist in (*panel.collections, *panel.lines):
                panel.draw_artist(artist)
                artist.remove()
        return png_of(self._canvas)


class SiteFans:
    def __init__(self, figures: ExitStack, times: pd.DatetimeIndex, time_label: str) -> None:
        self._figures = figures
        self._times = times
        self._time_label = time_label
        self._sheets: dict[tuple[object, ...], _Sheet] = {}

    def picture(self, caption: str, shown: Mapping[str, Fan]) -> Picture:
        """`shown` has a fan for each panel, under its axis's label."""
        layout = tuple((label, fan.legend) for label, fan in shown.items())
        if layout not in self._sheets:
            axes = self._figures.enter_context(panels(Picture(""), 1, len(shown), _HEIGHT_IN))
            self._sheets[layout] = _Sheet(axes, shown, self._times, self._time_label)
        return Picture(caption, self._sheets[layout].png(shown))


@contextmanager
def site_fans(times: pd.DatetimeIndex, time_label: str) -> Iterator[SiteFans]:
    with ExitStack() as figures:
        yield SiteFans(figures, times, time_label)
