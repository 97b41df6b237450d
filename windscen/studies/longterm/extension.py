"""A long-term hourly history from a short mast record."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import tzinfo

import numpy as np
import xarray as xr

from windscen import methods
from windscen.clock import DAY, When, is_plain_date, parse_instant, parse_moment
from windscen.compute.sharding import Compute
from windscen.errors import WindscenError, require_range, some
from windscen.inputs import fleet
from windscen.inputs.fleet import Unit
from windscen.inputs.history import Hourly, sources_by_site
from windscen.models.longterm import residuals
from windscen.store.runs.packing import SPEED
from windscen.store.runs.run_store import RunWriter
from windscen.studies.longterm import extension_sites, pairing
from windscen.studies.longterm.extension_scores import SAMPLES, STEPS
from windscen.studies.longterm.extension_sites import MeasuredResiduals, Output
from windscen.studies.longterm.pairing import Candidate, ExtensionTask, HeldOut
from windscen.studies.study import RunOptions, Study, start
from windscen.studies.variables import stacked
from windscen.workspace import Workspace

_SERIES = ("wind_speed", "wind_speed_with_residuals", "observed_wind_speed")


def _candidates(study: Study, units: list[Unit], references: list[str] | None) -> list[list[Candidate]]:
    """Each unit's own sources, and those of any other site named as a reference."""
    held, base = sources_by_site(study.snapshot), study.reanalysis()
    sources = {part.source for parts in held.values() for part in parts}
    if unknown := [name for name in references or () if name not in sources and name not in held]:
        raise WindscenError(
            f"--references {some(unknown)} is neither a source ({some(sorted(sources))}) nor a site with reanalysis"
        )
    nodes = [
        Candidate(f"{code}: {part.source}", replace(base, chosen={code: part}), pairing.node(code))
        for code in references or ()
        for part in held.get(code, ())
    ]
    found = []
    for unit in units:
        own = [
            {code: part for code in unit.codes for part in held.get(code, ()) if part.source == source}
            for source in sorted(sources)
        ]
        complete = [parts for parts in own if len(parts) == len(unit.codes)]
        named = [Candidate(parts[unit.codes[0]].source, replace(base, chosen=parts), unit) for parts in complete]
        found.append([one for one in named if references is None or one.label in references] + nodes)
    return found


def _held_out(test_from: When | None, test_to: When | None, zone: tzinfo) -> HeldOut:
    if test_to is not None and is_plain_date(test_to):
        test_to = parse_moment(test_to, "--test-to") + DAY  # that whole day is held out
    start = None if test_from is None else parse_instant(test_from, zone, "--test-from")
    end = None if test_to is None else parse_instant(test_to, zone, "--test-to")
    if start is not None and end is not None and end <= start:
        raise WindscenError("--test-to comes before --test-from; swap them, or give only one")
    return HeldOut(start, end)


def _shocks(study: Study, measured: dict[str, MeasuredResiduals]) -> dict[str, dict[str, float]]:
    """By site, the weights on each site's stream of shocks that keep the correlation of the measured residuals."""
    if not measured:
        return {}
    records = [own.scores for own in measured.values()]
    first = min(record.first_hour for record in records)
    hours = max(record.first_hour + len(record.values) for record in records) - first
    scores = np.column_stack([record.between(first, hours) for record in records])
    weights = residuals.mixing(scores, [own.memory for own in measured.values()])
    shocks = {}
    for code, row, shared in zip(measured, weights, residuals.shared_hours(scores), strict=True):
        shocks[code] = {source: float(weight) for source, weight in zip(measured, row, strict=True) if weight}
        if shared.min() < residuals.MIN_SHARED_HOURS:
            study.note(
                f"it shares under {residuals.MIN_SHARED_HOURS // 24} days of measurements with some other site, "
                "so their residuals are drawn as independent and their total may vary too little",
                code,
            )
    return shocks


