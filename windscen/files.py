"""Output files that appear whole or not at all."""

import filecmp
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from windscen.errors import WindscenError


@contextmanager
def drafted(target: Path, *, overwrite: bool) -> Iterator[Path]:
    """A path to write to, which becomes `target` if the block succeeds."""
    if target.is_dir():
        raise WindscenError(f"{target} is a folder; give the name of a file")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield draft
        if target.exists() and not overwrite and not filecmp.cmp(draft, target, shallow=False):
            raise WindscenError(f"{target} exists with other content; choose another name, or give --overwrite")
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
