"""Power for synthetic years, from their packed wind speeds. Learnt power carries its residuals."""

from collections.abc import Callable

import numpy as np

from windscen.clock import NOMINAL_YEAR
from windscen.inputs import power
from windscen.inputs.fleet import Unit
from windscen.inputs.power_sources import PowerSources
from windscen.models.common.calendar import HOURS
from windscen.models.common.streams import Block
from windscen.models.power import scatter, table
from windscen.models.power.curves import Curve, Summed
from windscen.models.power.scatter import Scatter
from windscen.models.power.table import LearntCurve
from windscen.store.runs.packing import SPEED, SPEED_STEP, Packing
from windscen.store.tables.snapshot import Snapshot

ToPower = Callable[[np.ndarray, Block], np.ndarray]  # packed speeds to packed power, both (scenario, hour of the year)
_ROWS_IN_CACHE = 8
_SPEED_SHIFT = 2  # learnt power is looked up in steps of 2² hundredths of m/s
_SPEED_BINS = round(float(table.SPEEDS[-1]) / SPEED_STEP) >> _SPEED_SHIFT


def _by_curve(curve: Curve, packing: Packing) -> ToPower:
    look_up = None
    if curve.power(np.zeros((1, 1), np.float32)).size == 1:  # the same at every hour, so one look-up does it
        look_up = packing.pack(curve.power(np.arange(SPEED.missing + 1, dtype=np.float32) * np.float32(SPEED_STEP)))

    def convert(speeds: np.ndarray, _block: Block) -> np.ndarray:
        packed = np.empty(speeds.shape, packing.dtype)
        for first in range(0, len(speeds), _ROWS_IN_CACHE):
            rows = slice(first, first + _ROWS_IN_CACHE)
            if look_up is None:
                packed[rows] = packing.pack(curve.power(speeds[rows] * np.float32(SPEED_STEP)))
            else:
                packed[rows] = look_up.take(speeds[rows])
        return packed

    return convert


def _with_residuals(curve: LearntCurve, ratio: float, residuals: Scatter, seed: int, packing: Packing) -> ToPower:
    """Two look-ups for each value: the level from the speed, then the power from the level and the score.

    Each year's scores are a stretch of the site's surrogate, which starts at the same hour for every site.
    """
    centres = (((np.arange(_SPEED_BINS) << _SPEED_SHIFT) + (2**_SPEED_SHIFT - 1) / 2) * SPEED_STEP).astype(np.float32)
    every_cell = np.arange(table.SEASONS * 24)
    levels = table.look_up(curve.table, every_cell, ratio * centres[:, None]).T
    level_rows = (scatter.level_bins(levels) * np.uint16(scatter.BINS)).ravel()
    packed_power = packing.pack(scatter.binned(residuals.quantiles) * np.float32(curve.capacity)).ravel()
    scores = scatter.surrogate(residuals, seed)
    scores, cell_rows = np.append(scores, scores[:HOURS]).astype(np.uint16), curve.cell * _SPEED_BINS
    highest = np.full(HOURS, _SPEED_BINS - 1, np.uint16)

    def convert(speeds: np.ndarray, block: Block) -> np.ndarray:
        packed = np.empty(speeds.shape, packing.dtype)
        starts = block.rng("power residuals").integers(scatter.PERIOD_H, size=len(speeds))
        for year, start, out in zip(speeds, starts, packed, strict=True):
            place = level_rows.take(cell_rows + np.minimum(year >> _SPEED_SHIFT, highest), mode="clip")
            place += scores[start : start + HOURS]
            packed_power.take(place, out=out, mode="clip")
        return packed

    return convert


def converter(
    unit: Unit, sources: PowerSources, snapshot: Snapshot, mean_speeds: dict[str, float], seed: int, packing: Packing
) -> ToPower | None:
    """None if the unit has no power. A cluster's is the sum of its farms', each with its own residuals."""
    if (whole := sources.unit_curve(unit, snapshot, NOMINAL_YEAR, mean_speeds)[0]) is None:
        return None
    if not set(unit.codes) & set(sources.learnt):
        return _by_curve(whole, packing)
    summed, parts = power.as_summed(whole), []
    for code, curve, ratio in zip(unit.codes, summed.curves, summed.ratios, strict=True):
        if isinstance(curve, LearntCurve) and (residuals := sources.learnt[code].scatter()):
            parts.append(_with_residuals(curve, ratio, residuals, seed, packing))
        else:
            parts.append(_by_curve(Summed((curve,), (ratio,)), packing))

    def convert(speeds: np.ndarray, block: Block) -> np.ndarray:
        total = parts[0](speeds, block)
        for part in parts[1:]:
            total += part(speeds, block)
        return total

    return convert
