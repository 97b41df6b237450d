"""`--curtailment`: power after cuts, for any product, from a curtailment run's model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from windscen.compute.sharding import Compute
from windscen.errors import WindscenError, require_range
from windscen.inputs.curtailment import StoredCuts, calendar_of
from windscen.inputs.observations import conjunto_mates
from windscen.inputs.runs import site_codes
from windscen.models.common import streams
from windscen.models.power import cut_paths, cuts
from windscen.store.runs.packing import Packing
from windscen.store.runs.run_store import RunWriter
from windscen.studies import curtailed_chunks
from windscen.studies.curtailed_chunks import HourlyCuts, MonthlyCuts, Target
from windscen.studies.study import Study

Build = Callable[[Compute, RunWriter], xr.Dataset]
_REVISION = 1  # raise it whenever the same run and seed would give other cuts
_MAX_FACTOR = 10
_YEARS_DRAWN = 2000  # a short history is given its cuts many times over, so that luck does not move a P90


@dataclass(frozen=True)
class Curtailing:
    """What a study was asked to cut by. With no run, it adds nothing to the study's settings, inputs or results."""

    study: Study
    stored: StoredCuts | None
    factor: float

    @classmethod
    def of(cls, study: Study, run: str | xr.Dataset | None, factor: float) -> "Curtailing":
        require_range("--curtailment-factor", factor, 0, _MAX_FACTOR)
        if run is None and factor != 1:
            raise WindscenError("--curtailment-factor scales the cuts of a run; name the run with --curtailment")
        return cls(study, None if run is None else StoredCuts.open(study.workspace.runs, run), factor)

    @property
    def settings(self) -> dict[str, object]:
        if self.stored is None:
            return {}
        return {"curtailment": self.stored.run.attrs["name"], "curtailment_factor": self.factor}

    @property
    def inputs(self) -> dict[str, object]:
        return {} if self.stored is None else {"curtailment": [self.stored.run.attrs["fingerprint"], _REVISION]}

    def _rows(self, stored: StoredCuts, sites: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
        """Each site's place in the curtailment run, and whether that is its own model or a stand-in's."""
        places, rows = {code: row for row, code in enumerate(stored.codes)}, []
        codes = site_codes(sites)
        mates = conjunto_mates(self.study.snapshot, codes)
        for code, submarket in zip(codes, sites["site_submarket"].to_numpy(), strict=True):
            model = code if code in places else stored.stand_in(mates.get(code, ()), str(submarket))
            if model != code:
                self.study.note(f"not in run {stored.run.attrs['name']}, so cut as {model} is", code)
            rows.append(places[model])
        if not stored.run["model_seasons"]:
            self.study.note(f"run {stored.run.attrs['name']} covers under a year, so its cuts have no seasons")
        return np.array(rows), np.isin(codes, stored.codes)

    def _hourly(self, stored: StoredCuts, run: xr.Dataset, usual_mw: np.ndarray | None) -> HourlyCuts:
        """Whole years have a `usual_mw` (site, step) to match with the fitted period's. A few days go by capacity."""
        rows, is_own = self._rows(stored, run)
        model, history, capacity = cuts.scaled(stored.cuts(), self.factor), stored.history(), run["capacity_mw"]
        calendar = calendar_of(run.indexes["time"], self.study.workspace.settings.timezone)
        # A site that had no stated capacity was fitted in shares of its peak.
        by_peak = is_own & (stored.run["capacity_mw"].isnull().to_numpy()[rows] | capacity.isnull().to_numpy())
        size = np.where(by_peak, np.nanmax(history.size_mw[rows], axis=1), capacity.to_numpy())[:, None]
        if usual_mw is not None:
            pairs = zip(rows, usual_mw, strict=True)
            matched = np.array([cut_paths.matching_size(history, row, calendar, usual) for row, usual in pairs])
            size = np.where(np.isnan(matched), size, matched)
        for code in run["site"].to_numpy()[np.isnan(size).any(1)]:
            self.study.note("it has neither a capacity nor cuts of its own, so it gets no delivered power", str(code))
        witnesses = is_own if is_own.any() else np.ones(len(rows), bool)
        return HourlyCuts(
            model=model,
            dependence=stored.dependence(),
            link=cut_paths.link_to_fleet(history, rows[witnesses], seasons=model.seasons),
            calendar=calendar,
            rows=rows,
            size_mw=np.maximum(size, 1e-6).astype(np.float32),
            witnesses=witnesses,
        )

    def _monthly(self, stored: StoredCuts, run: xr.Dataset, usual_mw: np.ndarray) -> MonthlyCuts:
        rows, _ = self._rows(stored, run)
        model, dependence, history = cuts.scaled(stored.cuts(), self.factor), stored.dependence(), stored.history()
        link = cut_paths.link_to_fleet(history, np.unique(rows), seasons=model.seasons)
        tables = {row: cut_paths.monthly_table(model, dependence, history, row, link) for row in set(rows.tolist())}
        return MonthlyCuts(dependence, tables, rows, run.indexes["time"].month.to_numpy() - 1, usual_mw)

    def after(self, build: Build, seed: int) -> Build:
        """`build`, and then `delivered_mw` beside the `power_mw` that it wrote, and each site's `share_cut`."""
        if (stored := self.stored) is None:
            return build
        return lambda compute, writer: self._deliver(stored, compute, writer, build(compute, writer), seed)

    def _deliver(
        self, stored: StoredCuts, compute: Compute, writer: RunWriter, run: xr.Dataset, seed: int
    ) -> xr.Dataset:
        if (power := writer.declared("power_mw")) is None:
            raise WindscenError(
                "--curtailment cuts power, and these sites have wind only; ingest curves, or run `fit-power`"
            )
        spec = power.spec
        packing = Packing(spec.attrs["scale_factor"], spec.dtype, "power_mw")
        delivered = writer.declare("delivered_mw", dict(zip(spec.dims, spec.shape, strict=True)), spec.chunks, packing)
        columns = range(spec.grid[1])
        plan: HourlyCuts | MonthlyCuts
        if self.study.kind == "short":
            plan = self._hourly(stored, run, None)
        else:
            usual = np.sum(compute.map("Adding up", curtailed_chunks.sum_by_step, columns, power), 0) / spec.shape[1]
            is_monthly = self.study.kind == "monthly"
            plan = self._monthly(stored, run, usual.sum(0)) if is_monthly else self._hourly(stored, run, usual)
        target = Target(power, delivered, packing, site_codes(run), seed)
        available, kept = np.sum(compute.map("Cutting", curtailed_chunks.cut_column, columns, target, plan), axis=0)
        return run.assign(share_cut=("site", 1 - kept / np.where(available > 0, available, np.nan)))

    def kept_by_year(self, monthly_mw: xr.DataArray) -> list[np.ndarray]:
        """Per site, (repeat, year): the share of each year's production (site, year, month) that the cuts leave."""
        if self.stored is None:
            return []
        rows, _ = self._rows(self.stored, monthly_mw.to_dataset())
        model, history = cuts.scaled(self.stored.cuts(), self.factor), self.stored.history()
        dependence, kept = self.stored.dependence(), []
        days = np.diff(np.arange("2001-01", "2002-02", dtype="M8[M]").astype("M8[D]")).astype(int)
        for row, code, power in zip(rows, monthly_mw["site"].to_numpy(), monthly_mw.to_numpy(), strict=True):
            link = cut_paths.link_to_fleet(history, np.array([row]), seasons=model.seasons)
            table = cut_paths.monthly_table(model, dependence, history, row, link)
            repeats = -(-_YEARS_DRAWN // len(power))
            years = np.tile(power, (repeats, 1))
            scores = cut_paths.monthly_series(dependence, streams.generator(0, "cuts", code), len(years), 12)
            windiness = years / np.maximum(np.nanmean(power, axis=0), 1e-9)
            left = years * (1 - cut_paths.monthly_shares(table, np.arange(12), windiness, scores))
            kept.append(((left @ days) / np.maximum(years @ days, 1e-9)).reshape(repeats, -1))
        return kept
