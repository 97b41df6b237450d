"""The public corrections: taking back a file, and renaming or removing a site."""

import difflib
from pathlib import Path

from windscen.clock import ISO_UTC, utc_now
from windscen.errors import WindscenError, some
from windscen.inputs import register
from windscen.intake import ledger
from windscen.intake.archive import Archive, file_digest
from windscen.intake.corrections import site_edits
from windscen.intake.corrections.differences import Difference, differences
from windscen.intake.corrections.outdated import outdated_runs
from windscen.intake.corrections.replay import take_back
from windscen.intake.journal import Journal, changing
from windscen.intake.ledger import Amendment, Entry
from windscen.intake.receipts import Correction
from windscen.readers.base import Hints, Reading
from windscen.readers.checks import site_names
from windscen.store.tables.snapshot import Snapshot
from windscen.workspace import PathLike, Workspace


def _conclude(journal: Journal, action: str, found: list[Difference], dry_run: bool, since: str = "") -> Correction:
    runs = outdated_runs(journal.workspace, found, since)
    if dry_run:
        journal.discard()
    return Correction(f"Would {action}" if dry_run else f"Done: {action}", list(map(str, found)), runs)


def _entries_of(archive: Archive, file: Path) -> list[Entry]:
    """The file's readings that are in force. It is known by its content, else by its name."""
    steps = archive.steps()
    ever = [step for step in steps if isinstance(step, Entry)]
    digest = file_digest(file) if file.is_file() else None
    meant = {entry.sha256 for entry in ever if entry.sha256 == digest}
    meant = meant or {entry.sha256 for entry in ever if file.name in (entry.name, Path(entry.file).name)}
    if not meant:
        newest = dict.fromkeys(entry.name for entry in reversed(ever))
        raise WindscenError(f"{file} was never ingested here; the newest files are {some(newest) or 'none'}")
    standing = [entry for entry in ledger.in_force(steps) if entry.sha256 in meant]
    if not standing:
        raise WindscenError(f"{file} has already been taken back")
    if len(meant) > 1:  # even if one is left: repeating the command must not take back a second file
        choices = {entry.sha256: f"archive/{entry.file} ({entry.ingested})" for entry in reversed(standing)}
        raise WindscenError(f"several files were named {file.name}; give one of these: {some(choices.values())}")
    return standing


def undo(workspace: Workspace, file: PathLike, *, dry_run: bool = False) -> Correction:
    """Take back an ingested file, and restore what it overwrote or withdrew. Later files keep their effect.

    Parameters
    ----------
    workspace
        The workspace that ingested it. The file stays in its `archive/`, whose ledger records the correction.
    file
        The file, a copy of it such as the one in `archive/`, or the name that it had.
    dry_run
        Only say what would change.

    Returns
    -------
    Correction
        The `changes` to each table, and the `outdated_runs`, which may rest on the rows that changed.

    References
    ----------
    docs/guide/corrections.md describes each correction.
    """
    archive = Archive(workspace.folder("archive"))
    with changing(workspace) as journal:
        entries = _entries_of(archive, Path(file).expanduser())
        footprint = take_back(journal, entries)
        found = differences(journal.transaction.base, journal.transaction.staged, footprint=footprint)
        first = entries[0]
        return _conclude(journal, f"take back {first.name}, of {first.ingested}", found, dry_run, first.ingested)


def _stored_codes(snapshot: Snapshot) -> set[str]:
    return {code for table in site_edits.SITE_TABLES for code in snapshot.sites(table)}


def _require_site(site: str, codes: set[str]) -> None:
    if site not in codes:
        choices = difflib.get_close_matches(site, codes) or sorted(codes)
        raise WindscenError(f"there is no site {site!r}; " + (f"try {some(choices)}" if codes else "there are none"))


def _require_free(snapshot: Snapshot, old: str, new: str) -> None:
    if not new or new != new.strip() or new == old:
        raise WindscenError(f"{new!r} cannot be the new code; give another, with no space at either end")
    site_names.check([new], None, Hints(), Reading(new))
    if (owner := register.aliases(snapshot).get(new, old)) != old:
        raise WindscenError(f"{new} is another code of {owner}; free it with `windscen sites remove {new}`")


def rename_site(workspace: Workspace, old: str, new: str, *, dry_run: bool = False) -> Correction:
    """Give a site another code, in every table. Files that still use the old code are stored under the new.

    Parameters
    ----------
    workspace
        The workspace to correct. Its ledger records the correction.
    old
        The site's code.
    new
        The code to give it. If that is in use the two are joined, unless a row of one would overwrite the other's.
    dry_run
        Only say what would change.

    Returns
    -------
    Correction
        The `changes` to each table, and the `outdated_runs`. Runs never change, so they keep the old code.

    References
    ----------
    docs/guide/corrections.md describes each correction.
    """
    with changing(workspace) as journal:
        transaction = journal.transaction
        _require_site(old, _stored_codes(transaction.base))
        _require_free(transaction.base, old, new)
        site_edits.rename(transaction, old, new)
        found = differences(transaction.base, transaction.staged, sites={old, new})
        if clashes := [one.table for one in found if one.removed > one.added and one.table != "aliases"]:
            raise WindscenError(
                f"{old} and {new} both have rows of {some(clashes)} that would overwrite each other. Nothing was "
                "changed; choose another code, or first `windscen sites remove` the site that is wrong"
            )
        journal.steps.append(Amendment("rename", f"{utc_now():{ISO_UTC}}", codes=[old, new]))
        action = f"rename {old} to {new}; files that still say {old} go to {new}"
        return _conclude(journal, action, found, dry_run)


def remove_site(workspace: Workspace, site: str, *, dry_run: bool = False) -> Correction:
    """Remove a site and its rows from every table. The files that gave them stay in `archive/`.

    Parameters
    ----------
    workspace
        The workspace to correct. Its ledger records the correction.
    site
        The site's code. Given an alias, such as a site's former code, it frees that code and leaves the site.
    dry_run
        Only say what would change.

    Returns
    -------
    Correction
        The `changes` to each table, and the `outdated_runs`. Runs never change, so they keep the site.

    References
    ----------
    docs/guide/corrections.md describes each correction.
    """
    with changing(workspace) as journal:
        transaction = journal.transaction
        aliases = register.aliases(transaction.base)
        _require_site(site, _stored_codes(transaction.base) | set(aliases))
        codes = site_edits.codes_of(transaction, site)
        site_edits.remove(transaction, codes)
        journal.steps.append(Amendment("remove", f"{utc_now():{ISO_UTC}}", codes=sorted(codes)))
        action = f"free the code {site}, an alias of {aliases[site]}" if site in aliases else f"remove {site}"
        found = differences(transaction.base, transaction.staged, sites={*codes, aliases.get(site, site)})
        return _conclude(journal, action, found, dry_run)
