"""Sphinx settings. Build with: sphinx-build -W docs docs/_build"""

import mvglm

project, release = "mvglm", mvglm.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2
html_theme = "furo"
default_role = "code"
exclude_patterns = ["_build"]
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
