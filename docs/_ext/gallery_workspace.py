"""Run the gallery's examples where a reader would: in the demo's workspace.

sphinx-gallery runs each script in the script's own folder, so the scripts are copied into that workspace.
"""

import shutil
from pathlib import Path

from sphinx.application import Sphinx

import windscen
from windscen.demo.workspace import prepare
from windscen.intake.inbox import process_inbox


def make_short_demo(folder: Path) -> None:
    """The demo's data, with those of its runs that later studies use unasked. The whole demo takes a minute more."""
    workspace = prepare(folder)
    process_inbox(workspace)
    windscen.fit_power(workspace)
    windscen.ftm(workspace)
    windscen.cluster(workspace)


def make_workspace(app: Sphinx) -> None:
    folder = Path(app.srcdir, app.config.sphinx_gallery_conf["examples_dirs"]).resolve()
    if not folder.exists():
        make_short_demo(folder)
    shutil.copytree(Path(app.srcdir, "examples"), folder, dirs_exist_ok=True)


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", make_workspace, priority=100)  # before sphinx-gallery
