"""One scenario or quantile of a short-term run as DESSEM's `renovaveis.dat`."""

import logging
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windscen.clock import parse_zone, to_local
from windscen.errors import WindscenError, require_range, some
from windscen.exports import decks
from windscen.inputs.runs import require_kind
from windscen.readers.tabular.headers import fold
from windscen.workspace import PathLike, Workspace

log = logging.getLogger(__name__)
FILE = "renovaveis.dat"
_GENERATION = "EOLICA-GERACAO"
_HALF_HOUR = pd.Timedelta("30min")


@dataclass(frozen=True)
class _Interval:
    line: int
    start: pd.Timestamp
    end: pd.Timestamp
    megawatts: str


def _chosen_power(run: xr.Dataset, scenario: int | None, quantile: float | None) -> pd.DataFrame:
    """A column per site, by local half hour."""
    if scenario is not None and quantile is not None:
        raise WindscenError("give --scenario or --quantile, not both")
    if scenario is not None:
        require_range("--scenario", scenario, 0, run.sizes["scenario"] - 1)
        power = run["power_mw"].isel(scenario=scenario)
    else:
        require_range("--quantile", quantile := 0.5 if quantile is None else quantile, 0, 1)
        power = run["power_mw"].chunk(scenario=-1).quantile(quantile, "scenario", skipna=False)
    table = power.load(scheduler="synchronous").transpose("time", "site").to_pandas()
    if len(table) < 2 or table.index[1] - table.index[0] > _HALF_HOUR:
        log.info("The run is hourly, so both half hours get the hour's power; --half-hourly draws them apart")
        table = pd.concat([table, table.shift(freq=_HALF_HOUR)]).sort_index()
    table.index = to_local(table.index, parse_zone(run.attrs["timezone"]))
    return table[~table.index.duplicated()]


def _record(code: int, start: pd.Timestamp, end: pd.Timestamp, megawatts: str, ending: str) -> str:
    stamps = "".join(f"{stamp.day:2} ;{stamp.hour:2} ;{stamp.minute // 30} ;" for stamp in (start, end))
    return f"{_GENERATION} ;{code:5} ;{stamps}{megawatts:>10} ;{ending}"


def _records(code: int, power: pd.Series, ending: str) -> list[str]:
    return [_record(code, start, start + _HALF_HOUR, f"{value:.2f}", ending) for start, value in power.dropna().items()]


def _new_deck(run: xr.Dataset, power: pd.DataFrame) -> list[str]:
    names = decks.deck_names(decks.site_codes(run), 40, 40)
    lines = [f"EOLICA ;{code:5} ;{name:40} ;      9999 ;1.0 ;0;\n" for code, name in enumerate(names, 1)]
    lines += [f"EOLICASUBM ;{code:5} ;{market:2} ;\n" for code, market in enumerate(decks.submarkets(run), 1)]
    log.warning("buses are unknown, so there are no EOLICABARRA records; for a study with the network, give --deck")
    return lines + [line for code, site in enumerate(power, 1) for line in _records(code, power[site], "\n")]


def _plants_of_sites(sites: list[str], records: list[list[str]]) -> dict[str, list[int]]:
    """A plant is the site's if its name starts with the site's code, or its number is that code."""
    plants = {
        int(record[1]): fold(record[2])
        for record in records
        if record[0] == "EOLICA" and not record[2].endswith(("_UFV", "_UHE", "_UTE"))
    }
    found = {}
    for site, plain in zip(sites, decks.deck_names(sites, 40, 40), strict=True):
        codes = [
            code
            for code, name in plants.items()
            if {fold(site), plain.lower()} & {name, name.partition("_")[0].strip(), str(code)}
        ]
        if codes:
            found[site] = codes
    return found


def _intervals(records: list[list[str]], near: pd.Timestamp) -> dict[int, list[_Interval]]:
    """The deck gives only days of the month; each is taken as the one nearest to `near`."""
    dates = {
        (near + pd.Timedelta(days=shift)).day: near + pd.Timedelta(days=shift)
        for shift in sorted(range(-20, 21), key=abs, reverse=True)
    }
    found = defaultdict(list)
    for at, record in enumerate(records):
        if record[0] == _GENERATION:
            start, end = (
                dates[int(day)] + (2 * int(hour or 0) + int(half or 0)) * _HALF_HOUR
                for day, hour, half in (record[2:5], record[5:8])
            )
            found[int(record[1])].append(_Interval(at, start, end, record[8]))
    return found


def _into_deck(lines: list[str], power: pd.DataFrame, path: Path) -> list[str]:
    records, ending = [decks.fields(line) for line in lines], decks.line_end(lines)
    plants, intervals = _plants_of_sites(list(power), records), _intervals(records, power.index[0].normalize())
    if not plants:
        raise WindscenError(f"no plant in {path} has the number, or a name that starts with the code, of {some(power)}")
    if absent := [site for site in power if site not in plants]:
        log.warning("%s has no plant for %s, left out", path, some(absent))
    replaced: dict[int, list[str]] = {}
    for site, codes in plants.items():
        # A site on several buses is shared out as the deck's own generation is.
        energy = np.array(
            [
                sum(float(one.megawatts or 0) * ((one.end - one.start) / _HALF_HOUR) for one in intervals[code])
                for code in codes
            ]
        )
        for code, share in zip(
            codes, energy / energy.sum() if energy.sum() else np.full(len(codes), 1 / len(codes)), strict=True
        ):
            own = share * power[site].dropna()
            for one in intervals[code]:
                if len(inside := own[(own.index >= one.start) & (own.index < one.end)]):
                    # Intervals must meet, so a half hour that the run lacks keeps the deck's value.
                    inside = inside.asfreq(_HALF_HOUR, fill_value=float(one.megawatts or 0))
                    before, after = (one.start, inside.index[0]), (inside.index[-1] + _HALF_HOUR, one.end)
                    head, tail = (
                        [_record(code, *span, one.megawatts, ending)] * (span[0] < span[1]) for span in (before, after)
                    )
                    replaced[one.line] = head + _records(code, inside, ending) + tail
    if not replaced:
        raise WindscenError(
            f"the days of {path} do not meet the run's, {power.index[0]:%d %b} to {power.index[-1]:%d %b}"
        )
    return [new for at, line in enumerate(lines) for new in replaced.get(at, [line])]


def write(
    _workspace: Workspace,
    run: xr.Dataset,
    out: Path,
    *,
    scenario: int | None = None,
    quantile: float | None = None,
    deck: PathLike | None = None,
    overwrite: bool = False,
) -> list[Path]:
    require_kind(run, ["short"], "export dessem")
    run = decks.with_power(run, "ingest curves, then draw it again")
    power, (source, target) = (
        _chosen_power(run, scenario, quantile),
        decks.input_and_output(deck, out, FILE),
    )
    try:
        lines = _into_deck(decks.read_lines(source), power, source) if source else _new_deck(run, power)
    except (ValueError, IndexError, KeyError) as error:
        raise WindscenError(f"{source} has a record that cannot be read ({error})") from None
    return decks.write_files({target: lines}, overwrite, [source])
