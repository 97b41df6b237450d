"""The checks that every reader's rows pass before they are stored, whatever the format."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from windscen import frames
from windscen.errors import some
from windscen.readers.base import Hints, NoWind, Reading, Rows, Unreadable
from windscen.readers.checks import register_checks, sampling
from windscen.schema import COLUMNS, TABLES, Table

MAX_SPEED = 75.0  # m/s; above any mean wind that a turbine site has recorded
_CALIBRATION_NOISE = -0.5  # m/s; anemometer offsets give small negative speeds in a calm
_IMPLAUSIBLE_MEAN_SPEED = 25.0
_SUSPICIOUS_MEAN_SPEED = 15.0
_BLOCK_ROWS = 2_000_000
_MAIN_VALUES = ("wind_speed", "power_mw", "flow_m3s", "curtailed", "weight", "alpha")


def check(reading: Reading, hints: Hints) -> Reading:
    dropped: Counter[str] = Counter()
    aliases = hints.aliases | reading.aliases
    if hints.site is not None:
        hints = replace(hints, site=aliases.get(hints.site, hints.site))
        reading.withdrawals = [
            replace(one, keys=one.keys[one.keys["site"] == hints.site]) for one in reading.withdrawals
        ]
    pending, reading.rows = _joined(reading.rows), []
    while pending:  # popping lets a large frame go once its blocks are made
        rows = pending.pop(0)
        table = TABLES[rows.table]
        frame = _of_chosen_site(_under_site_codes(rows.frame, aliases), hints, dropped)
        for block in _blocks(frame, table):
            block = _check_block(frames.conform(block, table).set_axis(block.index), table, hints, reading, dropped)
            if len(block):
                reading.rows.append(replace(rows, frame=block.reset_index(drop=True)))
    for what, count in dropped.items():
        reading.drop(count, what)
    describes_only = not reading.withdrawals and reading.kinds  # a register, not a series that came out empty
    has_values = any(rows.table not in ("groups", "listings") for rows in reading.rows)
    if not (has_values or describes_only or (hints.inspecting and reading.members)):
        causes = f" ({'; '.join(reading.dropped)})" if reading.dropped else ""
        raise NoWind(f"it holds no usable values: every speed or power in it is missing or invalid{causes}")
    return reading


def _joined(pieces: list[Rows]) -> list[Rows]:
    """One frame per table, so that repeats across a file's sheets or members are seen."""
    groups: dict[tuple[str, tuple[str, ...], bool], list[pd.DataFrame]] = {}
    for rows in pieces:
        groups.setdefault((rows.table, rows.replaces, rows.keeps_own_details), []).append(rows.frame)
    joined = []
    for (table, replaces, keeps_own_details), group in groups.items():
        frame = group[0]
        if len(group) > 1:
            frame = frames.stack([frames.conform(piece, TABLES[table]) for piece in group])
            frame.index = np.concatenate([piece.index for piece in group])
        joined.append(Rows(table, frame, replaces, keeps_own_details))
    return joined


def _under_site_codes(frame: pd.DataFrame, aliases: dict[str, str]) -> pd.DataFrame:
    if not aliases or "site" not in frame or aliases.keys().isdisjoint(frame["site"].unique()):
        return frame
    sites = frame["site"].astype("category").map(lambda code: aliases.get(code, code))
    return frame.assign(site=frames.as_labels(sites))


def _of_chosen_site(frame: pd.DataFrame, hints: Hints, dropped: Counter[str]) -> pd.DataFrame:
    if hints.site is None or "site" not in frame or (chosen := frame["site"] == hints.site).all():
        return frame
    dropped[f"row of a site other than {hints.site}"] += int((~chosen).sum())
    return frame[chosen]


