"""Build with ``sphinx-build -W docs docs/_build``."""

from importlib import import_module
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import pending_xref

import skprot

project = "skprot"
author = "the skprot developers"
copyright = f"2026, {author}"
release = skprot.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
exclude_patterns = ["_build", "_examples", "_templates"]
templates_path = ["_templates"]
html_theme = "furo"
html_static_path = ["_templates/manual.css"]
html_css_files = ["manual.css"]
smartquotes = False  # it would curl the quotes of default="auto"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False

PACKAGES = ["workflow", "preprocessing", "spectra", "selection", "classification", "regression"]
PACKAGES += ["evaluation", "experiment", "datasets", "io", "plot", "report", "exceptions", "stats"]


def public_names():
    """Give each package's names. A name that moved is described only in its new package."""
    names, described = {}, []
    for package in (f"skprot.{name}" for name in PACKAGES):
        module = import_module(package)
        names[package] = [one for one in module.__all__ if getattr(module, one) not in described]
        described += [getattr(module, one) for one in names[package]]
    return names


NAMES = public_names()
# Findings is in two packages, and the first is the one that users meet.
PACKAGE_OF = {name: package for package in reversed(NAMES) for name in NAMES[package]}


def write_page(name, title, lines):
    folder = Path(__file__).parent / "generated"
    folder.mkdir(exist_ok=True)
    text = "\n".join([title, "=" * len(title), "", *lines, ""])
    (folder / f"{name}.rst").write_text(text, "utf-8")


def write_api_index():
    """List every public name, so that the reference cannot fall behind."""
    index = ["Each class and function has a page. :doc:`/api` says when to use which.", ""]
    index += [".. toctree::", "   :maxdepth: 1", ""]
    for package, names in NAMES.items():
        index.append(f"   {package}")
        lines = [import_module(package).__doc__, "", f".. currentmodule:: {package}", ""]
        lines += [".. autosummary::", "   :toctree:", "   :nosignatures:", ""]
        lines += [f"   {name}" for name in names]
        write_page(package, package, lines)
    write_page("api", "Parameters and attributes", index)


def package_meant(code):
    """Prefer the package that ends the section's heading, as on the API page."""
    name, section = code.astext(), code.parent
    while section.parent and not isinstance(section, nodes.section):
        section = section.parent
    named = section[0].astext().rpartition(" ")[2]
    return named if name in NAMES.get(named, ()) else PACKAGE_OF[name]


def link_public_names(app, doctree):
    """Link a name in backticks to its page. The Markdown stays readable without Sphinx."""
    page = app.env.docname
    for code in list(doctree.findall(nodes.literal)):
        name = code.astext()
        if name not in PACKAGE_OF or not isinstance(code.parent, nodes.paragraph):
            continue
        # A plain word, such as predict or power, may also be a command, a method or an argument.
        is_word = name.isalpha() and name.islower()
        if is_word and not (page == "api" and code.parent.astext() == name):
            continue
        target = f"{package_meant(code)}.{name}"
        link = pending_xref("", refdomain="py", reftype="obj", reftarget=target, refdoc=page)
        code.replace_self(link)
        link.append(code)


def setup(app):
    app.connect("doctree-read", link_public_names)


write_api_index()
