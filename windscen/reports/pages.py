"""The frame around every report. A new kind of page is one module and one line here."""

from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import xarray as xr

from windscen.compute.sharding import connect
from windscen.errors import WindscenError, require_choice, require_range
from windscen.inputs.fleet import load_sites
from windscen.reports import (
    after_cuts,
    backtest,
    clusters,
    curtailment,
    extension,
    fleet,
    ftm,
    guarantee,
    hourly,
    learnt_power,
    monthly,
    provenance,
    reduction,
    short,
)
from windscen.reports.language.phrases import say
from windscen.reports.language.translation import language_of
from windscen.reports.parts import maps, rendering
from windscen.reports.parts.blocks import Cell, Link, Page, Section, Table, Text, View
from windscen.reports.parts.context import Context, Kind
from windscen.settings import LANGUAGES
from windscen.workspace import PathLike, Workspace, open_run

PAGES: dict[str, Kind] = {
    "short": short.KIND,
    "hourly": hourly.KIND,
    "reduce": reduction.KIND,
    "monthly": monthly.KIND,
    "cluster": clusters.KIND,
    "ftm": ftm.KIND,
    "backtest": backtest.KIND,
    "extend": extension.KIND,
    "guarantee": guarantee.KIND,
    "fit-power": learnt_power.KIND,
    "curtailment": curtailment.KIND,
}
INDEX = "index.html"


def _group_views(context: Context, page: Page) -> list[View]:
    views = []
    for group, rows in context.groups.items():
        members = {context.places[row] for row in rows}
        listing = Table(page.sites.header, [row for row in page.sites.rows if row[0] in members])
        views.append(View(group, [*page.groups.get(group, ()), listing]))
    return views


def _map(context: Context, page: Page) -> maps.Map | None:
    with context.workspace.store.reading() as snapshot:
        register = load_sites(snapshot)
    position = maps.positions([place.code for place in context.places], register, context.settings.get("by", "site"))
    return maps.map_of(context.places, position, context.small["capacity_mw"].to_numpy(), page.colourings)


def _document(context: Context, kind: Kind) -> rendering.Document:
    page = after_cuts.added_to(kind.page(context), context)
    return rendering.Document(
        title=kind.title,
        subtitle=provenance.subtitle(context.run),
        synthetic=bool(context.run.attrs["synthetic_inputs"]),
        answer=page.answer,
        figures=page.figures,
        warnings=provenance.warnings(context.small),
        before=page.evidence,
        map=_map(context, page),
        views=[*page.views, *_group_views(context, page)],
        members={group: [context.places[row].code for row in rows] for group, rows in context.groups.items()},
        after=[Section(say("All sites"), [page.sites]), *page.details, *provenance.sections(context)],
    )


def report_path(workspace: Workspace, name: str) -> Path:
    return workspace.folder("reports") / f"{'run-' * (name.lower() == 'index')}{name}.html"


def report(
    workspace: Workspace,
    run: str | xr.Dataset,
    out: PathLike | None = None,
    *,
    risk: float | None = None,
    language: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Path:
    """Write a run's report as one interactive HTML page, which needs no network.

    Parameters
    ----------
    workspace
        The workspace that holds the run.
    run
        The run, or its name.
    out
        Where to write the page. By default it goes in the workspace's `reports/`, and the index there lists it.
    risk
        For a short-term run: the chance that reserve may fall short in a step, each way [0.001 to 0.49].
    language
        "en" for English or "pt" for Brazilian Portuguese. By default, the workspace's `language` setting.
    workers
        Start this many local Dask workers to summarise the scenarios.
    scheduler
        Or join the Dask cluster at this address.

    Returns
    -------
    pathlib.Path
        The page.
    """
    require_choice("--language", language := language or workspace.settings.language, LANGUAGES)
    if risk is not None:
        require_range("--risk", risk, 0.001, 0.49)
        reserve = workspace.settings.reserve.model_copy(update={"risk": risk})
        workspace = replace(workspace, settings=workspace.settings.model_copy(update={"reserve": reserve}))
    dataset = open_run(workspace, run)
    target = report_path(workspace, dataset.attrs["name"]) if out is None else Path(out).expanduser()
    if target.suffix.lower() not in (".html", ".htm"):
        raise WindscenError(f"{target} would hold a web page; end its name with .html")
    kind = PAGES[dataset.attrs["kind"]]
    with connect(workspace, workers, scheduler, kind.cost_s(workspace, dataset) if kind.cost_s else 0) as compute:
        document = _document(Context(workspace, dataset, compute), kind)
    rendering.write(target, document, language_of(language))
    if out is None:
        write_index(workspace)
    return target


def write_index(workspace: Workspace) -> Path:
    """One page that links to every report, newest first within each kind."""
    reported = []
    for name in workspace.runs.names():
        if report_path(workspace, name).exists():
            try:
                reported.append((name, workspace.runs.attrs(name)))
            except WindscenError:  # `check` reports a damaged run
                continue
    rows: dict[str, list[list[Cell]]] = {kind: [] for kind in PAGES}
    for name, attrs in sorted(reported, key=lambda run: run[1]["created"], reverse=True):
        link = Link(name, quote(report_path(workspace, name).name))
        rows[attrs["kind"]].append([link, attrs["method"], provenance.moment(attrs["created"])])
    header = [say("Run"), say("Method"), say("Made (UTC)")]
    sections = [Section(PAGES[kind].title, [Table(header, listed)]) for kind, listed in rows.items() if listed]
    folder, (fleet_map, register) = workspace.folder("reports"), fleet.overview(workspace)
    document = rendering.Document(
        title=say("Reports"),
        subtitle=folder.parent.name,
        synthetic=workspace.settings.synthetic,
        before=sections or [Section(say("No reports"), [Text(say("None yet."))])],
        map=fleet_map,
        after=register,
    )
    rendering.write(folder / INDEX, document, language_of(workspace.settings.language))
    return folder / INDEX
