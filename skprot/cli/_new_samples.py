"""Reading the samples that a saved model is to classify, in the way of its training table."""

import warnings
from argparse import Namespace
from contextlib import suppress
from typing import Any

import pandas as pd

from skprot._core.messages import listing
from skprot.cli._inputs import reading_settings
from skprot.cli._levels import level_of
from skprot.cli._quality_runs import kind_of
from skprot.cli._terminal import warn
from skprot.io import read_intensities, read_new_samples

_KEPT = ("keep_contaminants", "keep_unfiltered")


def read_table(
    options: Namespace, note: dict[str, Any], known: Any, classes: list[str]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Give the table, and whichever of the sheet's target, batch and groups there are.

    ``known`` are the columns of training, and ``classes`` the model's.
    """
    about, settings = note.get("about", {}), reading_settings(options)
    settings.pop("target", None)
    trained, level = about.get("reading", {}), note.get("level", "protein")
    settings |= {name: True for name in _KEPT if trained.get(name)}
    columns = {role: getattr(options, role) for role in ("target", "batch", "groups")}

    def leave_out(listed: list[str]) -> list[str]:
        # They would count as samples in the correction of their batch.
        runs = [name for name in listed if name not in classes and kind_of(name)]
        if not runs or runs == listed:
            return []
        warn(
            f"Left out class {listing(runs, 10)}, as no part of the study. To predict those "
            "runs too, give them another class, or give no sheet."
        )
        return runs

    def read(**more: Any) -> tuple[pd.DataFrame, dict[str, Any]]:
        with warnings.catch_warnings():
            if note:
                # The training profile settles the scale, perhaps otherwise than the reader guesses.
                warnings.filterwarnings("ignore", r".*\. Say which( they are)?: --scale")
            if options.samples is None:
                return read_intensities(options.table, **settings, **more), {}
            usual = {role: about.get(role) for role in columns}
            return read_new_samples(
                options.table,
                options.samples,
                columns,
                usual,
                leave_out=leave_out,
                **settings,
                **more,
            )

    # What training needed may suit this table too. A pattern is the last resort, as it could
    # leave out samples.
    own_level = {"level": level} if level == "peptide" and not options.level else {}
    attempts = [own_level, {}] if own_level else [{}]
    if "columns" in trained and not (options.columns or options.quantity):
        attempts.append(own_level | {"columns": trained["columns"]})
    errors = []
    for more in attempts:
        try:
            X, sheet = read(**more)
        except ValueError as error:
            errors.append(error)
        else:
            settings |= more
            break
    else:
        raise errors[bool(own_level)]
    if note and level_of(X) != level and not X.columns.isin(known).any():
        raise ValueError(
            f"The model was trained on {level}s, and {options.table} was read as {level_of(X)}s. "
            f"Give a table of {level}s, or run skprot discover on {level_of(X)}s."
        )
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
