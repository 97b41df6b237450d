"""The `commands` directive: a section for each named command, from the same texts as its `--help`.

The build fails if a command is in no such directive.
"""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import typer
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

import windscen
from windscen.cli.main import app as command_line

log = logging.getLogger(__name__)
PAGE = "reference/commands"


def walk(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from walk(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


COMMANDS = dict(walk(typer.main.get_command(command_line)))


def with_flags_as_code(text: str) -> str:
    return re.sub(r"(?<![\w`-])--[a-z][a-z-]*", r"`\g<0>`", text)


def spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return parameter.metavar or parameter.name.upper()
    return " / ".join([*parameter.opts, *parameter.secondary_opts])


def default(parameter: Any) -> str:
    if parameter.required:
        return "required"
    if isinstance(parameter.show_default, str):
        return with_flags_as_code(parameter.show_default)
    if parameter.default is None or isinstance(parameter.default, bool):
        return ""
    return f"`{parameter.default}`"


def describe(name: str, command: Any) -> str:
    """One command, as Markdown."""
    needed = [one for one in command.params if one.required or one.param_type_name == "argument"]
    usage = [spelling(one) + (" VALUE" if one.param_type_name == "option" else "") for one in needed]
    usage += ["[OPTIONS]"] * (len(needed) < len(command.params))
    lines = [f"### {name}", "", with_flags_as_code(inspect.cleandoc(command.help)), ""]
    lines += ["```bash", " ".join(["windscen", name, *usage]), "```", ""]
    if command.params:
        lines += ["| Argument or option | Meaning | Default |", "|---|---|---|"]
    for one in command.params:
        lines.append(f"| `{spelling(one)}` | {with_flags_as_code(one.help or '')} | {default(one)} |")
    words = re.split("[ -]", name)
    for function in {"_".join(words), f"{words[-1]}_site"} & set(windscen.__all__):
        lines += ["", f"In Python: {{py:func}}`windscen.{function}`."]
    return "\n".join([*lines, "", ""])


class Commands(SphinxDirective):
    has_content = True

    def run(self) -> list[nodes.Node]:
        self.env.temp_data.setdefault("commands", []).extend(self.content)
        text = "".join(describe(name, COMMANDS[name]) for name in self.content)
        return self.parse_text_to_nodes(text, allow_section_headings=True)


def warn_of_missing(app: Sphinx, doctree: nodes.document) -> None:
    if app.env.docname == PAGE and (missing := COMMANDS.keys() - app.env.temp_data.get("commands", [])):
        log.warning("add these commands to the page: %s", ", ".join(sorted(missing)), location=PAGE)


def setup(app: Sphinx) -> None:
    app.add_directive("commands", Commands)
    app.connect("doctree-read", warn_of_missing)
