"""Where the readers' notes and warnings go."""

import inspect
import logging
import warnings

LOG = logging.getLogger("skprot")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into this package, however deep the reader is."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("skprot.io."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
