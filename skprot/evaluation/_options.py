"""Refusing the options that belong to another kind of outcome."""

from typing import Any

from skprot._core.messages import option
from skprot.exceptions import OptionError


def refuse_options(only_for: str, but: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise OptionError(f"{option(name)} is only for {only_for}, but {but}. Leave it out.")
