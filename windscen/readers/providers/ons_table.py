"""What the readers of ONS's open data share: columns by name, site codes, stamps, and what a file says of each site."""

from datetime import UTC, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from windscen import frames
from windscen.clock import BRASILIA
from windscen.readers.base import Hints, NoWind, Reading, Rows, Withdrawal
from windscen.readers.providers.plant_names import ons_ceg
from windscen.readers.tabular.columns import Columns
from windscen.readers.tabular.headers import fold
from windscen.readers.tabular.registers import submarket_codes
from windscen.readers.tabular.sheet import Sheet
from windscen.readers.tabular.time import stamps

CONVENTION = ZoneInfo(BRASILIA), "Brasília civil time, which ONS's files appear to use"
_USUAL_PEAK = 0.9  # the quantile of the daily peaks that stands for a site's size; the highest may be a glitch


def _role(name: str) -> str | None:
    if name.startswith(("din_", "dat_")):
        return "time"
    return None if name.startswith(("val_", "flg_", "num_")) else "name"


def _last_rows(groups: np.ndarray) -> np.ndarray:
    """The position of each group's last row, in order of the groups' numbers. Negative numbers are no group."""
    last = np.full(int(groups.max()) + 2, -1)
    np.maximum.at(last, groups.clip(-1), np.arange(len(groups)))
    return last[:-1][last[:-1] >= 0]


