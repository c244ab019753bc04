"""Sphinx settings. Build with: sphinx-build -W docs docs/_build"""

import mvglm

project, release = "mvglm", mvglm.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_theme = "furo"
default_role = "py:obj"
exclude_patterns = ["_build"]
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False


def link_by_last_names(app, env, node, content):
    """Link ``Anova.effect_sizes`` or ``manova`` to the one public name that ends so."""
    if node.get("refdomain") != "py":
        return None
    domain, target = env.get_domain("py"), node["reftarget"]
    names = [name for name in domain.objects if name.endswith(f".{target}")]
    if len(names) != 1:
        return None
    return domain.resolve_xref(env, node["refdoc"], app.builder, "obj", names[0], node, content)


def setup(app):
    app.connect("missing-reference", link_by_last_names)
