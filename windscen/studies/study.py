"""What every study shares: choosing sites, naming and fingerprinting the run, and recording what was left out."""

import json
import logging
import operator
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

import windscen
from windscen.clock import ISO_UTC, utc_now
from windscen.compute.sharding import Compute, Items, connect
from windscen.errors import WindscenError, require_range, some
from windscen.inputs import fleet
from windscen.inputs.fleet import Site, Unit
from windscen.inputs.history import ExtendedHistory, Reanalysis, sources_by_site
from windscen.inputs.runs import require_kind
from windscen.methods import Method
from windscen.store.runs.run_store import RunWriter
from windscen.store.tables.snapshot import Snapshot
from windscen.studies import legacy
from windscen.studies.fitting import Failed, Fitted, Model, Summary, attempt, without_model
from windscen.studies.identity import Identity
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
MAX_SCENARIOS = 1_000_000
_FORWARD_LOOKING = ("hourly", "monthly", "ftm", "cluster")  # these leave out sites that have ended, unless named


@dataclass(frozen=True)
class RunOptions:
    """The keywords that every study takes."""

    name: str | None = None
    sites: str | Sequence[str] | None = None
    by: str = "site"
    workers: int | None = None
    scheduler: str | None = None
    # A run of the same request stands even if its method has been revised since. The daily flow sets this, so
    # that an upgrade does not redraw scenarios that have been handed out.
    any_revision: bool = False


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
        wanted = fleet.site_list(self.options.sites)
        units, left_out = fleet.choose_units(
            self.register, set(available), wanted, self.options.by, needs, in_service=self.kind in _FORWARD_LOOKING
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
        self.attrs["history_run"] = name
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
        return operator.index(count), operator.index(seed)

    def note(self, text: str, site: str | None = None) -> None:
        sites = self.notices.setdefault(text, [])
        if site is not None and site not in sites:
            sites.append(site)

    def forget(self, sites: Collection[str]) -> None:
        """Drop what was noted of sites that are no part of the run."""
        self.left_out = {site: reason for site, reason in self.left_out.items() if site not in sites}
        for text, about in list(self.notices.items()):
            self.notices[text] = [site for site in about if site not in sites]
            if about and not self.notices[text]:
                del self.notices[text]

    def nothing_left(self) -> WindscenError:
        reasons = [f"{some(sites)}: {reason}" for reason, sites in grouped(self.left_out).items()]
        return WindscenError("no site can be used. " + "; ".join(reasons[:5]))

    def fit_each(
        self,
        compute: Compute,
        fit: Callable[..., Fitted[Model, Summary]],
        units: list[Unit],
        items: Items,
        *shared: object,
    ) -> tuple[list[Unit], da.Array, list[Summary]]:
        """Fit one item per unit. Gives the units that fitted, their `Fitted` on the workers, and their summaries."""
        return self.sift(compute, units, compute.keep("Fitting", attempt, items, fit, *shared))

    def sift(self, compute: Compute, units: list[Unit], fits: da.Array) -> tuple[list[Unit], da.Array, list[Any]]:
        """Leave out the units whose fit failed, and take note of the others' remarks."""
        kept, summaries = [], []
        for position, outcome in enumerate(compute.map("Checking", without_model, fits)):
            if isinstance(outcome, Failed):
                self.left_out[units[position].code] = outcome.reason
                continue
            kept.append(position)
            summaries.append(outcome.summary)
            for text in outcome.notes:
                self.note(text, units[position].code)
        if not kept:
            raise self.nothing_left()
        return [units[at] for at in kept], fits.blocks[kept], summaries

    def run(
        self,
        build: Callable[[Compute, RunWriter], xr.Dataset],
        *,
        method: Method,
        settings: Mapping[str, object],
        inputs: Mapping[str, object],
        cost_s: float,
        label: str = "",
    ) -> xr.Dataset:
        """The run that these settings and inputs define, made with `build` unless it exists.

        `settings` are recorded on the run as they are; `inputs` only enter its identity. `cost_s` is the rough
        work in core-seconds, which decides whether to start workers.
        """
        workspace, options = self.workspace, self.options
        settings = {key: value.item() if isinstance(value, np.generic) else value for key, value in settings.items()}
        settings |= {"by": options.by, "timezone": workspace.settings.timezone}
        identity, prefix = Identity(self.kind, method, settings, inputs), "-".join(filter(None, (self.kind, label)))
        if existing := self._existing(identity, prefix):
            log.info("Run %s exists, with these same inputs and settings", existing)
            return workspace.runs.open(existing)
        name = options.name or _default_name(prefix, identity.of_numbers)
        with workspace.runs.writing(name, identity.of_numbers, windscen.__version__) as writer:
            if writer is not None:
                if writer.resumed:
                    log.info("Resuming run %s from its finished chunks", name)
                with connect(workspace, options.workers, options.scheduler, cost_s) as compute:
                    small = build(compute, writer)
                record = {
                    "name": name,
                    "kind": self.kind,
                    "method": method.name,
                    "method_revisions": json.dumps(method.revisions),
                    "fingerprint": identity.of_numbers,
                    "request_fingerprint": identity.of_request,
                }
                writer.publish(small, self._record(settings) | record | self.attrs)
                self._announce()
        return workspace.runs.open(name)

    def _existing(self, identity: Identity, prefix: str) -> str | None:
        """The name of a stored run that answers this request, whichever release made it."""
        runs, options, marks = self.workspace.runs, self.options, [identity.of_numbers]
        is_as_released = set(identity.method.revisions.values()) == {1}
        if (is_as_released or options.any_revision) and (mark := legacy.first_release_fingerprint(identity)):
            marks.append(mark)
        names = [options.name] if options.name else [_default_name(prefix, mark) for mark in marks]
        if options.any_revision:
            names += runs.names(f"{prefix}-")
        for name in filter(runs.is_complete, names):
            attrs = runs.attrs(name)
            same_request = attrs.get("request_fingerprint") == identity.of_request
            if attrs["fingerprint"] in marks or (options.any_revision and same_request):
                return name
        return None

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


def _default_name(prefix: str, fingerprint: str) -> str:
    return f"{prefix}-{fingerprint[:8]}"


@contextmanager
def start(workspace: Workspace, kind: str, options: RunOptions) -> Iterator[Study]:
    if options.name is not None:
        workspace.runs.location(options.name)  # refuses a name that cannot be a run's
    with workspace.store.reading() as snapshot:
        yield Study(workspace, snapshot, kind, options)
