"""Keeping a parser's remarks on a file from the user, who can do nothing about them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

# The filters are the process's, so two threads must not swap them at once.
_FILTERS = Lock()


@contextmanager
def ignoring_warnings_of(package: str) -> Iterator[None]:
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=package)
        yield
