"""`export dessem`: a file for each choice of values, or a mapping table to confirm."""

import logging
from pathlib import Path

import pandas as pd
import xarray as xr

from windscen.clock import BRASILIA, parse_zone, to_local
from windscen.errors import WindscenError, require_range, some
from windscen.exports import choice, decks
from windscen.exports.dessem import mapping as mappings
from windscen.exports.dessem import proposal, renovaveis
from windscen.exports.dessem.renovaveis import HALF_HOUR, Deck
from windscen.exports.tables import csv_text
from windscen.inputs import fleet
from windscen.inputs.runs import require_kind, site_codes
from windscen.workspace import PathLike, Workspace

log = logging.getLogger(__name__)
_MEDIAN = choice.Choice(quantile=0.5)
_PROPOSAL = "mapping.csv"


def _in_brasilia(stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Decks keep Brasília's clock, whatever the workspace's zone."""
    return to_local(stamps, parse_zone(BRASILIA))


def _is_hourly(stamps: pd.DatetimeIndex) -> bool:
    return len(stamps) < 2 or stamps[1] - stamps[0] > HALF_HOUR


def _half_hours(table: pd.DataFrame) -> pd.DataFrame:
    if _is_hourly(table.index):
        table = pd.concat([table, table.shift(freq=HALF_HOUR)]).sort_index()
    table = table.set_axis(_in_brasilia(table.index))
    return table[~table.index.duplicated()]


def _by_plant(power: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """A half hour that one of a plant's sites lacks is missing, not the sum of the others."""
    missing = power.isna().astype(float) @ shares > 0
    return (power.fillna(0) @ shares).mask(missing)


def _targets(target: Path, chosen: list[choice.Choice], count: int) -> dict[Path, choice.Choice]:
    if len(chosen) == 1:
        return {target: chosen[0]}
    digits = len(str(count - 1))
    return {target.with_stem(f"{target.stem}-{one.scenario:0{digits}}"): one for one in chosen}


def _write_proposal(table: pd.DataFrame, target: Path, overwrite: bool, protected: list[Path | None]) -> list[Path]:
    written = decks.write_files({target: csv_text(table, header=True).encode("utf-8-sig")}, overwrite, protected)
    alone = table[table["match"] == "none"]
    sites, plants = alone[alone["site"] != ""], alone[alone["plant"] != ""]
    log.info(
        "Matched by name: %d. Unmatched: %d sites with %s MW on average, and %d wind plants with %s MW. "
        "Check every row, then give the file as --mapping",
        table["match"].str.startswith("name").sum(),
        len(sites),
        f"{sites['site_mean_mw'].sum():,.0f}",
        len(plants),
        f"{plants['plant_mean_mw'].sum():,.0f}",
    )
    return written


def _shares(deck: Deck, mean_mw: pd.Series, links: list[mappings.Link]) -> pd.DataFrame:
    shares = mappings.shares(deck, list(mean_mw.index), links)
    if shares.columns.empty:
        raise WindscenError(
            f"no plant in {deck.path} matches {some(mean_mw.index)} ({mean_mw.sum():,.0f} MW on average), as decks "
            "have codes of their own; --propose writes a table of likely matches, to check and give as --mapping"
        )
    mappings.warn_of_unmatched(deck, shares, mean_mw)
    return shares


def write(
    workspace: Workspace,
    run: xr.Dataset,
    out: Path,
    *,
    scenario: choice.Scenarios | None = None,
    scenarios: int | None = None,
    quantile: float | None = None,
    fleet_quantile: float | None = None,
    available: bool = False,
    deck: PathLike | None = None,
    mapping: PathLike | None = None,
    propose: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    require_kind(run, ["short"], "export dessem")
    if (mapping or propose) and not deck:
        raise WindscenError("a mapping ties sites to the plants of a deck; give that deck as --deck")
    if scenarios is not None:
        if (scenario, quantile, fleet_quantile) != (None, None, None):
            raise WindscenError("--scenarios writes the run's first scenarios; drop it, or the other choice of values")
        require_range("--scenarios", scenarios, 1, run.sizes["scenario"])
        scenario = range(scenarios)
    chosen = choice.choices(run, _MEDIAN, scenario=scenario, quantile=quantile, fleet_quantile=fleet_quantile)
    run = choice.with_power(run, "ingest curves, then draw it again")
    power = choice.power_of(run, available)
    source, target = decks.input_and_output(deck, out, renovaveis.FILE)
    targets = _targets(target, chosen, run.sizes["scenario"])
    if _is_hourly(run.indexes["time"]) and not propose:
        log.info("The run is hourly, so both half hours get the hour's power; --half-hourly draws them apart")
    if source is None:
        log.warning("buses are unknown, so there are no EOLICABARRA records; for a study with the network, give --deck")
        files = {path: renovaveis.new_file(run, _half_hours(one.table(power))) for path, one in targets.items()}
        return decks.write_files(files, overwrite)

    own_deck = Deck(source, _in_brasilia(run.indexes["time"])[0])
    table = Path(mapping).expanduser() if mapping else None
    with workspace.store.reading() as snapshot:
        register = fleet.load_sites(snapshot)
    sites = [register.get(code, fleet.Site(code)) for code in site_codes(run)]
    given = mappings.under_run_codes(mappings.read_links(table), sites) if table else []
    by_code = mappings.links_by_code(own_deck, sites, given)
    mean_mw = choice.Choice().table(power).mean()
    if propose:
        settled = {link: "given" for link in given if link.plant} | dict.fromkeys(by_code, "code")
        others = [site for code, site in register.items() if code not in mean_mw.index]
        proposed = proposal.propose(own_deck, sites, others, mean_mw, settled)
        return _write_proposal(proposed, out if target == out else out / _PROPOSAL, overwrite, [source])
    shares = _shares(own_deck, mean_mw, given + by_code)
    written_shares = shares.sum(axis=1).to_numpy()
    files = {
        path: own_deck.with_generation(_by_plant(_half_hours(one.table(power, written_shares)), shares))
        for path, one in targets.items()
    }
    return decks.write_files(files, overwrite, [source, table])
