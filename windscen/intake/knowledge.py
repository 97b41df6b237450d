"""What the workspace knows of its sites, which shapes how a file is read. The archive keeps it for each ingest."""

import gzip
import hashlib
import json
import zlib
from dataclasses import replace
from pathlib import Path

import pandas as pd

from windscen.inputs import register
from windscen.readers.base import Hints, SiteFacts
from windscen.store.tables.snapshot import Snapshot


def site_facts(rows: pd.DataFrame) -> dict[str, SiteFacts]:
    table = rows.sort_values("start", kind="stable", na_position="first")
    peak = table.assign(peak=table.groupby("site")["capacity_mw"].cumsum()).groupby("site")
    facts = peak.agg({"latitude": "last", "longitude": "last", "peak": "max"})
    return {code: SiteFacts(*values) for code, *values in facts.itertuples()}


def informed(hints: Hints, snapshot: Snapshot) -> Hints:
    """With what the workspace knows of its sites."""
    hints = replace(hints, sites=site_facts(register.site_rows(snapshot)), aliases=register.aliases(snapshot))
    if hints.kind == "reanalysis" or not snapshot.versions("listings", "groups"):  # only ONS's files need the rest
        return hints
    listings = register.Listings.load(snapshot)
    reported = frozenset({*listings.metered, *snapshot.sites("groups")})
    return replace(hints, reported=reported, site_named=listings.site_named)


def as_note(hints: Hints) -> tuple[str, bytes]:
    """A file for the archive, named after its content, so that all the ingests between two changes share one."""
    known = {
        "sites": {code: vars(facts) for code, facts in hints.sites.items()},
        "aliases": hints.aliases,
        "reported": sorted(hints.reported),
        "site_named": hints.site_named,
    }
    content = gzip.compress(json.dumps(known).encode(), mtime=0)
    return f"known/{hashlib.sha256(content).hexdigest()[:24]}.json.gz", content


def as_then(hints: Hints, note: Path) -> Hints | None:
    """With what a note holds; None if it is missing or damaged."""
    try:
        known = json.loads(gzip.decompress(note.read_bytes()))
    except (FileNotFoundError, gzip.BadGzipFile, EOFError, zlib.error, ValueError):
        return None
    return replace(
        hints,
        sites={code: SiteFacts(**facts) for code, facts in known["sites"].items()},
        aliases=known["aliases"],
        reported=frozenset(known["reported"]),
        site_named=known["site_named"],
    )
