"""The manual's examples, links and settings."""

import re
import shlex
import shutil
import tomllib
from contextlib import chdir
from pathlib import Path

import pytest
import typer

from tests import support
from tests.release.surface import setting_names
from windscen.cli.main import app, run
from windscen.demo.workspace import prepare
from windscen.intake.inbox import process_inbox
from windscen.settings import parse_settings

PAGES = [support.ROOT / "README.md", *sorted(support.ROOT.glob("docs/**/*.md"))]
BUILDS_ON = {"decks.md": "monthly.md"}


def name_of(page):
    return page.relative_to(support.ROOT).as_posix()


each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


def blocks(page, *languages):
    found = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text("utf-8"))
    return [(language, text) for language, text in found if language in languages]


def commands(text):
    return [words for line in text.splitlines() if (words := shlex.split(line, comments=True))]


@pytest.fixture(scope="module")
def demo_data(tmp_path_factory):
    workspace = prepare(tmp_path_factory.mktemp("demo"))
    process_inbox(workspace)
    with (workspace.path / "windscen.toml").open("a") as settings:
        settings.write("[scenarios]\ncount = 40\n")
    return workspace.path


def run_examples(page, capsys):
    for language, text in blocks(page, "console", "python"):
        if language == "python":
            exec(text, {})
        for program, *arguments in commands(text) if language == "console" else ():
            arguments, target = (arguments[:-2], arguments[-1]) if ">" in arguments else (arguments, None)
            capsys.readouterr()
            assert (program, run(arguments)) == ("windscen", 0), (arguments, capsys.readouterr().err)
            if target:
                Path(target).write_text(capsys.readouterr().out, "utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console", "python")], ids=name_of)
@pytest.mark.long
def test_the_examples_run_on_the_demos_data(page, demo_data, tmp_path, capsys):
    with chdir(shutil.copytree(demo_data, tmp_path / "windscen-demo")):
        if page.name in BUILDS_ON:
            run_examples(page.with_name(BUILDS_ON[page.name]), capsys)
        run_examples(page, capsys)


@each_page
def test_other_examples_name_real_commands_flags_and_settings(page):
    for _, text in blocks(page, "toml"):
        parse_settings(tomllib.loads(text), page.name)
    for _, *arguments in (
        words for _, text in blocks(page, "bash") for words in commands(text) if words[0] == "windscen"
    ):
        command, rest = typer.main.get_command(app), arguments[2:] if arguments[0] == "-C" else arguments
        while hasattr(command, "commands"):
            command, rest = command.commands[rest[0]], rest[1:]
        command.make_context("windscen", rest)  # raises on an unknown flag, a bad value or a missing argument


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], anchor


def test_every_setting_can_be_found():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    unlisted = [name for name in setting_names() if f"`{name}`" not in manual]
    by_section = [name for name in unlisted if name.startswith(("short.", "reserve.", "sintegre."))]
    assert unlisted == by_section and [name for name in by_section if name.split(".")[-1] not in manual] == []
