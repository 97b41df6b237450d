"""`export newave`: the kind of run decides the route."""

import logging
from pathlib import Path

import pandas as pd
import xarray as xr

from windscen.clock import When, parse_month
from windscen.errors import WindscenError, require_range, some
from windscen.exports import choice, decks, index
from windscen.exports.newave import dger, equivalent_farms, fixed_wind, load_blocks, switch
from windscen.inputs.runs import require_kind
from windscen.workspace import PathLike, Workspace, open_run

log = logging.getLogger(__name__)
_USUAL_MONTHS = 120  # five years of study and five after it


def _refuse(flags: dict[str, object], kind: str) -> None:
    if given := [flag for flag, value in flags.items() if value is not None and value is not False]:
        raise WindscenError(f"{given[0]} does not apply to newave from a run of kind {kind}")


def _deck_folder(deck: PathLike, out: Path) -> Path:
    folder = Path(deck).expanduser()
    if not folder.is_dir():
        raise WindscenError(f"--deck {folder} is not a folder; give the folder of the NEWAVE deck")
    if out.is_dir() and out.samefile(folder):
        raise WindscenError(
            f"{out} is the deck that is being read, and is never changed; choose another place to write"
        )
    return folder


def _horizon(folder: Path | None, start: When | None, months: int, ready: bool) -> pd.DatetimeIndex:
    require_range("--months", months, 1, 1200)
    first = None if start is None else parse_month(start, "--start")
    if folder and ready:
        study = dger.study_months(decks.require_in(folder, dger.FILE))
        if first not in (None, study[0]) or months not in (_USUAL_MONTHS, len(study)):
            raise WindscenError(
                f"with --ready the deck sets the months, {len(study)} from {study[0]:%Y-%m}; drop --start and --months"
            )
        return study
    if first is None:
        general = decks.find_in(folder, dger.FILE) if folder else None
        if general is None:
            raise WindscenError("give the study's first month, as in --start 2026-01")
        first = dger.study_months(general)[0]
    return pd.date_range(first, periods=months, freq="MS", unit="s")


def _rest_of_deck(folder: Path, out: Path, written: list[str]) -> dict[str, Path]:
    """The deck's files that are copied as they are."""
    paths = [path for path in sorted(folder.iterdir()) if path.resolve() != out.resolve()]
    if folders := [path.name for path in paths if path.is_dir()]:
        log.warning("the deck's folders are not copied: %s", some(folders))
    taken = {name.lower() for name in written}
    return {path.name: path for path in paths if path.is_file() and path.name.lower() not in taken}


def _write_folder(
    changed: dict[str, list[str]], folder: Path | None, out: Path, *, whole: bool, overwrite: bool
) -> list[Path]:
    copied = _rest_of_deck(folder, out, list(changed)) if folder and whole else {}
    contents: dict[str, list[str] | Path] = {**changed, **copied}
    protected = list(folder.iterdir()) if folder else []
    return decks.write_files({out / name: content for name, content in contents.items()}, overwrite, protected)


def _write_equivalent_farms(
    workspace: Workspace,
    run: xr.Dataset,
    folder: Path | None,
    out: Path,
    months: pd.DatetimeIndex,
    *,
    patamar: PathLike | None,
    ready: bool,
    overwrite: bool,
) -> list[Path]:
    source = folder or out
    factors = Path(patamar).expanduser() if patamar else decks.find_in(source, load_blocks.FILE)
    files = equivalent_farms.files(workspace, run, months, factors)
    in_place = decks.find_in(out, index.FILE)
    own_index = decks.find_in(source, index.FILE) or in_place
    existing = decks.read_records(own_index) if own_index else []
    equivalent_farms.warn_of_lost_farms(run, source, existing)
    if ready:
        files |= switch.switched_on(workspace, run, source)
        keys = index.merged(switch.without_old_keys(existing), equivalent_farms.INDEX)
        files[own_index.name if own_index else index.FILE] = keys
        return _write_folder(files, folder, out, whole=True, overwrite=overwrite)
    switch.warn_of_what_is_left(run, [source, *([factors.parent] if factors else [])], existing)
    written = _write_folder(files, folder, out, whole=False, overwrite=overwrite)
    return written + index.write(in_place or out / index.FILE, index.merged(existing, equivalent_farms.INDEX))


def write(
    workspace: Workspace,
    run: xr.Dataset,
    out: Path,
    *,
    start: When | None = None,
    months: int = _USUAL_MONTHS,
    deck: PathLike | None = None,
    patamar: PathLike | None = None,
    scenario: choice.Scenarios | None = None,
    fleet_quantile: float | None = None,
    hourly: str | xr.Dataset | None = None,
    available: bool = False,
    ready: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    require_kind(run, ["monthly", "ftm"], "export newave")
    folder = _deck_folder(deck, out) if deck else None
    if run.attrs["kind"] == "ftm":
        of_scenarios = {"--scenario": scenario, "--fleet-quantile": fleet_quantile}
        _refuse(of_scenarios | {"--hourly": hourly, "--available": available}, "ftm")
        if ready and folder is None:
            raise WindscenError("--ready makes a whole deck from another; give that one as --deck")
        horizon = _horizon(folder, start, months, ready)
        return _write_equivalent_farms(
            workspace, run, folder, out, horizon, patamar=patamar, ready=ready, overwrite=overwrite
        )
    _refuse({"--start": start, "--months": months != _USUAL_MONTHS, "--patamar": patamar}, "monthly")
    if folder is None:
        raise WindscenError("a monthly run goes into a deck's SISTEMA.DAT; give the deck's folder as --deck")
    chosen = choice.choices(run, choice.Choice(), scenario=scenario, fleet_quantile=fleet_quantile)
    years = None if hourly is None else open_run(workspace, hourly)
    files = fixed_wind.files(workspace, run, folder, choice.only_one(chosen, "newave"), years, available)
    return _write_folder(files, folder, out, whole=ready, overwrite=overwrite)
