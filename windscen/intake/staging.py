"""Putting what a file held into a transaction. An ingest and its replay both come through here."""

import pandas as pd

from windscen.intake.corrections.replacing import Replacement
from windscen.intake.ledger import Footprint, Span
from windscen.intake.register import reconcile, store_aliases
from windscen.intake.withdrawals import withdraw
from windscen.readers.base import Reading, Rows
from windscen.schema import MEMBERSHIP, SIGA, TABLES
from windscen.store.tables.transaction import Transaction

_SIZING = {"capacity-factor", MEMBERSHIP, SIGA}  # the listings that give capacities and positions
REGISTER = ("sites", "listings", "aliases")  # each follows in part from the others


def describes_sites(reading: Reading) -> bool:
    """Whether it changes how the next file is read."""
    sources = {source for rows in reading.rows if rows.table == "listings" for source in rows.frame["source"].unique()}
    return bool(reading.aliases or sources & _SIZING) or any(rows.table == "sites" for rows in reading.rows)


def footprint_of(reading: Reading) -> Footprint:
    touched = [(rows.table, rows.frame) for rows in reading.rows]
    touched += [(withdrawal.table, withdrawal.keys.dropna()) for withdrawal in reading.withdrawals]
    found: Footprint = {}
    for table, frame in touched:
        if len(frame):
            dated = TABLES[table].by_day
            first, last = (int(frame[dated].agg(end).timestamp()) if dated else 0 for end in ("min", "max"))
            found = joined(found, {table: Span(first, last, len(frame))})
    if reading.aliases or not found.keys().isdisjoint(REGISTER):
        found = dict.fromkeys(REGISTER, Span(0, 0, 0)) | found
    return found


def joined(one: Footprint, other: Footprint) -> Footprint:
    both = one | other
    for table in one.keys() & other.keys():
        spans = one[table], other[table]
        first, last = min(span.first for span in spans), max(span.last for span in spans)
        both[table] = Span(first, last, sum(span.rows for span in spans))
    return both


class Stager:
    """Stages the files of one command."""

    def __init__(self, transaction: Transaction) -> None:
        self._transaction = transaction
        self._replacement = Replacement(transaction)
        self._register_is_behind = False

    def stage(self, reading: Reading, *, replace: bool) -> None:
        transaction = self._transaction
        store_aliases(transaction, reading.aliases)
        for withdrawal in reading.withdrawals:
            count = withdraw(transaction, withdrawal, reading.rows)
            if withdrawal.table != "listings":
                reading.drop(count, "stored value that ONS has withdrawn")
        if replace:
            self._replacement.clear(reading)
        for rows in reading.rows:
            transaction.write(rows.table, self._completed(rows), rows.replaces)
        self._register_is_behind |= any(rows.table == "listings" for rows in reading.rows)
        if describes_sites(reading):
            self._register_is_behind = True
            self.update_register()

    def update_register(self) -> None:
        if self._register_is_behind and self._transaction.staged.parts("listings"):
            reconcile(self._transaction)
        self._register_is_behind = False

    def _completed(self, rows: Rows) -> pd.DataFrame:
        if not rows.keeps_own_details:
            return rows.frame
        own = self._transaction.staged.read("sites").groupby("site").last()
        details = own[["hub_height_m", "cluster"]].reindex(rows.frame["site"].astype("str"))
        return rows.frame.assign(**{name: column.array for name, column in details.items()})
