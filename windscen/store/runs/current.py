"""Each forecast issue's one current run.

An issue may have several runs: one from before a correction, one from after it, and experiments. Creation times cannot
tell which stands, since a correction may bring an earlier run's inputs back. So the daily flow records it, in
`current/`, with a digest of the forecast that it was drawn from.
"""

import json
import zlib
from collections import Counter
from contextlib import suppress
from dataclasses import asdict, dataclass

import pandas as pd

from windscen import frames
from windscen.clock import ISO_UTC
from windscen.errors import WindscenError
from windscen.store.backend.chunks import DamagedStore
from windscen.store.backend.location import Location
from windscen.store.runs.run_store import Runs
from windscen.store.tables.snapshot import Snapshot

LATEST = "latest"
FOLDER = "current"
_LABEL = "%Y%m%dT%H%MZ"


def issue_label(issue: pd.Timestamp) -> str:
    return f"{issue:{_LABEL}}"


def forecast_digest(snapshot: Snapshot, issue: pd.Timestamp) -> str:
    """Three parts, between dashes: of which site has which rows, the number of sites, and of the rows alone."""
    by_site: Counter[str] = Counter()
    for rows in snapshot.scan("forecasts", start=issue, end=issue):
        for site, own in rows.groupby("site", observed=True):
            by_site[str(site)] += frames.row_hash_sum(own.drop(columns="site"))
    sums = {site: total % 2**64 for site, total in sorted(by_site.items())}
    return f"{zlib.crc32(json.dumps(sums).encode()):08x}-{len(sums)}-{sum(sums.values()) % 2**64:016x}"


def is_correction(before: str, after: str) -> bool:
    """Whether two digests differ by more than a site's rename or removal."""
    (_, sites_before, rows_before), (_, sites_after, rows_after) = before.split("-"), after.split("-")
    return rows_after != rows_before and int(sites_after) >= int(sites_before)


@dataclass(frozen=True)
class Drawn:
    """What came of the last try at an issue."""

    forecast: str  # its digest then
    run: str = ""
    failure: str = ""


@dataclass(frozen=True)
class CurrentRuns:
    runs: Runs

    def _record(self, issue: pd.Timestamp) -> Location:
        return self.runs.store.root / FOLDER / f"{issue_label(issue)}.json"

    def recorded_issues(self) -> list[pd.Timestamp]:
        names = (self.runs.store.root / FOLDER).children()
        return list(
            pd.to_datetime([name[:-5] for name in names if name.endswith("Z.json")], format=_LABEL).as_unit("s")
        )

    def last_try(self, issue: pd.Timestamp) -> Drawn | None:
        try:
            return Drawn(**json.loads(self._record(issue).read()))
        except (FileNotFoundError, ValueError, TypeError):  # without its record, an issue is simply tried again
            return None

    def record(self, issue: pd.Timestamp, drawn: Drawn) -> None:
        if self.last_try(issue) != drawn:
            self._record(issue).write(json.dumps(asdict(drawn)).encode())

    def default_named(self, issue: pd.Timestamp) -> list[str]:
        return self.runs.names(f"short-{issue_label(issue)}-")

    def of(self, issue: pd.Timestamp, forecast: str) -> str | None:
        """The run that stands for the issue, whose forecast now has that digest.

        Without a record, it is the newest run of that forecast. The first release's runs have no digest, and count.
        """
        if (drawn := self.last_try(issue)) and drawn.forecast == forecast:
            if drawn.failure:
                return None
            if self.runs.is_complete(drawn.run):
                return drawn.run
        named_by_users = [name for name in self.runs.names() if not name.startswith("short-2")]
        found = []
        for name in self.default_named(issue) + named_by_users:
            with suppress(DamagedStore):  # `check` reports it
                attrs = self.runs.attrs(name)
                is_of_it = attrs["kind"] == "short" and attrs["issue_time"] == f"{issue:{ISO_UTC}}"
                if is_of_it and attrs.get("forecast_digest", drawn.forecast if drawn else forecast) == forecast:
                    found.append((attrs["created"], name))
        return max(found)[1] if found else None

    def latest(self) -> str:
        with self.runs.store.reading() as snapshot:
            if (issue := snapshot.latest_issue()) is None:
                raise WindscenError(f"`{LATEST}` is the newest forecast's run, and the store has no forecasts")
            name = self.of(issue, forecast_digest(snapshot, issue))
        if name is None:
            raise WindscenError(
                f"the newest forecast, issued at {issue:{ISO_UTC}}, has no scenarios drawn from it as it now stands; "
                "run `windscen run daily` or `windscen scenarios short`"
            )
        return name
