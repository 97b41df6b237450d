"""A monthly run as the fixed wind of a NEWAVE deck, which is how official decks carry it."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windscen.errors import WindscenError, some
from windscen.exports import choice, decks
from windscen.exports.newave import block_calendar, coverage, dger, load_blocks, sistema
from windscen.inputs.runs import require_kind
from windscen.workspace import Workspace

log = logging.getLogger(__name__)
_BRASILIA_OFFSET = pd.Timedelta(hours=-3)  # a synthetic year has no summer time
_DURATION_GAP = 0.02  # of a month; one holiday more or less moves a block by up to 0.016


def _span(months: pd.DatetimeIndex) -> str:
    return f"{months.min():%Y-%m} to {months.max():%Y-%m}"


def _by_submarket(run: xr.Dataset, power: xr.DataArray) -> xr.DataArray:
    """With the submarkets in the place of the sites."""
    names = np.array(decks.submarkets(run))
    totals = [power.isel(site=names == name).sum("site", skipna=False) for name in np.unique(names)]
    return xr.concat(totals, pd.Index(np.unique(names), name="site")).compute(scheduler="synchronous")


def _months_to_write(deck: sistema.Sistema, megawatts: pd.DataFrame) -> dict[str, pd.DatetimeIndex]:
    in_deck = {name: months for name in megawatts if len(months := deck.wind(name).index)}
    if not in_deck:
        raise WindscenError(
            f"{deck.path} has no wind block (3, EOL) in {some(megawatts)}; give a deck that carries wind as fixed MW, "
            "or export an ftm run"
        )
    if absent := [name for name in megawatts if name not in in_deck]:
        log.warning("%s has no wind block (3, EOL) in %s, so that wind is left out", deck.path, some(absent))
    found = {}
    for name, months in in_deck.items():
        found[name] = months.intersection(megawatts[name].dropna().index)
        if found[name].empty:
            raise WindscenError(
                f"the deck's wind runs from {_span(months)}, and the run from {_span(megawatts.index)}; "
                "draw the months that the deck needs, with --months or --fit-to"
            )
        if len(found[name]) < len(months):
            log.warning(
                "the run covers only part of the deck's years in %s, %s of %s; the other months keep the deck's wind",
                name,
                _span(found[name]),
                _span(months),
            )
    return found


def _day_profiles(hourly: xr.Dataset, available: bool) -> dict[str, np.ndarray]:
    require_kind(hourly, ["hourly"], "--hourly")
    hourly = choice.with_power(hourly, "ingest curves, then draw it again")

    def mean_year(power: xr.DataArray) -> pd.DataFrame:
        by_site = choice.Choice().table(power).shift(freq=_BRASILIA_OFFSET)
        return by_site.T.groupby(decks.submarkets(hourly)).sum().T

    power = choice.power_of(hourly, available)
    before_cuts = mean_year(hourly["power_mw"])
    written = before_cuts if power.name == "power_mw" else mean_year(power)
    return {name: block_calendar.day_profiles(before_cuts[name], written[name]) for name in written}


def _with_factors(
    path: Path,
    deck: sistema.Sistema,
    months: dict[str, pd.DatetimeIndex],
    profiles: dict[str, np.ndarray],
    calendar: block_calendar.Calendar,
) -> list[str]:
    patamar = load_blocks.Patamar(path)
    if patamar.count != calendar.count:
        raise WindscenError(
            f"{path} has {patamar.count} load blocks and the calendar {calendar.count}; "
            "give the deck's own as [[load_blocks.seasons]] in windscen.toml"
        )
    if not set(months) & set(profiles):
        raise WindscenError(f"the hourly run has no site in {some(months)}; give one that has, or drop --hourly")
    durations = patamar.durations()
    needed = sorted({month for own in months.values() for month in own})
    if unknown := [f"{month:%Y-%m}" for month in needed if month not in durations]:
        raise WindscenError(f"{path} has no durations for {some(unknown)}, which {deck.path.name} has; add them")
    gaps = {month: np.abs(calendar.durations(month) - durations[month]).max() for month in needed}
    if off := [f"{month:%Y-%m}" for month, gap in gaps.items() if gap > _DURATION_GAP]:
        log.warning(
            "the calendar does not give the deck's load-block durations in %s, so it is not the deck's calendar; "
            "set [[load_blocks.seasons]] in windscen.toml",
            some(off, 3),
        )
    for name, own in months.items():
        (wind,) = deck.blocks_of(name)
        block = patamar.block(wind.submarket, wind.number)
        if block is None:
            raise WindscenError(f"{path} has no factors for block {wind.number} of {name}, which {deck.path.name} has")
        if name not in profiles:
            log.warning("the hourly run has no site in %s, which keeps the deck's load-block factors", name)
            continue
        factors = {month: calendar.factors(month, profiles[name][month.month - 1], durations[month]) for month in own}
        patamar.set_factors(block, factors)
    return patamar.lines


def files(
    workspace: Workspace,
    run: xr.Dataset,
    folder: Path,
    chosen: choice.Choice,
    hourly: xr.Dataset | None,
    available: bool,
) -> dict[str, list[str]]:
    """The deck's files that change, under the deck's own names."""
    run = choice.with_power(run, "run `windscen ftm`, then draw it again")
    deck = sistema.Sistema(decks.require_in(folder, sistema.FILE))
    power = _by_submarket(run, choice.power_of(run, available))
    megawatts, expected = chosen.table(power), choice.Choice().table(power)
    months = _months_to_write(deck, megawatts)
    before = {name: deck.wind(name) for name in months}
    coverage.warn_of_missing_capacity(workspace, run, before)
    for name, own in months.items():
        coverage.warn_of_low_mean(name, before[name], expected.loc[own, name])
        deck.set_wind(name, megawatts.loc[own, name])
    general = decks.find_in(folder, dger.FILE)
    if general and dger.wind_is_on(general):
        log.warning("%s has GERACAO EOLICA on, so wind that its equivalent farms also hold counts twice", general)
    changed = {deck.path.name: deck.lines}
    if hourly is not None:
        path = decks.require_in(folder, load_blocks.FILE)
        calendar = block_calendar.Calendar(workspace.settings.load_blocks)
        changed[path.name] = _with_factors(path, deck, months, _day_profiles(hourly, available), calendar)
    return changed
