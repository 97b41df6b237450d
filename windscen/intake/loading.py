"""The public ways to read files and frames: into a workspace, into memory, or only to look."""

import dataclasses
from typing import Any

from windscen.errors import WindscenError
from windscen.intake.ingestion import ingest_files
from windscen.intake.knowledge import informed
from windscen.intake.reading import Data, make_hints, read_data
from windscen.intake.receipts import Receipt, receipt_for
from windscen.settings import Settings, parse_settings
from windscen.workspace import PathLike, Workspace, in_memory


def ingest(
    workspace: Workspace,
    kind: str,
    *data: Data,
    site: str | None = None,
    timezone: str | None = None,
    height: float | None = None,
    column: str | None = None,
    source: str | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    issue: str | None = None,
    replace: bool = False,
    dry_run: bool = False,
) -> list[Receipt]:
    """Store files or pandas frames. The format is found from the content; if one fails, nothing is stored.

    Parameters
    ----------
    workspace
        Where to store them. Each file is also kept, untouched, in its `archive/`.
    kind
        The table: `sites`, `reanalysis`, `observations`, `forecasts`, `curves`, `monthly` or `inflows`;
        or `sintegre` for ONS's daily deck.
    *data
        Paths of files, or pandas frames.
    site
        The site of a file that names none, or the one site to take from a file that has several.
    timezone
        Zone of stamps that carry none, such as `UTC`, `UTC-3` or `America/Sao_Paulo`. By default the provider's
        convention, else the workspace's zone.
    height
        Height of the wind above ground, or the one level to take [m].
    column
        The column to read, where several could be meant.
    source
        A name to keep this reanalysis under, apart from the site's other sources.
    unit
        `m/s`, `km/h`, `knots`, `mph`, `MW`, `kW` or `W`, where the file does not say.
    decimal
        The decimal mark, `.` or `,`, where the numbers leave a doubt.
    date_order
        `dmy` or `mdy`, where the dates leave a doubt.
    issue
        The issue time of a forecast file that has none.
    replace
        For each of their sites, the files are the whole truth for the issues or period that they cover, and the
        stored rows that they lack are removed.
    dry_run
        Only say what would change.

    Returns
    -------
    list of Receipt
        One for each file: what was `read`, `assumed` and `dropped`, its `warnings`, how many stored values it
        `revised`, and whether it `changed` the store. With `replace`, or where an earlier reading of the same file
        is taken back, also its `changes` and `outdated_runs`.

    References
    ----------
    docs/guide/data.md gives the tables' columns and units, and docs/reference/formats.md the known formats.
    """
    options = {
        "site": site,
        "timezone": timezone,
        "height": height,
        "column": column,
        "source": source,
        "unit": unit,
        "decimal": decimal,
        "date_order": date_order,
        "issue": issue,
    }
    make_hints(kind, options, workspace.settings)
    if not data:
        raise WindscenError("give at least one file to ingest")
    items = [(item, None) for item in data]
    return ingest_files(workspace, kind, items, {**options, "replace": replace or None}, origin="user", dry_run=dry_run)


def inspect(
    file: PathLike,
    *,
    kind: str | None = None,
    workspace: Workspace | None = None,
    site: str | None = None,
    timezone: str | None = None,
    height: float | None = None,
    column: str | None = None,
    source: str | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    issue: str | None = None,
) -> Receipt:
    """Show how a file would be read. Nothing is stored, and no workspace is needed.

    Parameters
    ----------
    file
        Path of the file or deck.
    kind
        The table to read it as; by default the one that its content suggests.
    workspace
        Read it with this workspace's settings and sites.
    site, timezone, height, column, source, unit, decimal, date_order, issue
        What the file leaves unsaid, as for `ingest`; `height` is above ground [m].

    Returns
    -------
    Receipt
        What would be `read`, `assumed` and `dropped`, with `warnings`. For an archive, `members` lists each
        member's name, shape and meaning.

    References
    ----------
    docs/reference/formats.md lists the formats that are recognised.
    """
    options = {
        "site": site,
        "timezone": timezone,
        "height": height,
        "column": column,
        "source": source,
        "unit": unit,
        "decimal": decimal,
        "date_order": date_order,
        "issue": issue,
    }
    hints = make_hints(kind, options, workspace.settings if workspace else Settings())
    if workspace:
        with workspace.store.reading() as snapshot:
            hints = informed(hints, snapshot)
    return receipt_for(read_data(file, dataclasses.replace(hints, inspecting=True), None))


def from_tables(
    *,
    sites: Data | None = None,
    reanalysis: Data | None = None,
    observations: Data | None = None,
    forecasts: Data | None = None,
    curves: Data | None = None,
    monthly: Data | None = None,
    inflows: Data | None = None,
    settings: dict[str, Any] | None = None,
    **tables: Data,
) -> Workspace:
    """Make a workspace that lives in memory, from pandas frames or files.

    Parameters
    ----------
    sites
        The register: `site`, and optionally its position [degrees], `capacity_mw` [MW] and `hub_height_m` [m].
    reanalysis
        Hourly history: `site`, `time`, `wind_speed` [m/s].
    observations
        Measurements: `site`, `time`, and `wind_speed` [m/s] or `power_mw` [MW].
    forecasts
        `site`, `issue_time`, `time`, `member`, and `wind_speed` [m/s] or `power_mw` [MW].
    curves
        Power curves: `site`, `wind_speed` [m/s], `power_mw` [MW]; or ONS's logistic parameters.
    monthly
        Monthly means: `site`, `time`, `wind_speed` [m/s].
    inflows
        Monthly natural inflows: `post`, `time`, `flow_m3s` [m³/s].
    settings
        What `windscen.toml` would hold, as nested dictionaries.
    **tables
        Any other kind that `ingest` takes, such as `sintegre`.

    Returns
    -------
    Workspace
        Nothing of it is written to disk, and the runs made in it come back loaded.

    References
    ----------
    docs/guide/data.md gives each table's optional columns.
    """
    workspace = in_memory(parse_settings(settings or {}, "settings"))
    given = {
        "sites": sites,  # first, as the other tables are checked against it
        "reanalysis": reanalysis,
        "observations": observations,
        "forecasts": forecasts,
        "curves": curves,
        "monthly": monthly,
        "inflows": inflows,
        **tables,
    }
    for kind, data in given.items():
        if data is not None:
            ingest(workspace, kind, data)
    return workspace
