# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings. scripts/manual runs it on the top folder, so links work as they do there."""
import os
import sys
from pathlib import Path

from gnuradio import pmstsk

sys.path.insert(0, str(Path(__file__).parent))

project = "gr-pmstsk"
version = release = pmstsk.__version__
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/**.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "breathe", "generated"]

myst_heading_anchors = 3
default_role = "code"
highlight_language = "text"
smartquotes = False  # they would turn --snr into a dash

add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"

breathe_projects = {project: os.environ["PMSTSK_DOXYGEN_XML"]}
breathe_default_project = project
breathe_domain_by_extension = {"h": "c"}
breathe_show_define_initializer = True

html_theme = "furo"
html_title = f"{project} {version}"
html_static_path = html_css_files = ["manual.css"]
html_show_copyright = html_copy_source = False
