"""Monthly scenarios as DECOMP's `renovaveis.csv`.

DECOMP's first month is weekly stages with one scenario each, which get the scenarios' mean. Each later
stage is a month with many scenarios, which get the run's first ones, in order.
"""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windscen.clock import When, parse_month
from windscen.errors import WindscenError, require_range, some
from windscen.exports import choice, decks, index
from windscen.exports.newave import load_blocks
from windscen.inputs.runs import require_kind, site_codes
from windscen.readers.tabular.headers import fold
from windscen.workspace import PathLike, Workspace

log = logging.getLogger(__name__)
FILE = "renovaveis.csv"
_GENERATION = "PEE-GER-PER-PAT-CEN"
_INDEX_KEYS = {
    "PEE-CAD": "PARQUE-EOLICO-EQUIVALENTE-CADASTRO",
    "PEE-CONFIG-PER": "PARQUE-EOLICO-EQUIVALENTE-CONFIGURACAO",
    "PEE-SUBM": "PARQUE-EOLICO-EQUIVALENTE-SUBMERCADO",
    "PEE-POT-INST-PER": "PARQUE-EOLICO-EQUIVALENTE-POTENCIA-INSTALADA",
    _GENERATION: "PARQUE-EOLICO-EQUIVALENTE-GERACAO-ESTOCASTICO",
}
_WEEKS = 5
_LOAD_BLOCKS = 3
_SCENARIOS = 116  # of the second month, in the official deck of January 2026


def _new_deck(run: xr.Dataset, scenarios: int) -> tuple[list[str], dict[int, list[int]]]:
    """A deck with one PEE per site and no generation yet, and each PEE's site."""
    lines, last = [], _WEEKS + 1
    for code, (name, market) in enumerate(
        zip(decks.deck_names(site_codes(run), 20, 20), decks.submarkets(run), strict=True), 1
    ):
        lines += [f"PEE-CAD;{code};{name}", f"PEE-CONFIG-PER;{code};1;{last};centralizado"]
        lines += [f"PEE-SUBM;{code};{decks.SUBMARKET_CODES[market]}", f"PEE-POT-INST-PER;{code};1;{last};99999"]
        lines += [
            f"{_GENERATION};{code};{stage};{stage};{block};{scenario};0"
            for stage in range(1, last + 1)
            for scenario in range(1, (scenarios if stage == last else 1) + 1)
            for block in range(1, _LOAD_BLOCKS + 1)
        ]
    lines.sort(key=lambda line: list(_INDEX_KEYS).index(line.partition(";")[0]))
    return [f"{line}\n" for line in lines], {row + 1: [row] for row in range(run.sizes["site"])}


def _sites_of_pees(run: xr.Dataset, records: list[list[str]], path: Path) -> dict[int, list[int]]:
    """A site goes to the PEE of its own name, else to its submarket's one wind PEE."""
    names = {int(record[1]): fold(record[2]) for record in records if record[0] == "PEE-CAD"}
    markets = {int(record[1]): int(record[2]) for record in records if record[0] == "PEE-SUBM"}
    found: dict[int, list[int]] = {}
    codes, summed = site_codes(run), set()
    for row, (code, plain, market) in enumerate(
        zip(codes, decks.deck_names(codes, 20, 20), decks.submarkets(run), strict=True)
    ):
        named = [pee for pee, name in names.items() if name in (fold(code), plain.lower())]
        pees = named or [
            pee
            for pee, name in names.items()
            if name.startswith("eol") and markets.get(pee) == decks.SUBMARKET_CODES[market]
        ]
        if len(pees) != 1:
            raise WindscenError(
                f"{path} has no PEE named {code}, nor exactly one wind PEE in {market}; "
                f"its PEEs are {some(names.values(), 10)}"
            )
        found.setdefault(pees[0], []).append(row)
        if not named:
            summed.add(pees[0])
    for pee in sorted(summed):
        log.warning(
            "PEE %d (%s) now holds the total of %s alone; the run should have all its farms",
            pee,
            names[pee],
            some(codes[row] for row in found[pee]),
        )
    return found


