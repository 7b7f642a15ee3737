import sys

import pytest

from skprot.report import _figures


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)


@pytest.fixture
def no_figures(monkeypatch):
    """Keep a report's text and captions. Drawing takes most of its time."""
    monkeypatch.setattr(_figures, "_figure", lambda text, *_: _figures.Figure("", text, False))


@pytest.fixture
def unsaved_figures(monkeypatch):
    """Draw a report's figures, but do not lay them out and save them."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


@pytest.fixture
def no_classifiers(monkeypatch):
    monkeypatch.setattr("skprot.workflow._discover.add_classifiers", lambda *_: None)


@pytest.fixture
def quick_panel(monkeypatch):
    """Cross-validate in three folds, each of which chooses between two sizes of panel."""
    monkeypatch.setattr("skprot.workflow._recipe._SIZES", [2, 5])
    monkeypatch.setattr("skprot._core.resampling.DEFAULT_FOLDS", 3)
