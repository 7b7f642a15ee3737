"""Peptide counts in ``DataFrame.attrs``, for programs that don't pass ``n_peptides``."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import pandas as pd

_KEY = "n_peptides"
_Class = TypeVar("_Class", bound=type[Any])


class _Counts(dict[str, int]):
    """A dict that is quick to copy: pandas deep-copies ``attrs`` in nearly every operation."""

    def __deepcopy__(self, memo: Any) -> "_Counts":
        return _Counts(self)

    def __reduce__(self) -> tuple[Any, ...]:
        # A saved table must open without skprot.
        return dict, (dict(self),)


def _of_input(transformer: Any, X: Any) -> Any:
    return X.attrs.get(_KEY) if isinstance(X, pd.DataFrame) else None


def with_peptide_counts(find: Callable[[Any, Any], Any] = _of_input) -> Callable[[_Class], _Class]:
    """Make a transformer's pandas output carry ``find(transformer, X)``, by default X's counts.

    It decorates the class because the DataFrame is built by scikit-learn, around ``transform``.
    """

    def decorate(cls: _Class) -> _Class:
        plain = cls.transform

        @wraps(plain)
        def transform(self: Any, X: Any, *args: Any, **metadata: Any) -> Any:
            output = plain(self, X, *args, **metadata)
            if isinstance(output, pd.DataFrame) and (counts := find(self, X)) is not None:
                output.attrs[_KEY] = _Counts(counts)
            return output

        cls.transform = transform
        return cls

    return decorate
