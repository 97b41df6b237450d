"""Docstrings name the manual's pages in plain words, for `help()`. On the site, those words become links."""

import re

from sphinx.application import Sphinx


def link_pages(app: Sphinx, what: str, name: str, member: object, options: object, lines: list[str]) -> None:
    for number, line in enumerate(lines):
        line = re.sub(r"\bdocs/([\w/-]+)\.md", r":doc:`/\1`", line)
        lines[number] = re.sub(r"\bbibliography\b(?!`)", ":doc:`bibliography </reference/bibliography>`", line)


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", link_pages)
