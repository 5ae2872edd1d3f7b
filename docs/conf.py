"""The settings of the site that `make docs` builds. Nothing is fetched from the network."""

import exactint

project, release = "exactint", exactint.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 4  # so that links to sections are checked too
highlight_language = "text"
smartquotes = False  # they would change --json and x'

default_role = "literal"  # the docstrings put code between single backticks
autodoc_default_options = {"members": True, "inherited-members": "BaseException, Enum, str, tuple"}
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # most arguments take many types, which the docstrings name
napoleon_custom_sections = [("Attributes", "params_style")]  # a plain list, in which "lo, hi" may share a line
napoleon_use_param = napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "exactint"
html_static_path = html_css_files = ["site.css"]
html_copy_source = html_show_copyright = False
