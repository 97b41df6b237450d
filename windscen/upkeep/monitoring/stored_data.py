"""Problems of the stored tables: data that have stopped, rows from the future, and curves that cannot be right."""

from collections.abc import Iterator

from windscen.clock import DAY, ISO_UTC, latest_credible, utc_now
from windscen.inputs.fleet import Site
from windscen.inputs.power import rows_by_site
from windscen.store.tables.snapshot import Snapshot
from windscen.upkeep.monitoring.problem import Problem
from windscen.workspace import Workspace

_LOWEST_CUT_OUT = 18  # m/s; no turbine stops in less, so a curve that ends there at full power was cut off


def _stale(workspace: Workspace, snapshot: Snapshot, register: dict[str, Site]) -> Iterator[Problem]:
    """Site by site, and on rows up to now, so that neither a current site nor a mistyped year hides the others."""
    limits, now = workspace.settings.monitor, utc_now()
    ended = {code for code, site in register.items() if site.has_ended}
    if days := limits.observation_max_age_days:
        recent = snapshot.read("observed_power", start=now - days * DAY, end=now, columns=("site", "time", "power_mw"))
        current = set(recent.dropna()["site"].unique())
        for code in sorted(set(snapshot.sites("observed_power")) - current - ended):
            what = f"{code} has no observed power from the last {days:g} days"
            yield Problem(f"stale observations {code}", what, "check its feed, or ingest its observations", code)
    if days := limits.reanalysis_max_age_days:
        for code in sorted(set(snapshot.sites("reanalysis")) - ended):
            if not any(
                len(rows) for rows in snapshot.scan("reanalysis", [code], now - days * DAY, now, columns=["time"])
            ):
                what = f"{code} has no reanalysis from the last {days:g} days"
                yield Problem(f"stale reanalysis {code}", what, "run `windscen refresh`", code)


def _from_the_future(snapshot: Snapshot) -> Iterator[Problem]:
    for table in ("observed_power", "observed_wind"):
        rows = snapshot.read(table, start=latest_credible(), columns=("site", "time"))
        for code, last in rows.groupby("site")["time"].max().items():
            what = f"{code} has {table.replace('_', ' ')} dated {last:{ISO_UTC}}, which is yet to come"
            remedy = "take its file back with `windscen undo FILE`, and correct the date"
            yield Problem(f"future {table} {code}", what, remedy, str(code))


def _broken_curves(snapshot: Snapshot) -> Iterator[Problem]:
    for code, curve in rows_by_site(snapshot.read("tabulated_curves")):
        last_speed, last_power = curve[["wind_speed", "power_mw"]].iloc[-1]
        if not curve["power_mw"].max() > 0:
            what = f"the curve of {code} gives 0 MW in any wind"
        elif last_speed < _LOWEST_CUT_OUT and last_power > 0:
            what = f"the curve of {code} ends at {last_speed:g} m/s, so it gives 0 MW in any stronger wind"
        else:
            continue
        yield Problem(f"curve {code}", what, "ingest the whole curve, up to its cut-out speed", code)


def problems(workspace: Workspace, snapshot: Snapshot, register: dict[str, Site]) -> Iterator[Problem]:
    if not workspace.settings.synthetic:
        yield from _stale(workspace, snapshot, register)
    yield from _from_the_future(snapshot)
    yield from _broken_curves(snapshot)
