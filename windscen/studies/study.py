"""What every study shares: choosing sites, naming and fingerprinting the run, and recording what was left out."""

import hashlib
import json
import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypedDict

import dask.array as da
import numpy as np
import xarray as xr

import windscen
from windscen.clock import ISO_UTC, utc_now
from windscen.compute.sharding import Compute, connect
from windscen.errors import CannotFit, WindscenError, require_range, some
from windscen.inputs import fleet
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.history import ExtendedHistory, Reanalysis, sources_by_site
from windscen.store.runs.run_store import RunWriter
from windscen.store.tables.snapshot import Snapshot
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
MAX_SCENARIOS = 1_000_000


class RunOptions(TypedDict, total=False):
    """The keywords that every study takes."""

    name: str | None
    sites: str | Sequence[str] | None
    by: Literal["site", "cluster"] | str
    workers: int | None
    scheduler: str | None


@dataclass(frozen=True)
class Fitted:
    """One unit's outcome. The model stays on the workers; the rest comes back to the coordinator."""

    model: Any = None
    summary: dict[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    failure: str = ""


def attempt(item: Any, fit: Callable[..., Fitted], *shared: Any) -> Fitted:
    try:
        return fit(item, *shared)
    except CannotFit as reason:
        return Fitted(failure=str(reason))
    except (np.linalg.LinAlgError, FloatingPointError) as error:
        return Fitted(failure=f"the fit broke down on its data ({error})")


def _without_model(fitted: Fitted) -> Fitted:
    return Fitted(None, fitted.summary, fitted.notes, fitted.failure)


def fingerprint(*content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=repr).encode()).hexdigest()[:32]


