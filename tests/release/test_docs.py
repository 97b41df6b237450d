"""The manual's links, settings and samples, and the commands that it cannot run."""

import re
import tomllib

import pytest
import typer

import windscen
from tests.release.manual import DOCS, PAGES, blocks, commands, name_of
from tests.release.surface import setting_names
from windscen.cli.main import app
from windscen.settings import parse_settings

each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


@each_page
def test_examples_name_real_commands_flags_and_settings(page):
    for _, text in blocks(page, "toml"):
        parse_settings(tomllib.loads(text), page.name)
    lines = [words for _, text in blocks(page, "bash", "console") for words in commands(text) if words[0] == "windscen"]
    for _, *arguments in lines:
        arguments = arguments[: arguments.index(">")] if ">" in arguments else arguments
        if {"--help", "--version"} & set(arguments):
            continue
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


def test_the_first_tasks_sample_files_are_read_whole(tmp_path):
    pages = [page for page in PAGES if page.parent.name in ("start", "pt")]
    samples = [text for page in pages for _, text in blocks(page, "csv")]
    assert samples
    for text in samples:
        (tmp_path / "sample.csv").write_text(text, "utf-8")
        header = text.splitlines()[0]
        kinds = {"member": "forecasts", "time": "observations", "wind_speed": "curves", "site": "sites"}
        receipt = windscen.inspect(tmp_path / "sample.csv", kind=next(kinds[name] for name in kinds if name in header))
        assert (receipt.dropped, receipt.warnings) == ([], []), text


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"(?m)^   (\w+)$", (DOCS / "reference/api.md").read_text("utf-8"))
    assert sorted(listed) == sorted(windscen.__all__)
