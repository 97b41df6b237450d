"""Saying on a run where its power came from, and how far to trust it."""

import json
from collections.abc import Mapping, Sequence

import numpy as np

from windscen.compute.sharding import Compute
from windscen.inputs import curve_heights, meters, power_sources
from windscen.inputs.fleet import Unit
from windscen.inputs.power import CURVE_TABLES
from windscen.inputs.power_sources import BARE_CURVE, PowerSources
from windscen.studies.study import Study, grouped

_BASES = {"hours": "hourly generation", "months": "monthly generation", "neighbours": "metered neighbours"}


def _note_bias(study: Study, compute: Compute, units: Sequence[Unit], codes: set[str]) -> None:
    history = study.reanalysis()
    codes = codes & meters.metered_sites(study.snapshot) & set(history.chosen)
    sites = [site for unit in units for site in unit.members if site.code in codes]
    shared = study.snapshot.only(*meters.METER_TABLES, *CURVE_TABLES), history, study.workspace.settings.zone
    for site, bias in zip(sites, compute.map("Comparing", power_sources.curve_bias, sites, *shared), strict=True):
        if np.isfinite(bias):
            study.note(f"that curve gives {abs(bias):.0%} {'more' if bias > 0 else 'less'} than its meter", site.code)


def _note_heights(study: Study, units: Sequence[Unit], codes: set[str], on_reanalysis: bool) -> None:
    history = study.reanalysis()
    for site in (site for unit in units for site in unit.members if site.code in codes):
        note = curve_heights.note_for_reanalysis(site, history) if on_reanalysis else curve_heights.note_for_mast(site)
        if note:
            study.note(note, site.code)


def record_power(
    study: Study,
    compute: Compute,
    sources: PowerSources,
    powered: Sequence[Unit],
    *,
    on_reanalysis: bool = True,
    others: Mapping[str, str] | None = None,
) -> None:
    """`powered` are the units whose power came from `sources`; `others` gives any other unit's origin in words."""
    origins, by_curve = dict(others or {}), set()
    for code in (code for unit in powered for code in unit.codes):
        if own := sources.learnt.get(code):
            origins[code] = f"run {own.run}, learnt from {_BASES[own.basis]}"
        else:
            origins[code] = "the site's curve"
            by_curve.add(code)
    for code, reason in sources.passed_over.items():
        study.note(f"{reason}, so that is not used", code)
    _note_heights(study, powered, by_curve, on_reanalysis)
    if on_reanalysis and by_curve:
        for code in sorted(by_curve):
            study.note(BARE_CURVE, code)
        _note_bias(study, compute, powered, by_curve)
    study.attrs["power_sources"] = json.dumps(grouped(origins), ensure_ascii=False)
    study.attrs["power_runs"] = json.dumps(sorted({own.run for own in sources.of(powered).learnt.values()}))
