"""The ``skprot`` command."""

from skprot.cli._main import main

__all__ = ["main"]
