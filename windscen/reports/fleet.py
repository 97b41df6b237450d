"""The register of ONS's conjuntos and lone plants, for the index page."""

import json
from collections import Counter

import numpy as np
import pandas as pd

from windscen.errors import WindscenError
from windscen.inputs import fleet
from windscen.inputs.fleet import Site
from windscen.inputs.register import Listings, site_rows
from windscen.reports.language.phrases import Moment, Words, number, percent, say
from windscen.reports.parts import maps
from windscen.reports.parts.blocks import Cell, Colouring, Section, Table, Text
from windscen.reports.parts.places import place_of
from windscen.workspace import Workspace

_CAPACITY_FROM: dict[str, Words] = {
    "capacity-factor": "ONS",
    "siga": "SIGA",
    "plants": say("its plants"),
    "output": say("its peak output"),
}
_FIGURES = {"fit-power": "mean_capacity_factor", "curtailment": "share_lost"}
_HEADER = (
    say("Site"),
    say("Name"),
    say("Submarket"),
    say("Latitude"),
    say("Longitude"),
    "MW",
    say("Capacity from"),
    say("Plants"),
    say("Capacity factor"),
    say("Energy cut"),
    say("Ended"),
)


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


def _last_day(site: Site) -> Words:
    return "" if site.end is None else Moment(pd.Timestamp(site.end - 1, unit="s"), "date")


def _map(sites: list[Site], figures: dict[str, dict[str, float]]) -> maps.Map | None:
    factor, cut = (100 * np.array([own.get(site.code, np.nan) for site in sites]) for own in figures.values())
    colourings = [
        Colouring(say("Capacity factor (%)"), factor),
        Colouring(say("Energy cut (%)"), cut),
        Colouring(say("Submarket"), np.array([site.submarket for site in sites], str)),
    ]
    position = np.array([(site.longitude, site.latitude) for site in sites], float).reshape(-1, 2)
    capacity = np.array([site.capacity_mw for site in sites], float)
    return maps.map_of([place_of(site.code, site.name) for site in sites], position, capacity, colourings)


def overview(workspace: Workspace) -> tuple[maps.Map | None, list[Section]]:
    """Nothing for a workspace without ONS's generation."""
    with workspace.store.reading() as snapshot:
        if not (metered := Listings.load(snapshot).metered):
            return None, []
        register = fleet.load_sites(snapshot)
        sources = site_rows(snapshot).groupby("site")["source"].last().to_dict()
    units, _ = fleet.choose_units(register, metered, None, "site", "generation")
    sites = sorted((unit.members[0] for unit in units), key=lambda site: (site.has_ended, site.code))
    figures, plants = _latest_figures(workspace), Counter(site.conjunto for site in register.values())
    rows: list[list[Cell]] = [
        [
            site.code,
            site.name,
            site.submarket,
            number(site.latitude, 2),
            number(site.longitude, 2),
            number(site.capacity_mw),
            _CAPACITY_FROM.get(sources.get(site.code, ""), say("you")) if site.increments else "",
            number(plants[site.code], 0) if plants[site.code] else "",
            *(percent(figures[kind].get(site.code, np.nan)) for kind in _FIGURES),
            _last_day(site),
        ]
        for site in sites
    ]
    in_service = [site for site in sites if not site.has_ended]
    text = say(
        "In service: {count:,} conjuntos and lone plants, with {total:,.0f} MW of known capacity. "
        "The capacity factor is before cuts, and the energy cut is a share of what was available; "
        "each comes from the site's newest run.",
        count=len(in_service),
        total=sum(site.capacity_mw for site in in_service if site.increments),
    )
    return _map(in_service, figures), [Section(say("The fleet"), [Text(text), Table(_HEADER, rows)])]
