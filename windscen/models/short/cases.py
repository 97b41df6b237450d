"""What a short-term method learns from: past forecasts beside what was then observed.

Arrays are (issue, lead). An issue is one run of the forecast, a lead counts hours from it, and today's issue
is the last row.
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
    observed: np.ndarray  # NaN where unknown, and so in all of the last row
    ceiling: float  # 1 for a share of capacity, else infinite

    @property
    def hours(self) -> np.ndarray:
        return self.start[:, None] + np.arange(self.signal.shape[1])


@dataclass(frozen=True)
class Rows:
    """The cells of `Cases` as the rows of a regression: past hours that were observed, then today's hours."""

    shape: tuple[int, int]  # of the cases
    cells: np.ndarray  # each row's flat position in the cases
    issue: np.ndarray
    lead: np.ndarray  # at most the longest that was ever observed, as nothing is known of errors further ahead
    fold: np.ndarray
    target: np.ndarray  # the observation; NaN today
    past: np.ndarray  # false for today's rows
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


def usable_rows(cases: Cases) -> Rows:
    """Raises `CannotFit` if the record is too short, or today has no forecast."""
    issues, leads = cases.signal.shape
    paired = ~np.isnan(cases.observed + cases.signal)
    useful = paired.any(1)
    if useful.sum() < MIN_ISSUES or paired.sum() < MIN_PAIRS:
        raise CannotFit(
            f"{useful.sum()} past issues have observations, and calibration needs {MIN_ISSUES}, "
            f"with {MIN_PAIRS} hours in all"
        )
    today = ~np.isnan(cases.signal[-1])
    if not today.any():
        raise CannotFit("no member with a weight above zero has a forecast within the horizon")
    cells = np.flatnonzero(np.vstack([paired[:-1], today]))
    issue, lead = np.divmod(cells, leads)
    past = issue < issues - 1
    return Rows(
        shape=(issues, leads),
        cells=cells,
        issue=issue,
        lead=np.minimum(lead, lead[past].max()),
        fold=(np.cumsum(useful) - 1)[issue] * FOLDS // useful.sum(),
        target=cases.observed.ravel()[cells],
        past=past,
        observed_issues=int(useful.sum()),
    )


def shifted(values: np.ndarray, shift: int) -> np.ndarray:
    """The value `shift` hours later in the same issue, or the hour's own where there is none."""
    moved = values[:, (np.arange(values.shape[1]) + shift).clip(0, values.shape[1] - 1)]
    return np.where(np.isnan(moved), values, moved)


def smoothed(values: np.ndarray) -> np.ndarray:
    """A 1-2-1 filter along the leads, which unlike SciPy's does not spread a gap."""
    return (shifted(values, -1) + 2 * values + shifted(values, 1)) / 4
