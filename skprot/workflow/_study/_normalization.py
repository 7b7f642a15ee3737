"""Choosing the normalisation from what the table is."""

from dataclasses import dataclass

import pandas as pd

from skprot._core.messages import option
from skprot.workflow._options import Options

# A table of fewer was chosen for what it measures, so most of it may change.
_FEWEST_TO_NORMALISE = 100


@dataclass(frozen=True)
class Normalization:
    """``fixed_null`` keeps the test from learning a common shift, which would normalise too."""

    method: str
    fixed_null: bool
    fact: str


def choose_normalization(
    X: pd.DataFrame, n_tested: int, unit: str, options: Options
) -> Normalization:
    targeted = _why_targeted(X, n_tested, unit)
    if options.normalization != "auto":
        method, fact = options.normalization, f"{options.normalization}, as asked"
    elif options.control_features:
        method, fact = "ratio", f"ratio, by the control {unit}s"
    elif targeted:
        method = "none"
        fact = (
            f"none, since {targeted} ({option('normalization', 'ratio')} or "
            f"{option('control_features')} changes that)"
        )
    else:
        method = "ratio"
        fact = (
            f"ratio, which takes most {unit}s to be unchanged ({option('normalization')} changes "
            "that)"
        )
    is_left_alone = bool(targeted) and (method == "none" or bool(options.control_features))
    fixed_null = is_left_alone if options.fixed_null is None else bool(options.fixed_null)
    if fixed_null and options.method == "detection-curve":
        fact += f"; the test learns no common shift ({option('fixed_null', False)} changes that)"
    return Normalization(method, fixed_null, fact)


def _why_targeted(X: pd.DataFrame, n_tested: int, unit: str) -> str:
    if platform := X.attrs.get("normalized_by"):
        return f"{platform} values come normalised"
    if n_tested < _FEWEST_TO_NORMALISE:
        return f"{n_tested} {unit}s are too few to assume that most are unchanged"
    return ""
