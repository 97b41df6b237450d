"""What must change in a deck for NEWAVE to take equivalent farms in place of its fixed wind."""

import logging
from pathlib import Path

import xarray as xr

from windscen.errors import some
from windscen.exports import decks, index
from windscen.exports.newave import coverage, dger, load_blocks, non_simulated, sistema
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
_OLD_KEYS = "EOLICA-"  # of the wind format used until 2022


def without_old_keys(lines: list[str]) -> list[str]:
    return [line for line in lines if not decks.fields(line)[0].startswith(_OLD_KEYS)]


def switched_on(workspace: Workspace, run: xr.Dataset, folder: Path) -> dict[str, list[str]]:
    """The deck's files with the switch on, and no fixed wind in the run's submarkets. The others keep theirs."""
    general = decks.require_in(folder, dger.FILE)
    system = sistema.Sistema(decks.require_in(folder, sistema.FILE))
    patamar = load_blocks.Patamar(decks.require_in(folder, load_blocks.FILE))
    submarkets = sorted(set(decks.submarkets(run)))
    coverage.warn_of_missing_capacity(workspace, run, {name: system.wind(name) for name in submarkets})
    wind = [block for name in submarkets for block in system.blocks_of(name)]
    factors = filter(None, (patamar.block(block.submarket, block.number) for block in wind))
    files = {
        general.name: dger.with_wind_on(general),
        system.path.name: non_simulated.without(system.lines, wind),
        patamar.path.name: non_simulated.without(patamar.lines, factors),
    }
    log.info("The new deck has GERACAO EOLICA on, and no fixed wind in %s", some(submarkets))
    return files


def warn_of_what_is_left(run: xr.Dataset, folders: list[Path], keys: list[str]) -> None:
    """Without --ready, the user has these changes to make."""

    def find(name: str) -> Path | None:
        return next(filter(None, (decks.find_in(folder, name) for folder in folders)), None)

    if old := [key for key in index.entries(keys) if key.startswith(_OLD_KEYS)]:
        log.warning("indices.csv keeps keys of the wind format used until 2022 (%s); remove them", some(old))
    if path := find(sistema.FILE):
        system = sistema.Sistema(path)
        if twice := [name for name in sorted(set(decks.submarkets(run))) if system.wind(name).any()]:
            log.warning(
                "%s has wind (block EOL) in %s, which would count twice; --ready takes it out", path, some(twice)
            )
    else:
        log.warning("no sistema.dat was checked: remove its EOL blocks for these submarkets, or the wind counts twice")
    general = find(dger.FILE)
    if general and dger.wind_is_on(general) is False:
        log.warning("%s has GERACAO EOLICA at 0, so NEWAVE will ignore these files; --ready turns it on", general)
