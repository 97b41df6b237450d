"""The Portuguese pages give the commands and results of the English ones, which are run, under Portuguese names."""

import re
from itertools import pairwise

import pytest

from tests.release.manual import DOCS, blocks, commands

ORIGINALS = {
    "inicio-rapido.md": "quick-start.md",
    "p90.md": "p90.md",
    "cortes.md": "curtailment.md",
    "dessem.md": "dessem.md",
    "newave.md": "newave.md",
}


def examples(page):
    return "".join(text for _, text in blocks(page, "console", "output")).replace(" --language pt", "")


def with_names_numbered(page):
    """The page's examples, with each name that it chose for a run, file or folder replaced by its place in order."""
    chosen = []
    for words in (words for _, text in blocks(page, "console") for words in commands(text)):
        chosen += [word for before, word in pairwise(words) if before in ("--name", ">", "init")]
        if "export" in words:
            chosen.append(words[words.index("export") + 3])
    text = examples(page)
    for number, name in enumerate(dict.fromkeys(chosen)):
        text = re.sub(rf"(?<![\w.-]){re.escape(name)}(?![\w.-])", f"<{number}>", text)
    return text


@pytest.mark.parametrize("page", [page.name for page in sorted(DOCS.glob("pt/*.md")) if blocks(page, "console")])
def test_the_examples_are_the_english_ones(page):
    assert with_names_numbered(DOCS / "pt" / page) == with_names_numbered(DOCS / "start" / ORIGINALS[page])