def _largest(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each group's largest value, in the order of `_last_rows`."""
    largest = np.full(int(groups.max()) + 2, np.nan)
    np.fmax.at(largest, groups.clip(-1), values.astype(np.float64, copy=False))
    return largest[groups[_last_rows(groups)]]


class OnsTable:
    """Columns by their ONS name, which is all that stays the same from year to year."""

    def __init__(self, sheet: Sheet, hints: Hints, reading: Reading, wanted: tuple[str, ...]) -> None:
        self.hints, self.reading, self.columns = hints, reading, Columns(sheet, hints, reading)
        self.at = {fold(name): at for at, name in enumerate(sheet.names) if fold(name) in wanted}
        for at, name in enumerate(sheet.names):
            self.columns.assign(at, _role(fold(name)))
        sheet.points_are_decimal = True
        self.columns.select((), self.at.values())
        if "nom_tipousina" in self.at:
            self._keep_wind()
        self.index = self.columns.cells.index

    def _keep_wind(self) -> None:
        kinds = self.text("nom_tipousina")
        is_wind = kinds.isin([kind for kind in kinds.cat.categories if fold(kind).startswith("eol")]).to_numpy()
        if not is_wind.any():
            raise NoWind("it has no wind plants")
        self.reading.drop(int((~is_wind).sum()), "row of a plant that is not wind")
        self.columns.cells = self.columns.cells[is_wind]

    def text(self, name: str) -> pd.Series:
        if name not in self.at:
            return pd.Series(frames.constant_label(None, len(self.index)), self.index)
        return self.columns.cells[self.at[name]]

    def numbers(self, name: str) -> np.ndarray:
        return self.columns.numbers(self.at[name]) if name in self.at else np.full(len(self.index), np.nan)

    def flags(self, name: str) -> np.ndarray:
        return self.columns.flags(self.at[name]) if name in self.at else np.full(len(self.index), np.nan)

    def days(self, name: str) -> np.ndarray:
        if name not in self.at or self.columns.cells[self.at[name]].isna().all():
            return np.full(len(self.index), "NaT", "M8[s]")
        wall = stamps.parse(self.columns.cells[self.at[name]], name, self.reading, self.hints.date_order).wall
        return wall.astype("M8[D]").astype("M8[s]")

    def sites(self, column: str = "id_ons") -> pd.Series:
        """Each row's site. A plant keeps the code that the workspace first knew it by, and the other is its alias."""
        codes = self.text(column)
        self.reading.drop(int(codes.isna().sum()), "row without a plant code")
        known = self.hints.aliases | self.reading.aliases
        claimed = {*known, *known.values()}  # two codes may share a CEG, and are still two series
        last = _last_rows(frames.raw(codes))
        for code, ceg in zip(codes.iloc[last], plant_cegs(self.text("ceg").iloc[last]), strict=True):
            if pd.isna(ceg) or code in known or ceg in claimed:
                continue
            code_is_new = code not in self.hints.sites and code not in self.hints.reported
            if ceg in self.hints.reported or (ceg in self.hints.sites and code_is_new):
                self.reading.aliases[code] = ceg
                self.reading.assume("plants are matched to the sites table by CEG")
            else:
                self.reading.aliases[ceg] = code
            claimed.add(ceg)
        known |= self.reading.aliases
        return pd.Series(frames.as_labels(codes.map(lambda code: known.get(code, code))), self.index)


def _to_utc(written: stamps.Stamps, zone: tuple[tzinfo, str], sites: pd.Series, reading: Reading) -> np.ndarray:
    """Where the clocks do not change, one offset serves every row, and saves a look-up for each."""
    margin = np.timedelta64(2, "D")
    days = pd.date_range(written.wall.min() - margin, written.wall.max() + margin, tz=UTC)
    offsets = (days.tz_convert(zone[0]).tz_localize(None) - days.tz_localize(None)).unique()
    if len(offsets) == 1:
        zone = timezone(offsets[0], stamps.zone_name(zone[0])), zone[1]
    return stamps.to_utc(written, zone, pd.DataFrame({"site": sites}), reading, drop_skipped=True)


class OnsSeries(OnsTable):
    """A data set with a row for each site and stamp."""

    def __init__(self, sheet: Sheet, hints: Hints, reading: Reading, wanted: tuple[str, ...], source: str) -> None:
        super().__init__(sheet, hints, reading, wanted)
        self.source = source
        sites, written = self.sites(), self.columns.dates("time")
        self.columns.require_filled("din_instante", np.isnat(written.wall))
        zone = hints.zone() if hints.timezone else CONVENTION
        time = _to_utc(written, zone, sites, reading)
        self.keys = pd.DataFrame({"site": sites, "time": time})
        self._days = written.wall.astype("M8[D]")
        self._site_numbers = frames.raw(sites).astype(np.int64)

    def power(self, **values: np.ndarray | pd.Series) -> Rows:
        self.reading.withdrawals.append(self.withdrawal("observed_power", "source", self.source))
        source = frames.constant_label(self.source, len(self.keys))
        return Rows("observed_power", self.keys.assign(**values, source=source))

    def withdrawal(self, table: str, column: str, label: str) -> Withdrawal:
        return Withdrawal(table, column, label, self.keys, "all" if self.hints.whole else "rows")

    def size(self, megawatts: np.ndarray) -> None:
        """Note how large the file shows each site to be, as the register may be behind it."""
        sites = self.keys["site"].iloc[_last_rows(self._site_numbers)]
        largest = pd.Series(_largest(self._site_numbers, megawatts), sites)
        self.reading.sizes_mw |= largest.dropna().to_dict()

    def groups(self, conjunto: str) -> Rows:
        last = _last_rows(self._site_numbers)
        names = [fold(name) if isinstance(name, str) else None for name in self.text(conjunto).iloc[last].tolist()]
        submarkets = submarket_codes(self.text("id_subsistema").iloc[last])
        return Rows(
            "groups", pd.DataFrame({"site": self.keys["site"].iloc[last], "conjunto": names, "submarket": submarkets})
        )

    def listings(self, power_mw: np.ndarray, **facts: np.ndarray | pd.Series) -> Rows:
        """A row for each stretch of days over which the file's `facts` about a site stay the same."""
        day = (self._days - self._days.min()).view(np.int64)
        site_days = np.where(self._site_numbers < 0, -1, self._site_numbers * (day.max() + 1) + day)
        last = _last_rows(site_days)
        facts |= {"site": self.keys["site"], "ceg": self.text("ceg"), "submarket": self.text("id_subsistema")}
        days = pd.DataFrame({name: pd.Series(column).array[last] for name, column in facts.items()})
        is_new = np.arange(len(days)) == 0
        for _, column in days.items():
            values = np.nan_to_num(frames.raw(column), nan=-np.inf)
            is_new[1:] |= values[1:] != values[:-1]
        days["start"] = self._days[last].astype("M8[s]")
        table = days[is_new]
        table = table.assign(
            end=days["start"].to_numpy()[np.roll(is_new, -1)] + np.timedelta64(1, "D"),
            power_mw=pd.Series(_largest(site_days, power_mw)).groupby(is_new.cumsum()).quantile(_USUAL_PEAK).array,
            source=self.source,
            ceg=plant_cegs(table["ceg"]),
            submarket=submarket_codes(table["submarket"]),
        )
        keys = days[["site", "start"]]
        withdrawal = Withdrawal("listings", "source", self.source, keys, "all" if self.hints.whole else "sites")
        self.reading.withdrawals.append(withdrawal)
        return Rows("listings", table)


def plant_cegs(cells: pd.Series) -> pd.Series:
    """Missing for a conjunto, which ONS gives as "-"."""
    text = cells.astype("str")
    return text.where(text.str.len() > 1).map(ons_ceg, na_action="ignore")
