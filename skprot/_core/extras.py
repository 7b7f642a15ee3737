"""Optional dependencies."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import a module that an extra installs, or say how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.split('.')[0]}, from skprot's {extra!r} extra. Install it with "
            f'pip install ".[{extra}]" in the source folder (the requirement is skprot[{extra}]).'
        ) from error