def _blocks(frame: pd.DataFrame, table: Table) -> Iterator[pd.DataFrame]:
    """Whole sites, few enough at a time that sorting them needs little memory."""
    if len(frame) <= _BLOCK_ROWS or "site" not in frame or table.by_day:
        yield from [frame] if len(frame) else []
        return
    codes = frames.raw(frame["site"])
    counts = np.bincount(codes)
    block_of_site = ((np.cumsum(counts) - counts) // _BLOCK_ROWS).astype(np.int16)
    yield from (block for _, block in frames.split_by(frame, block_of_site[codes]))


def _check_block(
    frame: pd.DataFrame, table: Table, hints: Hints, reading: Reading, dropped: Counter[str]
) -> pd.DataFrame:
    if table.name == "sites":
        return register_checks.check_sites(frame, reading)
    if table.name in ("groups", "listings", "cleaning"):
        return frames.sort_rows(frame.drop_duplicates(list(table.keys), keep="last"), table.keys)[0]
    if table.name == "reanalysis" and hints.provisional_from:
        frame = frame.assign(provisional=(frame["time"] >= hints.provisional_from).astype(np.float32))
    if "wind_speed" in frame and table.name != "tabulated_curves":
        frame = _plausible_wind(frame, reading, dropped)
    if "power_mw" in frame:
        frame = _plausible_power(frame, table, hints, reading, dropped)
    if "weight" in frame and (negative := frame["weight"] < 0).any():
        raise Unreadable(f"line {frame.index[negative.argmax()]}: a weight is negative; use 0 to leave a member out")
    useful = np.any([frame[name].notna() for name in _MAIN_VALUES if name in frame and name not in table.keys], axis=0)
    dated = frame["time"].notna().to_numpy() if "time" in frame else True
    if not (useful & dated).all():
        dropped["row without a value"] += int((~(useful & dated)).sum())
        frame = frame[useful & dated]
    if not len(frame):
        return frame
    frame = _without_duplicates(frames.join_levels(frame, table), table, reading, dropped)
    if table.name.endswith("curves"):
        register_checks.check_curves(frame, table, reading)
    return sampling.check(frame, table, hints.zone()[0], reading)


def _plausible_wind(frame: pd.DataFrame, reading: Reading, dropped: Counter[str]) -> pd.DataFrame:
    speed = frame["wind_speed"].to_numpy()
    known = speed[~np.isnan(speed)]
    if not len(known):
        return frame
    typical = float(np.median(known[:: len(known) // 10_000 + 1]))
    if (typical > _IMPLAUSIBLE_MEAN_SPEED and len(known) >= 200) or typical > MAX_SPEED:
        raise Unreadable(f"its typical speed, {typical:.0f} m/s, is not wind; check --column, or give the --unit")
    if typical > _SUSPICIOUS_MEAN_SPEED and len(known) >= 24:
        reading.warnings.append(f"the typical speed is {typical:.0f} m/s; if it is in km/h or knots, give --unit")
    if known.min() < 0 or known.max() > MAX_SPEED:
        impossible = (speed < _CALIBRATION_NOISE) | (speed > MAX_SPEED)
        if impossible.any():
            dropped[f"impossible speed (the first is {speed[impossible][0]:g})"] += int(impossible.sum())
        if ((speed < 0) & ~impossible).any():
            reading.assume("speeds just below zero are calm")
        frame = frame.assign(wind_speed=np.where(impossible, np.nan, speed.clip(0)))
    if "wind_direction" in frame:
        direction = frame["wind_direction"].to_numpy()
        if (outside := (direction < 0) | (direction >= 360)).any():
            impossible = (direction < -180) | (direction > 360)
            dropped["impossible direction"] += int(impossible.sum())
            wrapped = np.where(outside, direction % 360, direction)
            frame = frame.assign(wind_direction=np.where(impossible, np.nan, wrapped))
    return frame


def _plausible_power(
    frame: pd.DataFrame, table: Table, hints: Hints, reading: Reading, dropped: Counter[str]
) -> pd.DataFrame:
    power, codes = frame["power_mw"].to_numpy(), frames.raw(frame["site"])
    sites = frame["site"].cat.categories
    capacity = np.array([hints.capacity_of(site) for site in sites])
    # A conjunto may have outgrown the capacity that the register has so far.
    shown = np.fmax(capacity, [reading.sizes_mw.get(site, np.nan) for site in sites])
    ceiling = np.where(capacity > 0, shown, 100_000)[codes]
    far_above = power > 10 * ceiling
    suspects = np.bincount(codes, far_above) > 0.3 * np.bincount(codes, power > 0)
    if suspects.any() and suspects.mean() > 0.5:
        row = int((far_above & suspects[codes]).argmax())
        raise Unreadable(
            f"line {frame.index[row]}: {power[row]:,.0f} MW is far beyond what {sites[codes[row]]} can give; "
            "if the file is in kW or W, give --unit"
        )
    if table.name == "tabulated_curves":
        return frame
    impossible = far_above | (power < -0.1 * np.minimum(ceiling, 500))
    if impossible.any():
        dropped[f"impossible power (the first is {power[impossible][0]:g} MW)"] += int(impossible.sum())
        frame = frame.assign(power_mw=np.where(impossible, np.nan, power))
    stated = np.where(capacity > 0, shown if reading.format == "ONS capacity factor" else capacity, np.inf)
    if len(above := sites[np.unique(codes[(power > 1.1 * stated[codes]) & ~impossible])]):
        reading.warnings.append(f"power passes the stated capacity of {some(above)}; check the sites table")
    return frame


def _without_duplicates(frame: pd.DataFrame, table: Table, reading: Reading, dropped: Counter[str]) -> pd.DataFrame:
    """Equal repeats merge. Conflicting ones are named, and left out if they are few."""
    frame, repeats = frames.sort_rows(frame, table.keys)
    if not repeats.any():
        return frame
    group = np.cumsum(~repeats)
    shared = repeats | np.append(repeats[1:], False)
    measured = [name for name in frame if name not in table.keys and COLUMNS[name].dtype != "label"]
    twins = frame.loc[shared, measured].groupby(group[shared])
    conflicts = ~np.isclose(twins.min(), twins.max(), rtol=1e-6, atol=1e-6, equal_nan=True).all(axis=1)
    merged = frame[~repeats].copy()
    firsts = np.flatnonzero(shared[~repeats])
    merged.iloc[firsts, [merged.columns.get_loc(name) for name in measured]] = twins.first().to_numpy(np.float32)
    dropped["repeat of an equal row"] += int((twins.size() - 1)[~conflicts].sum())
    if not conflicts.any():
        return merged
    first = frame[group == firsts[conflicts][0] + 1]
    where = ", ".join(f"{key} {first[key].iloc[0]}" for key in table.keys if key not in ("source", "height_m"))
    named = f"lines {some(first.index)} give different values for {where}{' UTC' if 'time' in table.keys else ''}"
    if conflicts.sum() > 0.01 * len(merged):
        others = f", and {conflicts.sum() - 1:,} more stamps conflict" if conflicts.sum() > 1 else ""
        raise Unreadable(f"{named}{others}; keep one of each, or add the column that tells them apart")
    reading.warnings.append(f"{named}; {conflicts.sum():,} such stamps were left out")
    return merged[~np.isin(np.arange(len(merged)), firsts[conflicts])]