def _filled(
    lines: list[str], sites: dict[int, list[int]], run: xr.Dataset, first: int, patamar: Path | None
) -> list[str]:
    # The stage is a record's third field; load block, scenario and MW are its last three.
    own = {
        at: record
        for at, line in enumerate(lines)
        if (record := decks.fields(line.rstrip("; \r\n")))[0] == _GENERATION and int(record[1]) in sites
    }
    if bare := set(sites) - {int(record[1]) for record in own.values()}:
        raise WindscenError(
            f"the deck has no {_GENERATION} records for PEE {some(sorted(bare))}, so its stages are unknown"
        )
    branching = sorted({int(record[2]) for record in own.values() if int(record[-2]) > 1})
    # With one scenario throughout nothing branches, and the last stage is still the second month.
    monthly = branching or sorted({int(record[2]) for record in own.values()})[1:][-1:]
    months, needed = (
        run.indexes["time"][first : first + 1 + len(monthly)],
        max(int(record[-2]) for record in own.values()),
    )
    if len(months) <= len(monthly) or needed > run.sizes["scenario"]:
        raise WindscenError(
            f"the deck needs {1 + len(monthly)} months and {needed} scenarios, more than the run has from that month"
        )
    power = {
        pee: run["power_mw"].isel(site=rows).sel(time=months).sum("site").to_numpy() for pee, rows in sites.items()
    }
    markets = [decks.SUBMARKET_CODES[name] for name in decks.submarkets(run)]
    factors = {
        pee: load_blocks.wind_factors(patamar, markets[rows[0]], months) for pee, rows in sites.items() if patamar
    }
    blocks = max(int(record[-3]) for record in own.values())
    if other := [table.shape[1] for table in factors.values() if table.shape[1] != blocks]:
        raise WindscenError(f"{patamar} has {other[0]} load blocks and the DECOMP deck {blocks}; drop --patamar")
    filled = list(lines)
    for at, record in own.items():
        pee, stage, block, scenario = int(record[1]), int(record[2]), int(record[-3]), int(record[-2])
        month = int(np.searchsorted(monthly, stage, side="right"))
        value = power[pee][scenario - 1, month] if stage in branching else power[pee][:, month].mean()
        head = lines[at].rstrip("; \r\n").rpartition(";")[0]
        filled[at] = f"{head};{value * (factors[pee][month, block - 1] if patamar else 1):.2f}{decks.line_end(lines)}"
    return filled


def _index(target: Path, lines: list[str], source: Path | None) -> tuple[Path, list[str]] | None:
    """To go beside the file, so that DECOMP finds it: the deck's index, else one that is there, with its keys added."""
    in_place = decks.find_in(target.parent, index.FILE)
    of_deck = decks.find_in(source.parent, index.FILE) if source else None
    if in_place and of_deck and in_place.samefile(of_deck):
        log.warning("%s is the deck's, and is never changed; write to another folder to get one that fits", of_deck)
        return None
    if not (target.name.isascii() and target.name.isprintable()) or ";" in target.name or target == in_place:
        log.warning("no indices.csv was written, as it cannot name %s; call the file %s", target.name, FILE)
        return None
    base = of_deck or in_place
    existing = decks.read_records(base) if base else []
    kinds = {decks.fields(line)[0] for line in lines}
    files = {key: target.name for kind, key in _INDEX_KEYS.items() if kind in kinds}
    former = {name for key, name in index.entries(existing).items() if key in files}
    if dropped := former - {target.name, source.name if source else ""}:
        log.warning("indices.csv names %s in place of %s, whose plants DECOMP will not see", target.name, some(dropped))
    return in_place or target.with_name(of_deck.name if of_deck else index.FILE), index.merged(existing, files)


def write(
    _workspace: Workspace,
    run: xr.Dataset,
    out: Path,
    *,
    start: When | None = None,
    deck: PathLike | None = None,
    patamar: PathLike | None = None,
    scenarios: int | None = None,
    available: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    require_kind(run, ["monthly"], "export decomp")
    run = choice.with_power(run, "run `windscen ftm`, then draw it again")
    run = run.assign(power_mw=choice.power_of(run, available))
    months = run.indexes["time"]
    month: pd.Timestamp = parse_month(start, "--start") if start else months[0]
    if month not in months:
        raise WindscenError(f"--start is {month:%Y-%m} and the run covers {months[0]:%Y-%m} to {months[-1]:%Y-%m}")
    if deck and scenarios:
        raise WindscenError("the deck sets the number of scenarios; drop --scenarios")
    source, target = decks.input_and_output(deck, out, FILE)
    try:
        if source:
            lines = decks.read_records(source)
            sites = _sites_of_pees(run, [decks.fields(line) for line in lines], source)
        else:
            scenarios = min(run.sizes["scenario"], _SCENARIOS) if scenarios is None else scenarios
            require_range("--scenarios", scenarios, 1, run.sizes["scenario"])
            lines, sites = _new_deck(run, scenarios)
        lines = _filled(lines, sites, run, months.get_loc(month), Path(patamar).expanduser() if patamar else None)
    except (ValueError, IndexError) as error:
        raise WindscenError(f"{source} has a record that cannot be read ({error})") from None
    if not patamar:
        log.warning("no patamar.dat was given, so every load block has the month's mean (--patamar)")
    new_index = _index(target, lines, source)  # first, so that nothing is written if the old one cannot be read
    written = decks.write_files({target: lines}, overwrite, [source])
    if new_index:
        index.write(*new_index)
        log.info("%s points DECOMP to %s", new_index[0], target.name)
    return written  # without the index: callers unpack this one path
