"""Sphinx settings. `degkit book` builds with the checkout as the source folder."""

from degkit import __version__

project = "degkit"
release = __version__
root_doc = "docs/index"
include_patterns = ["README.md", "docs/**", "notebooks/*.ipynb", "notebooks/cases/*.ipynb"]
exclude_patterns = [".*", "**/.ipynb_checkpoints", "degkit", "tests", "site"]

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "degkit.course.book_extension",
]

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
nb_execution_mode = "off"  # The tests check that the saved outputs are current.
nb_render_markdown_format = "myst"

default_role = "literal"
autodoc_default_options = {"members": True, "inherited-members": "tuple, ValueError, Warning"}
autodoc_member_order = "groupwise"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False  # keeps "shape, rate : float" as one entry
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"degkit {release}"
html_math_renderer = "drawn"
html_static_path = ["_static", "../degkit/lab/frontend/style/pictures.css"]
html_css_files = ["book.css", "pictures.css"]
html_show_copyright = False
