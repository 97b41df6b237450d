"""The monthly run that hourly years follow: which of its months, its sites' means in them, and its inflows."""

import json
import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from windscen.errors import WindscenError
from windscen.inputs.fleet import Unit
from windscen.inputs.runs import require_kind
from windscen.models.common.calendar import MONTH_OF_DAY, Days
from windscen.models.common.streams import generator
from windscen.store.runs.run_store import RunArray
from windscen.studies.derived import Parent, parent_run
from windscen.studies.study import Study
from windscen.workspace import open_run

log = logging.getLogger(__name__)
_OTHER_LEVEL = 0.02  # two records of the same wind agree far better than this over the same months
_LEAST_COMMON_MONTHS = 12
_WHOLE_MONTH_DAYS = 27


@dataclass(frozen=True, kw_only=True)
class MonthlyTargets:
    """What a worker needs of the monthly run."""

    speeds: RunArray
    rows: dict[str, int]  # each site's place in it
    steps: np.ndarray  # the places on its time axis of January to December
    history: pd.DataFrame  # the wind that it was fitted on, as (month, site)

    def of(self, code: str) -> np.ndarray:
        """The site's mean speeds as (scenario, calendar month), in hundredths of m/s."""
        group, row = divmod(self.rows[code], self.speeds.spec.chunks[0])
        columns = range(self.speeds.spec.grid[1])
        return 100 * np.concatenate([self.speeds.read((group, column, 0))[row][:, self.steps] for column in columns])

    def level_notes(self, code: str, days: Days) -> list[str]:
        """A warning if the two histories are not the same wind, which would bias the power."""
        dates = (days.first + np.arange(len(days.speeds))).astype("M8[D]")
        by_month = pd.Series(days.speeds.mean(1)).groupby(dates.astype("M8[M]").astype("M8[s]"))
        hourly, monthly = by_month.mean()[by_month.count() >= _WHOLE_MONTH_DAYS], self.history[code]
        common = hourly.index.intersection(monthly.index)
        if len(common) >= _LEAST_COMMON_MONTHS:
            gap = monthly[common].mean() / hourly[common].mean() - 1
        else:
            usual = [series.groupby(series.index.month).mean() for series in (monthly, hourly)]
            gap = usual[0].iloc[MONTH_OF_DAY].mean() / usual[1].iloc[MONTH_OF_DAY].mean() - 1
        if abs(gap) <= _OTHER_LEVEL:
            return []
        return [
            f"the monthly run's history is {abs(gap):.0%} {'above' if gap > 0 else 'below'} its hourly history, and "
            "the hours take the monthly level; if the two differ in height or source, its power is biased"
        ]


def _steps(study: Study, months: pd.DatetimeIndex, year: int | None) -> np.ndarray:
    """The places of January to December among the run's months."""
    span = f"run {study.attrs['parent']!r} has {months[0]:%Y-%m} to {months[-1]:%Y-%m}"
    whole = [int(one) for one in months.year.unique() if (months.year == one).sum() == 12]
    if year is None and not whole and len(months) >= 12:
        study.note(
            f"{span}, and no whole calendar year; its first twelve months are laid out from January to December, "
            f"so those before {months[0]:%B} are of {months[11].year}"
        )
        return np.argsort(months[:12].month)
    if not whole:
        raise WindscenError(f"{span}, and no whole calendar year; draw it again with more --months")
    years = ", ".join(map(str, whole)) if len(whole) < 3 else f"{whole[0]} to {whole[-1]}"
    if year is None:
        year = whole[0]
        log.info("Following %d; the run's whole years, which --year chooses among, are %s", year, years)
    if year not in whole:
        raise WindscenError(f"--year is {year}, and {span}; choose among its whole years, {years}")
    return np.flatnonzero(months.year == year)


@dataclass(frozen=True)
class Followed:
    parent: Parent
    steps: np.ndarray

    @classmethod
    def of(cls, study: Study, run: str | xr.Dataset | None, year: int | None) -> "Followed | None":
        """Also makes the study work by cluster if the monthly run does."""
        if run is None:
            if year is not None:
                raise WindscenError("--year chooses a year of the run that --follow names; give that too")
            return None
        require_kind(open_run(study.workspace, run), ["monthly"], "--follow")
        parent = parent_run(study, run, ["monthly"])
        return cls(parent, _steps(study, parent.run.indexes["time"], year))

    @property
    def name(self) -> str:
        return self.parent.run.attrs["name"]

    @property
    def months(self) -> pd.DatetimeIndex:
        return self.parent.run.indexes["time"][self.steps]

    @property
    def settings(self) -> dict[str, object]:
        return {"follow": self.name, "year": int(self.months[-1].year)}

    @property
    def targets(self) -> MonthlyTargets:
        run = self.parent.run
        return MonthlyTargets(
            speeds=self.parent.array("wind_speed"),
            rows=dict(zip(self.parent.codes, self.parent.rows, strict=True)),
            steps=self.steps,
            history=run["history_wind_speed"].transpose("month", "site").to_pandas(),
        )

    def count(self, n: int | None) -> int:
        held = self.parent.run.sizes["scenario"]
        if n is not None and n > held:
            raise WindscenError(
                f"each year follows one scenario, and run {self.name!r} has {held}; drop -n, or draw it with -n {n}"
            )
        return held if n is None else n

    def stream_seed(self, seed: int) -> int:
        """Each year of a scenario has weather of its own, though the user gives them all one seed."""
        return int(generator(seed, "followed year", self.months[-1].year).integers(2**63))

    def among(self, study: Study, units: list[Unit], history: str) -> list[Unit]:
        """The units that have both months to follow and an hourly history."""
        followed, own = set(self.parent.codes), {unit.code for unit in units}
        study.left_out |= dict.fromkeys(sorted(own - followed), f"not in run {self.name!r}")
        for code in sorted(followed - own):
            study.left_out.setdefault(code, f"no hourly {history}")
        if not followed & own:
            raise study.nothing_left()
        return [unit for unit in units if unit.code in followed]

    def carried(self, count: int) -> xr.Dataset:
        """The months that were followed, and the inflows in them."""
        run, carried = self.parent.run, xr.Dataset(coords={"month": self.months.to_numpy()})
        if "flow_m3s" in run:
            flows = run["flow_m3s"].isel(scenario=slice(count), time=self.steps).load(scheduler="synchronous")
            carried["flow_m3s"] = (("post", "scenario", "month"), flows.to_numpy(), flows.attrs)
            carried = carried.assign_coords(post=run["post"].to_numpy())
        return carried


def described(run: xr.Dataset) -> str | None:
    """What a stored hourly run follows, for its report."""
    if (name := json.loads(run.attrs["settings"]).get("follow")) is None:
        return None
    months = run.indexes["month"]
    text = (
        f"Each year has the monthly mean winds of the same scenario of run {name}, from {months.min():%Y-%m} to "
        f"{months.max():%Y-%m}, so the spreads of months and years are that run's."
    )
    if "flow_m3s" in run:
        text += f" It carries the inflows of posts {', '.join(map(str, run['post'].to_numpy()))}."
    return text
