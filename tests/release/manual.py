"""Reading the manual's pages. A fenced block's language says how it is tested.

| console | `windscen` commands, which are run in the demo's workspace |
| python  | Run there too |
| output  | Lines that the `console` block before it prints |
| bash    | Commands that need the network or the reader's files; their flags are checked |
| toml    | Settings, which are parsed |
| csv     | In the first tasks, a sample of a file, which is read |
"""

import re
import shlex

from tests import support

DOCS = support.ROOT / "docs"
PAGES = [support.ROOT / "README.md", support.ROOT / "CHANGELOG.md", *sorted(DOCS.glob("**/*.md"))]


def name_of(page):
    return page.relative_to(support.ROOT).as_posix()


def blocks(page, *languages):
    found = re.findall(r"(?ms)^```(\S*)[^\n]*\n(.*?)^```", page.read_text("utf-8"))
    return [(language, text) for language, text in found if language in languages]


def commands(text):
    return [words for line in text.splitlines() if (words := shlex.split(line, comments=True))]
