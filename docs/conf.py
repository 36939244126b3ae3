"""The site: `./run docs`. Its sources are the repository's own pages, so their links work in both places."""

import inspect
import re
import shutil
import typing
from pathlib import Path

import jupytext

import treemeans

project, release = "treemeans", treemeans.__version__
author = copyright = "The treemeans developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
source_suffix = {".md": "markdown", ".py": "markdown", ".rst": "restructuredtext"}
include_patterns = ["README.md", "CONTRIBUTING.md", "data/README.md", "docs/*.md", "docs/api/*.rst", "tutorials/*.py"]
exclude_patterns = [".*", "site"]

myst_heading_anchors = 3
highlight_language = "none"
smartquotes = False

default_role = "py:obj"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = napoleon_attr_annotations = False
napoleon_custom_sections = [("Attributes", "params_style")]
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"treemeans {release}"
html_copy_source = False
html_static_path = ["static"]
html_css_files = ["site.css"]

# Under each of these pages, the navigation has those that its table links to.
MENUS = {"README", "CONTRIBUTING", "docs/guide", "docs/research", "docs/tutorials", "docs/api"}


def as_page(app, name, source):
    """Turn a tutorial into Markdown, and a table of pages into navigation."""
    if name.startswith("tutorials/"):
        cells = jupytext.reads(source[0], "py:percent").cells
        source[0] = "\n\n".join(f"```python\n{c.source}\n```" if c.cell_type == "code" else c.source for c in cells)
    if name in MENUS:
        rows = re.findall(r"^\| \[(.+?)\]\((.+?)\.\w+\) \|", source[0], re.MULTILINE)
        source[0] += "\n```{toctree}\n:hidden:\n" + "".join(f"{title} <{page}>\n" for title, page in rows) + "```\n"


def with_result(app, kind, name, function, options, signature, result):
    """Show the class that a function returns. The other annotations, written out, would bury its arguments."""
    if inspect.isroutine(function) and signature:
        returned = inspect.signature(function).return_annotation
        if isinstance(returned, str):
            returned = getattr(inspect.getmodule(function), returned.partition("[")[0], None)
        returned = typing.get_origin(returned) or returned
        if inspect.isclass(returned) and returned.__module__.startswith(("treemeans", "numpy", "matplotlib")):
            return signature, f"{returned.__module__}.{returned.__name__}"
    return None


def keep_bars(app, kind, name, thing, options, lines):
    """In a docstring |x| is a norm, not a substitution of reStructuredText."""
    lines[:] = [re.sub(r"(``.*?``)|\|", lambda found: found[1] or r"\|", line) for line in lines]


def without_aliases(app, kind, name, thing, skip, options):
    """A named tuple's fields have no docstrings of their own, only their places."""
    return True if str(thing.__doc__).startswith("Alias for field number") else None


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", as_page)
    app.connect("autodoc-process-signature", with_result)
    app.connect("autodoc-process-docstring", keep_bars)
    app.connect("autodoc-skip-member", without_aliases)
    app.connect("build-finished", add_index)
