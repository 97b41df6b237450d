"""What a short-term method learns from: past forecasts beside what was then observed.

Arrays are (issue, lead). An issue is one run of the forecast, a lead counts hours from it, and the rows are the
past issues, then today's. A backtest adds the issues that follow, so that one fit serves them all. Nothing
that is fitted may depend on those later rows, and none of them on a row after it.
"""

from dataclasses import dataclass

import numpy as np

from windscen.errors import CannotFit

# With less, a few days' weather would pass for the site's usual errors.
MIN_ISSUES = 20
MIN_PAIRS = 40
FOLDS = 5  # consecutive stretches of issues, held out in turn; hours picked at random would leak their weather


@dataclass(frozen=True)
class Cases:
    signal: np.ndarray  # the combined forecast, of wind or of power
    spread: np.ndarray  # between its members
    others: list[np.ndarray]  # other forecasts for the same hours: the previous issue's first, then nearby sites'
    start: np.ndarray  # (issue): its hour since 1970
    age: int  # hours from the last known observation to the issue
    latest: np.ndarray  # (issue): the last observation known at the issue
    latest_signal: np.ndarray  # (issue): what had been forecast for it
    observed: np.ndarray  # NaN where unknown. From today's row on, it serves only as later issues' recent errors
    ceiling: float  # 1 for a share of capacity, else infinite
    at_least: np.ndarray | None = None  # what was generated in past hours that a limit held back; NaN elsewhere
    later: int = 0  # the number of issues after today's

    @property
    def today(self) -> int:
        """Today's row, which is also the number of past issues."""
        return len(self.signal) - 1 - self.later

    def so_far(self, grid: np.ndarray) -> np.ndarray:
        """The rows that a fit may take its means and deviations from."""
        return grid[: self.today + 1]

    @property
    def hours(self) -> np.ndarray:
        return self.start[:, None] + np.arange(self.signal.shape[1])


@dataclass(frozen=True)
class Rows:
    """The cells of `Cases` as the rows of a regression: past hours that were observed, then the hours to predict."""

    shape: tuple[int, ...]  # of the cases
    cells: np.ndarray  # each row's flat position in the cases
    issue: np.ndarray
    lead: np.ndarray  # at most the longest that was ever observed, as nothing is known of errors further ahead
    fold: np.ndarray
    observed: np.ndarray  # NaN where a limit held it back
    target: np.ndarray  # the observation, or what is expected above a limit; NaN in the rows to predict
    outcome: np.ndarray  # the same with a draw in place of the expectation, so that errors keep their size
    past: np.ndarray  # false for the rows to predict
    so_far: np.ndarray  # false for the rows of issues after today's
    observed_issues: int

    def __len__(self) -> int:
        return len(self.cells)

    def of(self, grid: np.ndarray) -> np.ndarray:
        """Each row's value in an (issue, lead) array."""
        return grid.ravel()[self.cells]

    def grid(self, values: np.ndarray) -> np.ndarray:
        """The rows' values as an (issue, lead) array, NaN elsewhere."""
        grid = np.full(self.shape, np.nan)
        grid.ravel()[self.cells] = values
        return grid


def require_record(paired: np.ndarray) -> None:
    """`paired` says which (past issue, lead) cells have both a forecast and an observation."""
    issues = paired.any(1).sum()
    if issues < MIN_ISSUES or paired.sum() < MIN_PAIRS:
        raise CannotFit(
            f"{issues} past issues have observations, and calibration needs {MIN_ISSUES}, with {MIN_PAIRS} hours in all"
        )


def usable_rows(cases: Cases) -> Rows:
    """Raises `CannotFit` if the record is too short, or today has no forecast. A limited hour's target is its bound."""
    forecast = ~np.isnan(cases.signal)
    paired = (forecast & ~np.isnan(cases.observed))[: cases.today]
    require_record(paired)
    if not forecast[cases.today].any():
        raise CannotFit("no member with a weight above zero has a forecast within the horizon")
    known = cases.observed if cases.at_least is None else np.fmax(cases.observed, cases.at_least)
    learnt = (forecast & ~np.isnan(known))[: cases.today]
    cells = np.flatnonzero(np.vstack([learnt, forecast[cases.today :]]))
    issue, lead = np.divmod(cells, cases.signal.shape[1])
    past = issue < cases.today
    useful = learnt.any(1)
    target = np.where(past, known.ravel()[cells], np.nan)
    return Rows(
        shape=cases.signal.shape,
        cells=cells,
        issue=issue,
        lead=np.minimum(lead, lead[past].max()),
        fold=(np.cumsum(useful) - 1)[np.minimum(issue, cases.today - 1)] * FOLDS // useful.sum(),
        observed=cases.observed.ravel()[cells],
        target=target,
        outcome=target,
        past=past,
        so_far=issue <= cases.today,
        observed_issues=int(paired.any(1).sum()),
    )


def shifted(values: np.ndarray, shift: int) -> np.ndarray:
    """The value `shift` hours later in the same issue, or the hour's own where there is none."""
    moved = values.take(np.arange(values.shape[1]) + shift, axis=1, mode="clip")
    np.copyto(moved, values, where=np.isnan(moved))
    return moved


def smoothed(values: np.ndarray) -> np.ndarray:
    """A 1-2-1 filter along the leads, which unlike SciPy's does not spread a gap."""
    return (shifted(values, -1) + 2 * values + shifted(values, 1)) / 4
