"""Reading the samples that a saved model is to classify, in the way of its training table."""

from argparse import Namespace
from contextlib import suppress
from typing import Any

import pandas as pd

from skprot._core.messages import listing
from skprot.cli._inputs import reading_settings
from skprot.cli._terminal import warn
from skprot.io import read_intensities, read_new_samples


def read_table(options: Namespace, note: dict[str, Any]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Give the table, and whichever of the sheet's target, batch and groups there are."""
    about, settings = note.get("about", {}), reading_settings(options)
    settings.pop("target", None)
    if about.get("reading", {}).get("keep_contaminants"):
        settings["keep_contaminants"] = True
    columns = {role: getattr(options, role) for role in ("target", "batch", "groups")}

    def read(**more: Any) -> tuple[pd.DataFrame, dict[str, Any]]:
        if options.samples is None:
            return read_intensities(options.table, **settings, **more), {}
        usual = {role: about.get(role) for role in columns}
        return read_new_samples(options.table, options.samples, columns, usual, **settings, **more)

    X, sheet = read()
    tool, quantity = _origin(note.get("tool", ""), note.get("quantity", ""))
    if not options.quantity and X.attrs["format"] == tool and X.attrs["quantity"] != quantity:
        with suppress(ValueError):
            X, sheet = read(quantity=quantity)
    now = _origin(X.attrs["format"], X.attrs["quantity"])
    if tool and now != (tool, quantity):
        warn(
            f"The model was trained on {_spell(tool, quantity)}, and this table is {_spell(*now)}. "
            "Values of another tool or quantity may not be comparable."
        )
    for role in ("batch", "groups"):
        if role in sheet and (blank := sheet[role].isna()).any():
            raise ValueError(
                f"{options.samples} gives no {sheet[role].name!r} for sample "
                f"{listing(X.index[blank])}. Fill it in."
            )
    return X, sheet


def _origin(tool: str, quantity: str) -> tuple[str, str]:
    # Which way round a matrix is says nothing about its values.
    return ("a plain matrix", "") if tool.startswith("plain matrix") else (tool, quantity)


def _spell(tool: str, quantity: str) -> str:
    return f"{quantity} from {tool}" if quantity else tool
