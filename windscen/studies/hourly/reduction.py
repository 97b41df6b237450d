"""A few weighted scenarios from an hourly run."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from windscen import methods
from windscen.compute.sharding import Compute
from windscen.errors import WindscenError, require_range
from windscen.models.hourly import reduction
from windscen.store.runs.run_store import RunWriter
from windscen.studies.derived import parent_run
from windscen.studies.hourly.method import ReductionRequest
from windscen.studies.study import RunOptions, start
from windscen.workspace import Workspace

DEFAULT_POINTS = 8


def _partition(points: int | None, partition: str | Sequence[float] | None) -> np.ndarray:
    if partition is None:
        require_range("--points", points := DEFAULT_POINTS if points is None else points, 1, 1000)
        return np.linspace(0, 1, points + 1)
    if points is not None:
        raise WindscenError("give --points or --partition, not both")
    try:
        limits = np.array(partition.split(",") if isinstance(partition, str) else partition, float)
    except ValueError:
        limits = np.empty(0)
    if len(limits) < 2 or limits[0] != 0 or limits[-1] != 1 or not (np.diff(limits) > 0).all():
        raise WindscenError("--partition must rise from 0 to 1, as in 0,0.5,0.75,0.875,1")
    return limits


def reduce(
    workspace: Workspace,
    run: str | xr.Dataset,
    *,
    method: str = "q3aia",
    points: int | None = None,
    partition: str | Sequence[float] | None = None,
    with_history: bool = False,
    joint: bool = False,
    risk: float = 0.05,
    precision: float = 0.2,
    name: str | None = None,
    sites: str | Sequence[str] | None = None,
    by: str = "site",
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Choose, per site and quarter, a few scenarios of an hourly run and a representative day of each.

    Parameters
    ----------
    workspace
        The workspace that holds the run.
    run
        An hourly run, or its name.
    method
        How to choose. "q3aia" is the hourly paper's method, which picks days for their swings. "fleet" picks the
        same days and weights for every site, and keeps each site's energy, the fleet's spread and its calmest day.
    points
        The number of days to keep in each quarter; 8 by default. With "q3aia" they are equally likely.
    partition
        Or, for "q3aia", the cumulative probabilities at which to cut, as in "0,0.5,0.75,0.875,1".
    with_history
        Let the historical years be chosen too.
    joint
        Make one choice for all sites, on the fleet's power. "fleet" always does.
    risk
        The yearly probability that the full run should be able to resolve [0 to 0.5].
    precision
        How closely it should resolve it, as a share of `risk`.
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
        `selected` (site, quarter, point): the scenario's index, with its `probability` and its `day` of the year.
        `profile` [m/s] and `power_profile_mw` [MW] (site, quarter, point, hour): that day.
        `energy_kept` (site): the weighted days' energy over the run's, or their mean wind where there is no power.
        From "q3aia", `deviation_kept` (site, quarter): the share of Q3AIA's deviation that the points keep.
        From "fleet", `fleet_deviation_kept`, of the fleet's hourly power, and `energy_scale` (site): the factor on
        a site's power profiles, which is 1 unless they missed its energy by over 1%.

    References
    ----------
    The hourly paper, section 3; see the bibliography.
    """
    chosen = methods.REDUCE.choose(method)
    limits = _partition(points, partition)
    require_range("--risk", risk, 1e-6, 0.5)
    require_range("--precision", precision, 0.001, 1)
    with start(workspace, "reduce", RunOptions(name, sites, by, workers, scheduler)) as study:
        parent = parent_run(study, run, ["hourly"])
        count, needed = parent.run.sizes["scenario"], reduction.scenarios_needed(risk, precision)
        request = ReductionRequest(parent, limits, with_history, joint)
        chosen.check(request)
        if count < needed:
            study.note(
                f"a yearly risk of {100 * risk:g}% to within ±{100 * precision:g}% of itself takes {needed:,} "
                f"scenarios, and the run has {count:,}"
            )
        study.attrs["scenarios_needed"] = needed

        def build(compute: Compute, _writer: RunWriter) -> xr.Dataset:
            return chosen.select(compute, request)

        settings = {
            "partition": limits.tolist(),
            "with_history": with_history,
            "joint": joint,
            "risk": risk,
            "precision": precision,
        }
        return study.run(
            build,
            method=chosen,
            settings=settings,
            inputs={"parent": parent.identity},
            cost_s=len(parent.rows) * count * 2e-4,
        )
