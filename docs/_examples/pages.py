"""Finding the examples of a page, and what it shows of each.

- A ``python`` block is run. A ``text`` block straight after it is what it prints, and an image
  after either is the figure that it draws.
- A ``console`` block is one ``$ skprot`` command, and then what that prints.
- In output, a line of three dots stands for any lines but warnings.
- ``<!-- screenshot: results/report.html 900 -->`` before an image says that it shows that file, to
  that height in pixels. With a heading after the height, it starts at that heading.
- ``<!-- needs: anndata -->`` skips the whole page if that package is not installed.
"""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
_IMAGE = r"!\[[^\]]*\]\((?P<image>[^)]+)\)\n"
_KINDS = {
    "python": r"^```python\n(?P<source>.*?)^```\n"
    rf"(?P<output>\n```text\n(?P<shown>.*?)^```\n|)(?:\n{_IMAGE})?",
    "console": r"^```console\n\$ (?P<source>.*?[^\\]\n)(?P<output>(?P<shown>.*?))^```\n",
    "screenshot": rf"^<!-- screenshot: (?P<source>[^\n]*) -->\n{_IMAGE}",
}


class Example(NamedTuple):
    """``span`` is where its output stands in the page, or would."""

    kind: str
    source: str
    shown: str
    span: tuple[int, int]
    image: Path | None
    line: int

    def spell(self, output):
        """Give the text that belongs at ``span``."""
        return f"\n```text\n{output}```\n" if output and self.kind == "python" else output


def all_pages():
    manual = [page for page in (ROOT / "docs").rglob("*.md") if "_build" not in page.parts]
    return [ROOT / "README.md", *sorted(manual)]


def examples_in(page):
    text, found = page.read_text("utf-8"), []
    for kind, pattern in _KINDS.items():
        for match in re.finditer(pattern, text, re.MULTILINE | re.DOTALL):
            parts = match.groupdict()
            span = match.span("output") if "output" in parts else (match.end(), match.end())
            image = (page.parent / parts["image"]).resolve() if parts.get("image") else None
            line = text.count("\n", 0, match.start()) + 1
            found.append(
                Example(kind, parts["source"], parts.get("shown") or "", span, image, line)
            )
    return sorted(found, key=lambda example: example.line)


def packages_needed(page):
    return re.findall(r"^<!-- needs: (\w+) -->$", page.read_text("utf-8"), re.MULTILINE)
