"""Monthly mean wind per site: its monthly table if it has one, else the means of its hourly history."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

import pandas as pd

from windscen.compute.sharding import Compute
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.history import ExtendedHistory, Reanalysis
from windscen.inputs.months import monthly_means
from windscen.studies.study import Study


def _from_hours(sites: Sequence[Site], history: Reanalysis, zone: tzinfo) -> dict[str, pd.Series]:
    return {site.code: monthly_means(history.site_speed(site), zone) for site in sites}


def unit_means(by_site: pd.DataFrame, units: list[Unit]) -> pd.DataFrame:
    """A cluster's wind is the plain mean of its farms', as in ONS's own tool."""
    return pd.DataFrame({unit.code: by_site[unit.codes].to_numpy().mean(1) for unit in units}, by_site.index)


@dataclass(frozen=True)
class MonthlyWind:
    study: Study
    history: Reanalysis
    tabled: frozenset[str]

    @classmethod
    def of(cls, study: Study, history: Reanalysis) -> "MonthlyWind":
        return cls(
            study, history, frozenset(() if isinstance(history, ExtendedHistory) else study.snapshot.sites("monthly"))
        )

    @property
    def available(self) -> set[str]:
        return {*self.tabled, *self.history.chosen}

    def versions(self, units: list[Unit]) -> list[object]:
        return [self.study.snapshot.versions("monthly") if self.tabled else None, self.history.versions(units)]

    def by_site(self, compute: Compute, sites: Sequence[Site]) -> pd.DataFrame:
        """A column per site, over consecutive months."""
        rows = self.study.snapshot.read("monthly", {site.code for site in sites} & self.tabled).astype({"site": "str"})
        table = rows.pivot(index="time", columns="site", values="wind_speed")
        hourly = [site for site in sites if site.code not in self.tabled]
        batches = [hourly[first : first + 10] for first in range(0, len(hourly), 10)]
        means = compute.map("Averaging months", _from_hours, batches, self.history, self.study.workspace.settings.zone)
        if hourly and len(hourly) < len(sites):
            self.study.note(
                "some sites use their monthly table and others their hourly reanalysis; check that the two agree"
            )
        table = pd.concat([*([table] if len(rows) else []), *map(pd.DataFrame, means)], axis=1, sort=True).astype(float)
        return table.reindex(pd.date_range(table.index[0], table.index[-1], freq="MS", unit="s"))

    def by_unit(self, compute: Compute, units: list[Unit]) -> pd.DataFrame:
        return unit_means(self.by_site(compute, [site for unit in units for site in unit.members]), units)
