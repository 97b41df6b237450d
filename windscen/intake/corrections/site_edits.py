"""Renaming and removing a site in every table."""

import numpy as np

from windscen import frames
from windscen.inputs import register
from windscen.intake.register import reconcile, store_aliases
from windscen.schema import TABLES
from windscen.store.tables.transaction import Transaction

SITE_TABLES = [name for name, table in TABLES.items() if "site" in table.keys]


def _remove_rows(transaction: Transaction, table: str, codes: set[str], column: str = "site") -> None:
    transaction.remove(table, lambda rows: np.asarray(rows[column].isin(codes)), columns=[column], sites=codes)


def _update_register(transaction: Transaction) -> None:
    if transaction.staged.parts("listings"):
        reconcile(transaction)


def rename(transaction: Transaction, old: str, new: str) -> None:
    """The old code stays as an alias, since providers may go on sending it."""
    _remove_rows(transaction, "aliases", {new}, "alias")
    for table in SITE_TABLES:
        if len(rows := transaction.staged.read(table, {old})):
            _remove_rows(transaction, table, {old})
            transaction.write(table, rows.assign(site=frames.constant_label(new, len(rows))))
    listings = transaction.staged.read("listings")
    if len(plants := listings[listings["conjunto_code"] == old]):
        transaction.write("listings", plants.assign(conjunto_code=frames.constant_label(new, len(plants))))
    store_aliases(transaction, {old: new})
    _update_register(transaction)


def codes_of(transaction: Transaction, site: str) -> set[str]:
    """Rows may be stored under a code that later proved an alias."""
    return {site, *(alias for alias, target in register.aliases(transaction.staged).items() if target == site)}


def remove(transaction: Transaction, codes: set[str]) -> None:
    for table in SITE_TABLES:
        _remove_rows(transaction, table, codes)
    _remove_rows(transaction, "aliases", codes, "alias")
    _update_register(transaction)
