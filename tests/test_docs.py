"""The examples of the README and the manual run, and the API page matches the code."""

import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

import skprot

ROOT = Path(__file__).parents[1]
PAGES = {
    str(page.relative_to(ROOT)): examples
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if (examples := re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S))
}
PACKAGES = [
    module.name
    for module in pkgutil.iter_modules(skprot.__path__, "skprot.")
    if not module.name.startswith("skprot._")
]


@pytest.mark.parametrize("page", PAGES)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}  # a page's examples share their names
    for example in PAGES[page]:
        exec(compile(example, page, "exec"), names)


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
