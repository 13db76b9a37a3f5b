"""Sphinx's settings. ``build.py`` gathers the pages."""

from illexbayes import __version__

project = html_title = "illexbayes"
release = __version__
extensions = ["myst_parser"]
myst_heading_anchors = 4  # as GitHub names them
exclude_patterns = ["conf.py"]
html_theme = "furo"
html_show_copyright = html_show_sphinx = html_show_sourcelink = html_copy_source = False
