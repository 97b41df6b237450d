"""What follows from ONS's and ANEEL's listings: names, aliases, who belonged to which conjunto, and which codes ended.

Each answer depends only on the stored rows, never on the order in which their files came.
"""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from windscen.readers.providers.plant_names import name_key
from windscen.schema import MEMBERSHIP, ONS_SERIES
from windscen.store.tables.snapshot import Snapshot

EARLIEST, LATEST = pd.Timestamp("1900-01-01").as_unit("s"), pd.Timestamp("2200-01-01").as_unit("s")
_SILENCE = pd.Timedelta(days=7)  # a code that ONS leaves out for longer than this has ended
_FEWEST_WITNESSES = 10  # with fewer other codes going on, the later files may be extracts that leave it out
_latest: dict[tuple[str, ...], "Listings"] = {}


def as_text(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.astype(dict.fromkeys(rows.select_dtypes("category"), "str"))


def aliases(snapshot: Snapshot) -> dict[str, str]:
    """Each other code of a site, and the site."""
    rows = snapshot.read("aliases")
    return dict(zip(rows["alias"], rows["site"], strict=True))


def site_rows(snapshot: Snapshot) -> pd.DataFrame:
    """The sites table. Rows stored under a code that later proved an alias stand in for the site's, if it has none."""
    rows, links = as_text(snapshot.read("sites")), aliases(snapshot)
    if not (aliased := rows["site"].isin(links)).any():
        return rows
    moved = rows[aliased].assign(site=rows["site"][aliased].map(links))
    return pd.concat([rows[~aliased], moved[~moved["site"].isin(rows["site"])]], ignore_index=True)


@dataclass(frozen=True)
class Listings:
    """The `listings` table in order of date, with open ends as `EARLIEST` and `LATEST`. Dates are local."""

    rows: pd.DataFrame

    @classmethod
    def load(cls, snapshot: Snapshot) -> "Listings":
        """Studies ask once for each site, so the last answer is kept. A part's name is a hash of its content."""
        version = tuple(snapshot.versions("listings"))
        if (listings := _latest.get(version)) is None:
            rows = as_text(snapshot.read("listings")).fillna({"start": EARLIEST, "end": LATEST})
            listings = cls(rows.sort_values(["start", "source"], kind="stable"))
            _latest.clear()
            _latest[version] = listings
        return listings

    def of(self, *sources: str) -> pd.DataFrame:
        return self.rows[self.rows["source"].isin(sources)]

    @cached_property
    def metered(self) -> set[str]:
        """The sites whose generation ONS publishes."""
        return set(self.of(*ONS_SERIES)["site"])

    @cached_property
    def names(self) -> pd.DataFrame:
        """Every name that a site has had, as `site` and the name's `key`."""
        named = self.rows[["site", "name"]].dropna().drop_duplicates()
        return named.assign(key=named["name"].map(name_key).astype("str"))[["site", "key"]].drop_duplicates()

    @cached_property
    def conjunto_names(self) -> pd.DataFrame:
        """Like `names`, for the sites that have no CEG."""
        plants = self.rows.loc[self.rows[["ceg", "conjunto"]].notna().any(axis=1), "site"]
        return self.names[~self.names["site"].isin(plants)]

    @cached_property
    def memberships(self) -> pd.DataFrame:
        """`site`, `conjunto`, `start` and `end`; `stated` is true for the rows of ONS's membership file."""
        stated = self.of(MEMBERSHIP).dropna(subset="conjunto_code").assign(stated=True)
        columns = ["site", "conjunto_code", "start", "end", "stated"]
        both = stated[columns]
        if len(details := self.of("constrained-off-detail")):
            both = pd.concat([both, self._memberships_seen(details).assign(stated=False)[columns]])
        return both.rename(columns={"conjunto_code": "conjunto"}).sort_values("start", kind="stable")

    def _memberships_seen(self, details: pd.DataFrame) -> pd.DataFrame:
        """From the detail files, which mostly give the conjunto by its name of the day. Each holds until the next."""
        seen = details[["site", "conjunto", "conjunto_code", "start"]]
        looks = seen["conjunto"].fillna("") + "|" + seen["conjunto_code"].fillna("")
        seen = seen[looks != looks.groupby(seen["site"]).shift()]
        seen = seen.assign(end=seen.groupby("site")["start"].shift(-1).fillna(LATEST))
        named = seen[seen["conjunto_code"].isna() & seen["conjunto"].notna()].drop(columns="conjunto_code")
        named = named.assign(key=named["conjunto"].map(name_key).astype("str"))
        named = named.merge(self.conjunto_names.rename(columns={"site": "conjunto_code"}), on="key")
        # A name may pass from one code to another.
        lives = self.rows.groupby("site").agg(born=("start", "min"), last=("end", "max"))
        named = named.join(lives, on="conjunto_code")
        named = named.assign(start=named[["start", "born"]].max(axis=1))
        named = named[named["start"] < named[["end", "last"]].min(axis=1)]
        return pd.concat([seen.dropna(subset="conjunto_code"), named])

    @cached_property
    def conjunto_of(self) -> dict[str, str]:
        """Each plant's conjunto, where its membership has not ended."""
        current = self.memberships[self.memberships["end"] == LATEST]
        return dict(zip(current["site"], current["conjunto"], strict=True))

    @cached_property
    def ends(self) -> dict[str, pd.Timestamp]:
        """The first day without each code that has ended: its last plant left, or ONS's files went on without it."""
        spans = self.of(*ONS_SERIES).groupby(["source", "site"]).agg(first=("start", "min"), last=("end", "max"))
        last_seen = spans["last"].groupby("site").max().to_dict()
        conjuntos = self.of(MEMBERSHIP)
        emptied = conjuntos[conjuntos["conjunto_code"].isna() & (conjuntos["end"] < LATEST)]
        ends = {
            code: max(end, last_seen.get(code, end))
            for code, end in zip(emptied["site"], emptied["end"], strict=True)
            if last_seen.get(code, end) <= end + _SILENCE
        }
        for _, own in spans.groupby("source"):
            for (_, code), last in own.loc[own["last"] < own["last"].max() - _SILENCE, "last"].items():
                beside = own[(own["first"] < last) & (own["last"] >= last)]
                going_on = int((beside["last"] > last + _SILENCE).sum())
                if last == last_seen[code] and going_on >= max(_FEWEST_WITNESSES, len(beside) / 2):
                    ends[code] = last
        return ends

    @cached_property
    def site_named(self) -> dict[str, str]:
        """The conjunto or lone plant in service that each name's key stands for, where there is only one."""
        names = self.names[~self.names["site"].isin({*self.ends, *self.conjunto_of})]
        names = names[names["site"].isin(self.metered)].drop_duplicates("key", keep=False)
        return dict(zip(names["key"], names["site"], strict=True))
