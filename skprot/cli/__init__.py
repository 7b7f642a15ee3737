"""The ``skprot`` command."""

from skprot.cli._main import main
from skprot.cli._model_file import load_model, save_model

__all__ = ["load_model", "main", "save_model"]
