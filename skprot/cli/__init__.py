"""The ``skprot`` command."""

from skprot.cli._main import main

# These were released under this package's name.
from skprot.workflow import load_model, save_model

__all__ = ["load_model", "main", "save_model"]
