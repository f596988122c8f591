"""The manual as a site. Its source folder is the whole repository, so that relative links hold.

Usage: sphinx-build -EW -c docs . build/html
"""

import doctest
import inspect
import pkgutil
import re
import shutil
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

import persistence_line as pl

project = "persistence_line"
release = pl.__version__
extensions = [
    "matplotlib.sphinxext.plot_directive",
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
]

root_doc = "docs/index"
include_patterns = ["CHANGELOG.md", "docs/**", "examples/lessons/*.ipynb"]
exclude_patterns = [".*", "**/.*", "build", "docs/_*", "docs/modules.rst"]
templates_path = [str(Path(__file__).with_name("_templates"))]
myst_heading_anchors = 4
nb_execution_mode = "off"
smartquotes = False  # Choices such as {"raise", "omit"} are code.

default_role = "py:obj"
autodoc_typehints = "none"  # The docstrings give the types in words.
autosummary_generate = ["docs/modules.rst"]
autosummary_ignore_module_all = False
results = [name for name in pl.__all__ if hasattr(getattr(pl, name), "_fields")]
autosummary_context = {"results": results}
# On macOS and Windows its page would be the same file as that of `summary`.
autosummary_filename_map = {"persistence_line.Summary": "persistence_line.Summary-class"}
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

plot_formats = ["png"]
plot_html_show_formats = plot_html_show_source_link = False
plot_rcparams = {"figure.figsize": (6, 3.6)}
copybutton_exclude = ".linenos, .gp, .go"  # Pygments' classes for prompts and for output

html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_theme_options = {
    "footer_start": [],
    "footer_end": [],
    "secondary_sidebar_items": {
        "CHANGELOG": ["page-toc"],
        "docs/**": ["page-toc"],
        "examples/**": ["page-toc", "sourcelink"],
    },
}
html_sidebars = {"CHANGELOG": [], "docs/contributing": [], "docs/index": []}
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_additional_pages = {"index": "redirect.html"}
html_show_copyright = False
html_sourcelink_suffix = ""  # A lesson's source then downloads as a notebook.


def rebase_readme(app: Sphinx, path: Path, parent: str, text: list[str]) -> None:
    """Keep the links of the README working on the front page, which is in another folder."""
    if path.name == "README.md":
        linked = text[0].replace("](examples/lessons)", "](docs/lessons.rst)")
        text[0] = re.sub(r"\]\((?!\w+:|#)", "](/", linked)


def append_modules(app: Sphinx, page: str, text: list[str]) -> None:
    """End the reference with the generated pages, which its Markdown cannot link to."""
    if page == "docs/reference":
        text[0] += "\n## Modules\n```{eval-rst}\n.. include:: modules.rst\n```\n"


def link_public_names(app: Sphinx, tree: nodes.document) -> None:
    """Link code such as `find_peaks` or `plot.signal(x)` in Markdown to the page of that name."""
    if app.env.docname.startswith(("docs/generated/", "docs/moving")):  # SciPy shares our names.
        return
    for code in list(tree.findall(nodes.literal)):
        call = re.fullmatch(r"(?:pl\.|persistence_line\.)?([\w.]+)(\(.*\))?", code.astext())
        if call and isinstance(code.parent, nodes.paragraph):  # not in a link or a heading
            link = pending_xref(refdomain="py", reftype="obj", reftarget=f"{project}.{call[1]}")
            code.parent.replace(code, link)
            link += code


def link_results(
    app: Sphinx, kind: str, name: str, public: object, options: object, lines: list[str]
) -> None:
    """Link a return type such as Peaks to the page that describes its fields."""
    lines[:] = [f"`{line}`" if line in results else line for line in lines]


def link_guide(
    app: Sphinx, kind: str, name: str, public: object, options: object, lines: list[str]
) -> None:
    """Turn "Guide : docs/peaks.md#widths" under See Also into a link with that heading."""

    def link(match: re.Match[str]) -> str:
        text = (app.confdir / f"{match[1]}.md").read_text("utf-8")
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        by_anchor = {heading.lower().replace(" ", "-"): heading for heading in headings}
        heading = by_anchor[match[2]] if match[2] else headings[0]
        return f"`{heading} <../{match[1]}.html#{match[2] or ''}>`__"

    for i, line in enumerate(lines):
        if line.strip() == ":obj:`Guide`":
            lines[i] = line.replace(":obj:`Guide`", "In the guide")
            lines[i + 1] = re.sub(r"docs/([\w-]+)\.md#?([\w-]+)?", link, lines[i + 1])


def show_figure(
    app: Sphinx, kind: str, name: str, public: object, options: object, lines: list[str]
) -> None:
    """End the page of a plot with the figure that its example draws."""
    if name.startswith("persistence_line.plot."):
        examples = doctest.DocTestParser().get_examples(public.__doc__)
        code = "".join(example.source for example in examples).splitlines()
        lines += ["", ".. plot::", "", *(f"   {line}" for line in code), ""]


def defining_module(app: Sphinx, module: str, name: str) -> str | None:
    """Where a function's source is. Its `__module__` names the package instead."""
    public = pkgutil.resolve_name(f"{module}:{name}")
    return inspect.unwrap(public).__globals__["__name__"] if inspect.isfunction(public) else None


def setup(app: Sphinx) -> None:
    shutil.rmtree(app.confdir / "generated", ignore_errors=True)  # It may hold former names.
    app.connect("include-read", rebase_readme)
    app.connect("source-read", append_modules)
    app.connect("doctree-read", link_public_names)
    app.connect("autodoc-process-docstring", link_results, priority=0)  # before numpydoc
    app.connect("autodoc-process-docstring", link_guide, priority=900)  # after it
    app.connect("autodoc-process-docstring", show_figure, priority=900)
    app.connect("viewcode-follow-imported", defining_module)
