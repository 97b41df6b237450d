"""The sizes of a young site's errors: from its own few days, from other sites, else from the built-in model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from windscen.errors import CannotFit, some
from windscen.models.power.curves import Curve
from windscen.models.short import borrowed_errors, mean
from windscen.models.short.borrowed_errors import ErrorSizes, Evidence, Marginals
from windscen.models.short.cases import MIN_PAIRS
from windscen.studies.short.lessons import Past
from windscen.studies.short.method import Case

_CURVE_SPEEDS = np.arange(0, 40.1, 0.25)  # m/s, at which a curve is tabulated
Convert = Callable[[np.ndarray], np.ndarray]  # a forecast to a guess of the observation


@dataclass(frozen=True)
class Borrowed:
    marginals: Marginals
    own_days: int
    lenders: list[str]

    @property
    def origin(self) -> str:
        sources = [f"{self.own_days} days of its own"] if self.own_days else []
        if self.lenders:
            sources.append(f"the errors at {some(self.lenders)}")
        return " and ".join(sources) or "the built-in error model"


def _unchanged(values: np.ndarray) -> np.ndarray:
    return values


def _history(past: Past, forecast: str, variable: str) -> tuple[np.ndarray, np.ndarray]:
    """(issue, lead) forecasts and what followed them, with power as a share."""
    view, record = past.view, past.record
    return (
        record.forecast[forecast][view.rows] / view.base(record, forecast),
        view.observed(record, variable) / view.base(record, variable),
    )


def _evidence(past: Past, forecast: str, variable: str, convert: Convert) -> Evidence | None:
    values, observed = _history(past, forecast, variable)
    hours = past.record.hours[past.view.rows]
    return borrowed_errors.evidence(convert(values), observed, hours, 1.0 if variable == "power_mw" else np.inf)


def _lent(past: Past, forecast: str, variable: str, convert: Convert) -> dict[str, Evidence]:
    found = {mate.record.unit.code: _evidence(mate, forecast, variable, convert) for mate in past.mates(variable)}
    return {code: evidence for code, evidence in found.items() if evidence}


def _combine(
    guess: np.ndarray, ceiling: float, built_in: ErrorSizes, own: Evidence | None, lent: dict[str, Evidence]
) -> Borrowed:
    sizes = borrowed_errors.borrow(built_in, list(lent.values()))
    sizes = borrowed_errors.update(sizes, own) if own else sizes
    return Borrowed(borrowed_errors.marginals(guess, sizes, ceiling), own.days if own else 0, list(lent))


def _today(case: Case, values: np.ndarray) -> np.ndarray:
    """The members' combined forecast, by lead from zero."""
    return np.append(np.full(case.horizon.leads.start, np.nan), case.job.ensemble.combined(values))


def wind(case: Case) -> Borrowed:
    if not case.job.ensemble.has_wind:
        raise CannotFit("no member with a weight above zero has wind within the horizon")
    own, lent = None, {}
    if case.past is not None:
        own = _evidence(case.past, "wind_speed", "wind_speed", _unchanged)
        lent = _lent(case.past, "wind_speed", "wind_speed", _unchanged)
    return _combine(_today(case, case.job.ensemble.speed), np.inf, borrowed_errors.WIND, own, lent)


def _learnt_curve(pasts: list[Past]) -> Convert | None:
    """The share of capacity that followed each forecast speed, at those sites together."""
    pairs = np.array([_history(past, "wind_speed", "power_mw") for past in pasts])
    if not pasts or np.isfinite(pairs.sum(1)).sum() < MIN_PAIRS:
        return None
    points = mean.learnt_curve(pairs[:, 0], pairs[:, 1])
    return lambda speed: np.interp(speed, *points)


def _typical_curve(curve: Curve, base: np.ndarray, steps: int) -> Convert:
    """Today's curve as one table of shares, for past days whose own curves are not at hand."""
    power = curve.power(np.tile(_CURVE_SPEEDS[:, None], steps).astype(np.float32)).mean(1)
    return lambda speed: np.interp(speed, _CURVE_SPEEDS, power / base[base > 0].mean())


def power(case: Case, base: np.ndarray) -> Borrowed | None:
    """Power as a share of `base`, by lead. None where it is better left to the wind and the curve, or has no source."""
    past, ensemble, curve = case.past, case.job.ensemble, case.job.curve
    if not (base > 0).any():
        return None
    base = np.where(base > 0, base, np.nan)
    if np.isfinite(ensemble.power).any():
        own = _evidence(past, "power_mw", "power_mw", _unchanged) if past else None
        lent = _lent(past, "power_mw", "power_mw", _unchanged) if past else {}
        if own or lent or curve is None or not ensemble.has_wind:
            return _combine(_today(case, ensemble.power) / base, 1.0, borrowed_errors.POWER, own, lent)
    if past is None or not ensemble.has_wind:
        return None
    theirs = _learnt_curve(past.mates("power_mw"))
    lent = _lent(past, "wind_speed", "power_mw", theirs) if theirs else {}
    if curve is not None:
        steps = len(case.horizon.times)
        convert = _typical_curve(curve, base, steps)
    elif learnt := theirs or _learnt_curve([past]):
        convert = learnt
    else:
        return None
    own = _evidence(past, "wind_speed", "power_mw", convert)
    if not own and (curve is None or not lent):
        return None
    if curve is not None:  # the lenders' biases are from another curve, and say little of this one's
        lent = {code: Evidence(one.days, np.nan, one.variance) for code, one in lent.items()}
    return _combine(convert(_today(case, ensemble.speed)), 1.0, borrowed_errors.POWER_FROM_WIND, own, lent)
