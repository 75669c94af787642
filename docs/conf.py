"""Settings of the site. `.ci/docs` builds it."""

from pyvrp_cwg import __version__

project = html_title = "pyvrp_cwg"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_show_copyright = False
html_static_path, html_css_files = ["static"], ["tables.css"]
myst_heading_anchors = 3

autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
napoleon_use_param = False  # which would repeat a text that several arguments share

nb_execution_mode = "force"
nb_execution_timeout = 300
nb_execution_raise_on_error = True
nb_merge_streams = True
nb_output_stderr = "warn"  # a tutorial must not teach what gives a warning
