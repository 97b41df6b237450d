"""Settings of the manual's site, which `make docs` builds. The build needs no network, and nor do its pages."""

import sys
from pathlib import Path

from pygments.lexers import BashLexer, TextLexer
from sphinx.highlighting import lexers

import windscen

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "windscen"
release = version = windscen.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "sphinx_design",
    "sphinx_gallery.gen_gallery",
    # From _ext/
    "command_reference",
    "docstring_links",
    "gallery_workspace",
    "portuguese_pages",
]
exclude_patterns = ["examples"]  # sphinx-gallery turns these into gallery/
templates_path = ["_templates"]

myst_enable_extensions = ["colon_fence", "deflist", "dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the two hyphens of a flag into a dash
lexers["console"] = BashLexer()  # the manual's commands have no prompt
lexers["csv"] = TextLexer()

default_role = "literal"  # docstrings put names in single backticks
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_google_docstring = False

sphinx_gallery_conf = {
    "examples_dirs": "../build/docs/workspace",  # see _ext/gallery_workspace.py
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "filename_pattern": r"\.py$",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "show_signature": False,
    "image_srcset": ["2x"],
    "capture_repr": (),
}

html_theme = "pydata_sphinx_theme"
html_title = f"windscen {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_show_sourcelink = False
html_context = {"default_mode": "auto"}  # light or dark; the theme logs an error if it is not set
html_sidebars = {"index": [], "releases": [], "speed": []}
html_theme_options = {"navbar_align": "left", "header_links_before_dropdown": 8, "footer_end": []}
