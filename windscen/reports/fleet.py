"""The register of ONS's conjuntos and lone plants, for the index page."""

import json
from collections import Counter

import pandas as pd

from windscen.errors import WindscenError
from windscen.inputs import fleet
from windscen.inputs.fleet import Site
from windscen.inputs.register import Listings, site_rows
from windscen.reports.parts.blocks import Section, Table, Text, number, percent
from windscen.workspace import Workspace

_CAPACITY_FROM = {"capacity-factor": "ONS", "siga": "SIGA", "plants": "its plants", "output": "its peak output"}
_FIGURES = {"fit-power": "mean_capacity_factor", "curtailment": "share_lost"}


def _latest_figures(workspace: Workspace) -> dict[str, dict[str, float]]:
    """For each kind of run, each site's figure in the newest run that has it."""
    runs = []
    for name in workspace.runs.names():
        try:
            attrs = workspace.runs.attrs(name)
            if attrs["kind"] in _FIGURES and json.loads(attrs["settings"]).get("by", "site") == "site":
                values = workspace.runs.open(name)[_FIGURES[attrs["kind"]]].to_series().to_dict()
                runs.append((attrs["created"], attrs["kind"], values))
        except WindscenError:  # `check` reports a damaged run
            continue
    figures: dict[str, dict[str, float]] = {kind: {} for kind in _FIGURES}
    for _, kind, values in sorted(runs, key=lambda run: run[0]):
        figures[kind] |= values
    return figures


def _last_day(site: Site) -> str:
    return "" if site.end is None else f"{pd.Timestamp(site.end - 1, unit='s'):%Y-%m-%d}"


def sections(workspace: Workspace) -> list[Section]:
    """None for a workspace without ONS's generation."""
    with workspace.store.reading() as snapshot:
        if not (metered := Listings.load(snapshot).metered):
            return []
        register = fleet.load_sites(snapshot)
        sources = site_rows(snapshot).groupby("site")["source"].last().to_dict()
    units, _ = fleet.choose_units(register, metered, None, "site", "generation")
    sites = sorted((unit.members[0] for unit in units), key=lambda site: (site.has_ended, site.code))
    figures, plants = _latest_figures(workspace), Counter(site.conjunto for site in register.values())
    rows = [
        [
            site.code,
            site.name,
            site.submarket,
            number(site.latitude, 2),
            number(site.longitude, 2),
            number(site.capacity_mw),
            _CAPACITY_FROM.get(sources.get(site.code, ""), "you") if site.increments else "",
            plants[site.code] or "",
            *(percent(figures[kind].get(site.code, float("nan"))) for kind in _FIGURES),
            _last_day(site),
        ]
        for site in sites
    ]
    header = ["Site", "Name", "Submarket", "Latitude", "Longitude", "MW", "Capacity from", "Plants"]
    header += ["Capacity factor", "Energy cut", "Ended"]
    in_service = [site for site in sites if not site.has_ended]
    total = sum(site.capacity_mw for site in in_service if site.increments)
    text = (
        f"In service: {len(in_service):,} conjuntos and lone plants, with {total:,.0f} MW of known capacity. "
        "The capacity factor is before cuts, and the energy cut is a share of what was available; "
        "each comes from the site's newest run."
    )
    return [Section("The fleet", [Text(text), Table(header, rows)])]