def _build(
    study: Study, compute: Compute, writer: RunWriter, items: list[tuple[Unit, list[Candidate]]], task: ExtensionTask
) -> xr.Dataset:
    units, fits, summaries = study.fit_each(compute, extension_sites.fit, [unit for unit, _ in items], items, task)
    by_code = {unit.code: summary for unit, summary in zip(units, summaries, strict=True)}
    first_hour = min(summary.first_hour for summary in summaries)
    hours = max(summary.end_hour for summary in summaries) - first_hour
    output = Output(
        first_hour=first_hour,
        hours=hours,
        arrays=[writer.declare(name, {"site": len(units), "time": hours}, (1, hours), SPEED) for name in _SERIES],
        shocks=_shocks(study, {code: own.residuals for code, own in by_code.items() if own.residuals}),
    )
    compute.grid("Extending", extension_sites.write, fits, 1, [output], task)
    rankings = {code: list(map(asdict, summary.ranking)) for code, summary in by_code.items()}
    study.attrs["references"] = json.dumps(rankings, ensure_ascii=False)
    study.attrs["mean_speeds"] = json.dumps({code: own.means for code, own in by_code.items()}, ensure_ascii=False)
    dataset = fleet.site_coordinates(units).assign(stacked([summary.variables for summary in summaries]))
    models = [method.name for method in task.yardsticks]
    times = Hourly(first_hour, np.empty(hours)).times
    return dataset.assign_coords(time=times, model=models, sample=list(SAMPLES), step=list(STEPS))


def extend(
    workspace: Workspace,
    *,
    method: str = "lagged",
    test_from: When | None = None,
    test_to: When | None = None,
    references: str | Sequence[str] | None = None,
    min_coverage: float = 0.8,
    align: bool = False,
    seed: int | None = None,
    name: str | None = None,
    sites: str | Sequence[str] | None = None,
    by: str = "site",
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Regress each site's observed wind on reanalysis, and predict it over all the reanalysis years.

    Parameters
    ----------
    workspace
        The workspace, with 30 days or more of observed wind, and hourly reanalysis that overlaps it.
    method
        "lagged", "paper", "line", "sectors" or "variance-ratio". All are scored, whichever is used.
    test_from, test_to
        Hold out the measurements from this time on, up to this time, or between the two. A plain date includes
        its whole day. With neither, out-of-sample scores are cross-validated.
    references
        The sources, or other sites, to choose the best of, as a list or as "A,B". By default all the site's sources.
    min_coverage
        The share of an hour, day or month that must be measured for it to count [0.01 to 1].
    align
        Move the mast's clock by whole hours to match the reference's.
    seed
        The same seed gives the same numbers; by default the setting `scenarios.seed`.
    name
        The run's name. By default it is made from the inputs and settings.
    sites
        Only these sites, as a list or as "A,B".
    by
        Work by "site" or by "cluster".
    workers
        Start this many local Dask workers. By default, as many as the work is worth.
    scheduler
        Join the Dask cluster at this address instead.

    Returns
    -------
    xarray.Dataset
        `wind_speed`, the best estimate; `wind_speed_with_residuals`, which varies as the mast does and is the one
        for energy; and `observed_wind_speed` [m/s] (site, time). Time is UTC. `r2` and `mape` [%] (site, model,
        sample, step) score every method in and out of sample, by hour, day and month; `r2_aligned` does so with
        the mast's clock put right. Sites that are extended together keep the correlation of their residuals.
        `regression_uncertainty` (site) is the standard error of the long-term mean, as a share of it.

    References
    ----------
    The long-term extension paper; see the bibliography.
    """
    chosen = methods.EXTEND.choose(method)
    require_range("--min-coverage", min_coverage, 0.01, 1)
    settings, wanted = workspace.settings, fleet.site_list(references)
    held_out = _held_out(test_from, test_to, settings.zone)
    with start(workspace, "extend", RunOptions(name, sites, by, workers, scheduler)) as study:
        _, seed = study.draws(1, seed)
        units = study.units(study.snapshot.sites("observed_wind"), "observed wind")
        items = list(zip(units, _candidates(study, units, wanted), strict=True))
        study.left_out |= {unit.code: "no reanalysis to extend it with" for unit, candidates in items if not candidates}
        if not (items := [item for item in items if item[1]]):
            raise study.nothing_left()
        snapshot = study.snapshot.only("observed_wind", "cleaning")
        task = ExtensionTask(
            snapshot=snapshot,
            zone=settings.zone,
            method=chosen,
            yardsticks=[methods.EXTEND.choose(other) for other in methods.EXTEND.modules],
            held_out=held_out,
            min_coverage=min_coverage,
            align=align,
            shear_exponent=settings.reanalysis.shear_exponent,
            seed=seed,
        )
        versions = [one.history.versions([one.unit]) for _, candidates in items for one in candidates]
        return study.run(
            lambda compute, writer: _build(study, compute, writer, items, task),
            method=chosen,
            settings={
                "test_from": held_out.start,
                "test_to": held_out.end,
                "references": wanted,
                "min_coverage": min_coverage,
                "align": align,
                "seed": seed,
            },
            inputs={
                "units": units,
                "references": versions,
                "observations": snapshot.versions("observed_wind", "cleaning"),
            },
            cost_s=0.7 * len(items),
        )
