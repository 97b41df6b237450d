"""Removing the stored rows that a provider's newer file takes back."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from windscen import frames
from windscen.readers.base import Rows, Withdrawal
from windscen.schema import TABLES
from windscen.store.tables.transaction import Transaction


def _packed(rows: pd.DataFrame, dated: str, sites: pd.Index) -> np.ndarray:
    """Site and stamp as one number, negative for a site that is not among `sites`."""
    places = sites.get_indexer(rows["site"].cat.categories)[frames.raw(rows["site"])]
    return places * 2**40 + rows[dated].to_numpy("M8[s]").view(np.int64)


def withdraw(transaction: Transaction, withdrawal: Withdrawal, written: Sequence[Rows]) -> int:
    """Remove the rows in the withdrawal's scope that the file gave no value for, and count them."""
    stated = withdrawal.keys.dropna()
    dated = next(name for name in stated if name != "site")
    kept = [rows.frame for rows in written if rows.table == withdrawal.table]
    kept = [rows[rows[withdrawal.column] == withdrawal.label] for rows in kept if withdrawal.column in rows]
    if stated.empty:
        return 0
    sites = frames.as_labels(stated["site"]).categories
    first, last = stated[dated].min(), stated[dated].max()

    def is_withdrawn(old: pd.DataFrame) -> np.ndarray:
        if withdrawal.column not in old or dated not in old:
            return np.zeros(len(old), bool)
        found = ((old[withdrawal.column] == withdrawal.label) & old[dated].between(first, last)).to_numpy(copy=True)
        keys = _packed(old[found], dated, sites)
        gone = np.ones(len(keys), bool)
        for rows in kept if len(keys) else ():
            gone &= ~np.isin(keys, _packed(rows, dated, sites))
        if withdrawal.scope == "sites":
            gone &= keys >= 0
        elif withdrawal.scope == "rows" and gone.any():
            gone &= np.isin(keys, _packed(stated, dated, sites))
        found[found] = gone
        return found

    start, end = (first, last) if TABLES[withdrawal.table].by_day else (None, None)
    return transaction.remove(withdrawal.table, is_withdrawn, start, end, ("site", dated, withdrawal.column))
