"""One issue's forecast rows and the power curves, as a job for each unit."""

import pandas as pd

from windscen.clock import to_local
from windscen.inputs import curve_heights, ensembles, power
from windscen.inputs.fleet import Unit, member_codes
from windscen.store.tables.snapshot import Snapshot
from windscen.studies.short.method import Horizon, Job

_UNITS_AT_ONCE = 100  # rows take five times the room of the arrays made from them


def _points_in_run(snapshot: Snapshot, units: list[Unit]) -> dict[str, str]:
    """By plant. Sintegre forecasts a plant's power and its point's wind, and drawing both would count it twice."""
    groups = snapshot.read("groups")
    drawn = groups[groups["point"].isin([unit.code for unit in units])]
    return {site: point for site, point in zip(drawn["site"], drawn["point"], strict=True) if site != point}


def jobs_of(
    snapshot: Snapshot, units: list[Unit], curves: dict[str, power.SiteCurves], horizon: Horizon
) -> dict[str, Job]:
    points = _points_in_run(snapshot, units)
    jobs: dict[str, Job] = {}
    for first in range(0, len(units), _UNITS_AT_ONCE):
        some = units[first : first + _UNITS_AT_ONCE]
        rows = snapshot.read("forecasts", member_codes(some), horizon.issue, horizon.issue)
        jobs |= _jobs(some, rows, curves, horizon, points)
    return jobs


def _jobs(
    units: list[Unit], rows: pd.DataFrame, curves: dict[str, power.SiteCurves], horizon: Horizon, points: dict[str, str]
) -> dict[str, Job]:
    sites = {site.code: site for unit in units for site in unit.members}
    by_site = {
        code: ensembles.site_ensembles(own, sites[code], horizon.leads, horizon.reanalysis.shear_exponent)[
            horizon.issue
        ]
        for code, own in power.rows_by_site(rows)
        if code in sites
    }
    height_notes = {  # ONS's logistic curves are fitted to the forecast's own level
        code: curve_heights.note_for_rows(sites[code], own, "forecast wind")
        for code, own in power.rows_by_site(rows)
        if code in sites and code in curves and curves[code].logistic is None and by_site[code].has_wind
    }
    local, jobs = to_local(horizon.times, horizon.zone), {}
    for unit in units:
        means = ensembles.mean_speeds({code: by_site[code] for code in unit.codes})
        curve, notes = power.unit_curve(unit, curves, local, means, any_year=False)
        notes += [note for code in unit.codes if curve is not None and (note := height_notes.get(code))]
        jobs[unit.code] = Job(
            unit, ensembles.unit_ensemble(unit, by_site), curve, tuple(notes), points.get(unit.code, "")
        )
    return jobs
