"""Comparing the names and codes that ONS and ANEEL give to one plant."""

import re
from functools import lru_cache

from windscen.readers.tabular.headers import fold

# "Conj. Eólico", "CONJUNTO EOL.", "CJE", "Eol": these come and go from one file to the next.
_TITLE = re.compile(r"^(?:(?:conjunto|conj|cje?|eolic[oa]|eol|uee)\b[ .]*)+")
_FORMER_NAME = re.compile(r"\(antig[ao] .*\)")


def ons_ceg(ceg: str) -> str:
    """ANEEL ends a CEG in .1 where ONS has .01."""
    return re.sub(r"\.(\d)$", r".0\1", ceg)


@lru_cache(maxsize=20_000)  # the whole register's names are compared at each reading
def name_key(name: str) -> str:
    """What stays the same among the spellings of a name."""
    bare = _TITLE.sub("", _FORMER_NAME.sub("", fold(name)))
    return re.sub(r"[^a-z0-9]", "", bare)
