"""The manual's examples run as written, and print what it shows. Building the site runs the gallery's."""

import re
import shutil
from contextlib import chdir
from pathlib import Path

import pytest

import windscen
from docs._ext.gallery_workspace import make_short_demo
from tests.release.manual import PAGES, blocks, commands, name_of
from windscen.cli.main import run
from windscen.demo.workspace import STUDIES

FEW_SCENARIOS = 40  # in place of 2,000, for speed
NUMBER = re.compile(r"(?<![\w.-])-?\d[\d,]*(?:\.\d+)?")
# The Portuguese pages are held to the English ones' commands instead.
WITH_EXAMPLES = [page for page in PAGES if blocks(page, "console", "python") and page.parent.name != "pt"]


@pytest.fixture(scope="module")
def demo_data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    make_short_demo(folder)
    with (folder / "windscen.toml").open("a") as settings:
        settings.write(f"[scenarios]\ncount = {FEW_SCENARIOS}\n")
    return folder


def make_demo_runs(names):
    """Those of the demo's own runs that are named, after any that they use."""
    for function, options in STUDIES:
        if options["name"] in names:
            make_demo_runs([value for key, value in options.items() if key != "name"])
            getattr(windscen, function)(windscen.open_workspace("."), **options)


def run_commands(text, capsys):
    """What they print."""
    printed = ""
    for program, *arguments in commands(text):
        arguments, target = (arguments[:-2], arguments[-1]) if ">" in arguments else (arguments, None)
        capsys.readouterr()
        status = run(arguments)
        out, err = capsys.readouterr()
        assert (program, status) == ("windscen", 0), (arguments, err)
        if target:
            Path(target).write_text(out, "utf-8")
        else:
            printed += err + out
    return printed.replace(f"× {FEW_SCENARIOS} scenarios", "× 2,000 scenarios")


def is_alike(shown, printed):
    """The same words, and numbers within 2%."""
    words = [NUMBER.sub("#", line).split() for line in (shown, printed)]
    numbers = [[float(number.replace(",", "")) for number in NUMBER.findall(line)] for line in (shown, printed)]
    return words[0] == words[1] and numbers[0] == pytest.approx(numbers[1], rel=0.02)


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
@pytest.mark.long
def test_the_examples_run_on_the_demos_data(page, demo_data, tmp_path, capsys):
    printed = ""
    with chdir(shutil.copytree(demo_data, tmp_path / "windscen-demo")):
        make_demo_runs(re.findall(r"demo-[\w-]+", str(blocks(page, "console", "python"))))
        for language, text in blocks(page, "console", "python", "output"):
            if language == "python":
                capsys.readouterr()
                exec(text, {})
                printed = capsys.readouterr().out
            elif language == "console":
                printed = run_commands(text, capsys)
            else:
                for shown in filter(str.strip, text.splitlines()):
                    assert any(is_alike(shown, line) for line in printed.splitlines()), f"{shown}\nis not in\n{printed}"
