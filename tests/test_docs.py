"""The README and the manual show what their examples print, and the API page matches the code."""

import pkgutil
import re
from importlib import import_module

import matplotlib.pyplot as plt
import pytest

import skprot
from docs._examples.inputs import WRITERS, provide_inputs
from docs._examples.pages import ROOT, all_pages, examples_in, packages_needed
from docs._examples.running import agrees, run

PAGES = {page.relative_to(ROOT).as_posix(): page for page in all_pages()}
PACKAGES = [
    module.name
    for module in pkgutil.iter_modules(skprot.__path__, "skprot.")
    if not module.name.startswith("skprot._")
]


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if examples_in(page)])
def test_examples_print_what_the_page_shows(name, tmp_path, monkeypatch, request, no_figures):
    page = PAGES[name]
    for package in packages_needed(page):
        pytest.importorskip(package)
    if page.name in WRITERS:
        request.getfixturevalue("real_data")
    monkeypatch.chdir(tmp_path)
    provide_inputs(page)
    names = {"__name__": "__main__"}  # a page's examples share their names
    for example in examples_in(page):
        where, printed = f"{name}, line {example.line}", run(example, names)
        has_figure = bool(plt.get_fignums())
        plt.close("all")
        assert agrees(example.shown, printed), f"{where} prints:\n{printed}"
        if example.kind == "screenshot":
            assert (tmp_path / example.source.split()[0]).is_file(), where
        else:
            assert has_figure == bool(example.image), f"{where}: a figure needs its image"


def test_every_block_of_output_belongs_to_an_example():
    for name, page in PAGES.items():
        blocks = re.findall("^```(?:text|console)$", page.read_text("utf-8"), re.MULTILINE)
        checked = [one for one in examples_in(page) if one.shown or one.kind == "console"]
        assert len(blocks) == len(checked), name


def test_every_picture_is_drawn_by_an_example():
    drawn = {example.image for page in PAGES.values() for example in examples_in(page)}
    assert drawn - {None} == set((ROOT / "docs" / "images").resolve().iterdir())


@pytest.mark.parametrize(
    ("shown", "printed", "is_same"),
    [
        ("AUROC   0.84\n", "AUROC 0.85\n", True),
        ("AUROC 0.84\n", "AUROC 0.86\n", False),
        ("0.5\n", "0.59\n", False),
        ("q 2.1e-08\n", "q 2.1e-07\n", False),
        ("12 markers\n", "13 markers\n", False),
        ("a\n...\nd\n", "a\nb\nc\nd\n", True),
        ("a\n...\nc\n", "a\nb\nc\nd\n", False),
        ("", "StudyWarning: not shown\n", False),
        ("a\n...\n", "a\nb\nskprot: warning: hidden\n", False),
        ("...\nStudyWarning: shown\n...\n", "a\nStudyWarning: shown\nb\n", True),
        ("a\n", "", False),
    ],
)
def test_output_agrees_only_to_its_last_digit(shown, printed, is_same):
    assert agrees(shown, printed) == is_same


def described_names(package):
    """Find the names that have a row, with a use, under the package's heading of the API page."""
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    section = re.search(rf"^## [^\n]*`{re.escape(package)}`$(.*?)(?=^## |\Z)", page, re.M | re.S)
    assert section, f"docs/api.md has no heading for {package}"
    return set(re.findall(r"^\| \[?`(\w+)`[^|\n]*\| [^|\s].* \|$", section[1], re.M))


# skprot.stats also exports the estimators' building blocks, which the page leaves out.
@pytest.mark.parametrize("package", [name for name in PACKAGES if name != "skprot.stats"])
def test_api_page_describes_every_public_name(package):
    missing = set(import_module(package).__all__) - described_names(package)
    assert not missing, f"Add to docs/api.md, under {package}: {sorted(missing)}"


def test_api_page_describes_every_top_level_name():
    assert not set(skprot.__all__).difference(*map(described_names, PACKAGES))


@pytest.mark.parametrize("package", PACKAGES)
def test_api_page_describes_only_public_names(package):
    assert not described_names(package) - set(import_module(package).__all__)
