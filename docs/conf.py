"""The manual as a site: `sphinx-build -W docs build/manual`."""

project = html_title = "patchwave"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = html_copy_source = False
html_static_path, html_css_files = ["style"], ["manual.css"]
smartquotes = False  # It would turn the two hyphens of an option into a dash.
highlight_language = "text"
myst_heading_anchors = 3
default_role = "code"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"


def setup(app):
    """A search of the site puts an entry of the index first."""

    def indexed(app, page, source):
        if page == "guides/short-experiment":
            source[0] = f"```{{index}} ! front diffusion constant, ! Df\n```\n{source[0]}"

    app.connect("source-read", indexed)