def grouped(reasons: dict[str, str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for site, reason in reasons.items():
        groups.setdefault(reason, []).append(site)
    return groups


@dataclass
class Study:
    workspace: Workspace
    snapshot: Snapshot
    kind: str
    options: RunOptions
    left_out: dict[str, str] = field(default_factory=dict)
    notices: dict[str, list[str]] = field(default_factory=dict)  # text -> the sites it is about
    attrs: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def register(self) -> dict[str, Site]:
        return fleet.load_sites(self.snapshot)

    def units(self, available: Collection[str], needs: str) -> list[Unit]:
        wanted = fleet.site_list(self.options.get("sites"))
        units, left_out = fleet.choose_units(
            self.register, set(available), wanted, self.options.get("by", "site"), needs
        )
        self.left_out |= left_out
        if not units:
            raise self.nothing_left() if left_out else WindscenError(f"the store has no {needs}; ingest some first")
        return units

    def reanalysis(self) -> Reanalysis:
        return Reanalysis.choose(self.snapshot, self.workspace.settings.reanalysis)

    def history(self, run: str | xr.Dataset | None) -> Reanalysis:
        """The reanalysis, or an `extend` run in its place."""
        if run is None:
            return self.reanalysis()
        runs, name = self.workspace.runs, self.workspace.runs.name_of(run)
        require_kind(extended := runs.open(name), ["extend"], "--history")
        exponent = self.workspace.settings.reanalysis.shear_exponent
        return ExtendedHistory.of(extended, runs.array(name, "wind_speed_with_residuals"), exponent)

    def note_sources(self, reanalysis: Reanalysis, units: list[Unit]) -> None:
        codes = set() if isinstance(reanalysis, ExtendedHistory) else fleet.member_codes(units)
        for code, held in sources_by_site(self.snapshot).items():
            if code in codes and len(held) > 1:
                self.note(
                    f"of several reanalysis sources, {reanalysis.chosen[code].source} is used (reanalysis.prefer)", code
                )

    def draws(self, n: int | None, seed: int | None) -> tuple[int, int]:
        defaults = self.workspace.settings.scenarios
        count, seed = defaults.count if n is None else n, defaults.seed if seed is None else seed
        require_range("the number of scenarios", count, 1, MAX_SCENARIOS)
        require_range("--seed", seed, 0, 2**63 - 1)
        return count, seed

    def note(self, text: str, site: str | None = None) -> None:
        sites = self.notices.setdefault(text, [])
        if site is not None and site not in sites:
            sites.append(site)

    def nothing_left(self) -> WindscenError:
        reasons = [f"{some(sites)}: {reason}" for reason, sites in grouped(self.left_out).items()]
        return WindscenError("no site can be used. " + "; ".join(reasons[:5]))

    def fit_each(
        self, compute: Compute, fit: Callable[..., Fitted], units: list[Unit], items: Any, *shared: Any
    ) -> tuple[list[Unit], da.Array, list[dict[str, Any]]]:
        """Fit one item per unit. Gives the units that fitted, their `Fitted` on the workers, and their summaries."""
        return self.sift(compute, units, compute.keep("Fitting", attempt, items, fit, *shared))

    def sift(
        self, compute: Compute, units: list[Unit], fits: da.Array
    ) -> tuple[list[Unit], da.Array, list[dict[str, Any]]]:
        """Leave out the units whose fit failed, and take note of the others' remarks."""
        outcomes = compute.map("Checking", _without_model, fits)
        for unit, outcome in zip(units, outcomes, strict=True):
            if outcome.failure:
                self.left_out[unit.code] = outcome.failure
            for text in outcome.notes:
                self.note(text, unit.code)
        kept = [position for position, outcome in enumerate(outcomes) if not outcome.failure]
        if not kept:
            raise self.nothing_left()
        return [units[at] for at in kept], fits.blocks[kept], [outcomes[at].summary for at in kept]

    def run(
        self,
        build: Callable[[Compute, RunWriter], xr.Dataset],
        *,
        method: str,
        settings: dict[str, Any],
        inputs: object,
        cost_s: float,
        label: str = "",
    ) -> xr.Dataset:
        """The run that these settings and inputs define, made with `build` unless it exists."""
        workspace, options = self.workspace, self.options
        settings = {**settings, "by": options.get("by", "site"), "timezone": workspace.settings.timezone}
        mark = fingerprint(self.kind, method, settings, inputs)
        name = options.get("name") or "-".join(filter(None, (self.kind, label, mark[:8])))
        if workspace.runs.holds(name, mark):
            log.info("Run %s exists, with these same inputs and settings", name)
            return workspace.runs.open(name)
        with workspace.runs.writing(name, mark, windscen.__version__) as writer:
            if writer is not None:
                if writer.resumed:
                    log.info("Resuming run %s from its finished chunks", name)
                with connect(workspace, options.get("workers"), options.get("scheduler"), cost_s) as compute:
                    small = build(compute, writer)
                record = {"name": name, "kind": self.kind, "method": method, "fingerprint": mark}
                writer.publish(small, self._record(settings) | record | self.attrs)
                self._announce()
        return workspace.runs.open(name)

    def _record(self, settings: dict[str, Any]) -> dict[str, Any]:
        # Structured values are JSON text, so that the dataset can go to NetCDF as it is.
        return {
            "settings": json.dumps(settings, default=str, ensure_ascii=False),
            **({"seed": settings["seed"]} if "seed" in settings else {}),
            "timezone": self.workspace.settings.timezone,
            "windscen_version": windscen.__version__,
            "created": utc_now().strftime(ISO_UTC),
            "synthetic_inputs": int(self.workspace.settings.synthetic),
            "left_out": json.dumps(self.left_out, ensure_ascii=False),
            "notices": json.dumps(self.notices, ensure_ascii=False),
        }

    def _announce(self) -> None:
        for reason, sites in grouped(self.left_out).items():
            log.warning("left out %s: %s", some(sites, 10), reason)
        for text, sites in self.notices.items():
            log.warning("%s", f"{some(sites, 10)}: {text}" if sites else text)


@contextmanager
def start(workspace: Workspace, kind: str, options: RunOptions) -> Iterator[Study]:
    if unknown := set(options) - set(RunOptions.__annotations__):
        raise TypeError(f"unexpected keyword argument {some(sorted(unknown))}")
    if options.get("name") is not None:
        workspace.runs.location(str(options["name"]))
    with workspace.store.reading() as snapshot:
        yield Study(workspace, snapshot, kind, options)


def require_kind(run: xr.Dataset, kinds: Sequence[str], purpose: str) -> None:
    if run.attrs["kind"] not in kinds:
        raise WindscenError(
            f"{purpose} takes a run of kind {' or '.join(kinds)}, and {run.attrs['name']!r} is {run.attrs['kind']}"
        )
