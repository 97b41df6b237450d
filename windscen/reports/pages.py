"""The frame around every report, and the index over them. A new kind of page is one module and one line here."""

import json
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.parse import quote

import jinja2
import xarray as xr

import windscen
from windscen.compute.sharding import connect
from windscen.errors import WindscenError, require_range, some
from windscen.files import drafted
from windscen.methods import methods_of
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
    reduction,
    short,
)
from windscen.reports.parts.blocks import Link, Section, Table, Text
from windscen.reports.parts.context import Context
from windscen.studies.study import grouped
from windscen.workspace import PathLike, Workspace, open_run

PAGES: dict[str, ModuleType] = {
    "short": short,
    "hourly": hourly,
    "reduce": reduction,
    "monthly": monthly,
    "cluster": clusters,
    "ftm": ftm,
    "backtest": backtest,
    "extend": extension,
    "guarantee": guarantee,
    "fit-power": learnt_power,
    "curtailment": curtailment,
}
INDEX = "index.html"


def _write(target: Path, title: str, subtitle: str, synthetic: bool, sections: list[Section]) -> Path:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("windscen.reports"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    anchors = {section.title: number for number, section in enumerate(section for section in sections if section.site)}
    page = environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        synthetic=synthetic,
        sections=sections,
        anchors=anchors,
        version=windscen.__version__,
    )
    with drafted(target, overwrite=True) as draft:
        draft.write_text(page, "utf-8")
    return target


def _caveats(attrs: dict[str, Any]) -> list[Section]:
    rows = [
        [some(sites, 30), f"Left out: {reason}"] for reason, sites in grouped(json.loads(attrs["left_out"])).items()
    ]
    rows += [[some(sites, 30) or "all", text] for text, sites in json.loads(attrs["notices"]).items()]
    return [Section("Notices", [Table(["Sites", "Notice"], rows)])] if rows else []


def _provenance(attrs: dict[str, Any]) -> Section:
    recorded = {key: attrs[key] for key in ("name", "method", "created", "windscen_version", "fingerprint")}
    rows = [[key, str(value)] for key, value in (recorded | json.loads(attrs["settings"])).items() if value is not None]
    about = [Text(f"Method {method.name}. {method.about}") for method in methods_of(attrs["kind"], attrs["method"])]
    for origin, sites in json.loads(attrs.get("power_sources", "{}")).items():
        about.append(Text(f"Power from {origin}: {some(sites, 30)}."))
    return Section("How this run was made", [*about, Table(["Setting", "Value"], rows)])


def report_path(workspace: Workspace, name: str) -> Path:
    return workspace.folder("reports") / f"{'run-' * (name.lower() == 'index')}{name}.html"


def report(
    workspace: Workspace,
    run: str | xr.Dataset,
    out: PathLike | None = None,
    *,
    risk: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Path:
    """Write a run's report as one self-contained HTML page.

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
    workers
        Start this many local Dask workers to draw the plots.
    scheduler
        Or join the Dask cluster at this address.

    Returns
    -------
    pathlib.Path
        The page.
    """
    if risk is not None:
        require_range("--risk", risk, 0.001, 0.49)
        reserve = workspace.settings.reserve.model_copy(update={"risk": risk})
        workspace = replace(workspace, settings=workspace.settings.model_copy(update={"reserve": reserve}))
    dataset = open_run(workspace, run)
    attrs, sites = dataset.attrs, dataset.sizes["site"]
    target = report_path(workspace, attrs["name"]) if out is None else Path(out).expanduser()
    if target.suffix.lower() not in (".html", ".htm"):
        raise WindscenError(f"{target} would hold a web page; end its name with .html")
    page = PAGES[attrs["kind"]]
    with connect(workspace, workers, scheduler, sites * page.SECONDS_PER_SITE) as compute:
        context = Context(workspace, dataset, compute)
        own = page.sections(context)
    facts = [attrs["name"], f"method {attrs['method']}", f"{sites:,} site{'s' * (sites > 1)}"]
    facts += [f"{dataset.sizes['scenario']:,} scenarios"] if "scenario" in dataset.sizes else []
    facts += [f"issued {attrs['issue_time']}"] if "issue_time" in attrs else []
    sections = [own[0], *_caveats(attrs), *after_cuts.sections(context), *own[1:], _provenance(attrs)]
    _write(target, page.TITLE, " · ".join(facts), bool(attrs["synthetic_inputs"]), sections)
    if out is None:
        write_index(workspace)
    return target


def write_index(workspace: Workspace) -> Path:
    """One page that links to every report, newest first within each kind."""
    rows: dict[str, list[list[Any]]] = {kind: [] for kind in PAGES}
    for name in workspace.runs.names():
        if (page := report_path(workspace, name)).exists():
            try:
                attrs = workspace.runs.attrs(name)
            except WindscenError:  # `check` reports a damaged run
                continue
            rows[attrs["kind"]].append([Link(name, quote(page.name)), attrs["method"], attrs["created"]])
    sections = [
        Section(
            PAGES[kind].TITLE,
            [Table(["Run", "Method", "Made (UTC)"], sorted(listed, key=lambda row: row[2], reverse=True))],
        )
        for kind, listed in rows.items()
        if listed
    ]
    sections += fleet.sections(workspace)
    folder = workspace.folder("reports")
    return _write(
        folder / INDEX,
        "Reports",
        folder.parent.name,
        workspace.settings.synthetic,
        sections or [Section("No reports", [Text("None yet.")])],
    )
