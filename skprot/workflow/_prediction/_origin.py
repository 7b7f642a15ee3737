"""Whether a new table is of the level, tool and quantity of training."""

from typing import Any

import pandas as pd

from skprot._core.messages import warn
from skprot.exceptions import PredictionWarning
from skprot.workflow._study._features import level_of


def check_origin(X: pd.DataFrame, note: dict[str, Any], first_step: Any) -> None:
    """Compare what the readers said of the two tables, if both came from one."""
    if not note or "format" not in X.attrs:
        return
    level = note.get("level", "protein")
    if level_of(X) != level and not X.columns.isin(first_step.feature_names_in_).any():
        raise ValueError(
            f"The model was trained on {level}s, and the table was read as {level_of(X)}s. Give a "
            f"table of {level}s, or train a model on {level_of(X)}s."
        )
    then, now = (
        _spell(note["tool"], note["quantity"]),
        _spell(X.attrs["format"], X.attrs["quantity"]),
    )
    if note["tool"] and now != then:
        warn(
            f"The model was trained on {then}, and this table is {now}. Values of another tool or "
            "quantity may not be comparable.",
            PredictionWarning,
        )


def _spell(tool: str, quantity: str) -> str:
    # Which way round a matrix is says nothing about its values.
    return "a plain matrix" if tool.startswith("plain matrix") else f"{quantity} from {tool}"
