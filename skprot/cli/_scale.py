"""Bringing new values to the scale of training, or refusing to guess."""

import numpy as np
import pandas as pd

from skprot.cli._terminal import warn
from skprot.cli._training import Profile, as_logs

_NAMES = {True: "raw intensities", False: "logs"}
# Factors by which distances from the training profile differ from the usual ones.
_FITS, _FITS_WELL, _MISFITS = 2.5, 1.5, 2.0
_OTHER_BASES = {
    "log10, and the model's were log2": np.log2(10),
    "natural logs, and the model's were log2": np.log2(np.e),
    "log2, and the model's were log10": np.log10(2),
    "log2, and the model's were natural logs": np.log(2),
}


def to_training_scale(
    X: pd.DataFrame, is_raw: bool, was_raw: bool, fits: bool, is_stated: bool
) -> tuple[pd.DataFrame, str]:
    """Convert ``X`` if need be, and say what was done.

    ``fits`` says that its log2 values agree with training, and ``is_stated`` that the user gave
    its scale. Either makes a conversion certain.
    """
    if is_raw == was_raw:
        return X, f"{_NAMES[is_raw]}, as in training"
    found = f"The table has {_NAMES[is_raw]}, and the model was trained on {_NAMES[was_raw]}"
    if not (fits or is_stated):
        raise ValueError(
            f"{found}. Nothing shows that base 2 links them. Put the table on the scale of "
            f"training, or, if the logs are log2, pass --scale {'raw' if is_raw else 'log'}."
        )
    done = "log2 was taken" if is_raw else "its values were taken for log2, and made raw"
    warn(f"{found}, so {done}.")
    with np.errstate(over="ignore"):
        converted = as_logs(X, True) if is_raw else np.exp2(X)
    return converted, f"{_NAMES[is_raw]}, unlike in training, so {done}"


def fits_profile(logs: np.ndarray, profile: Profile, is_raw: bool, is_stated: bool) -> bool:
    """Tell whether values agree with training as log2. Refuse what plainly is not."""
    readings = {name: logs * factor for name, factor in _OTHER_BASES.items()}
    if not is_raw and not (logs < 0).any():
        readings["not logs at all"] = np.log2(np.where(logs > 0, logs, np.nan))
    shape, level = profile.misfit(logs), profile.misfit(logs, levelled=False)
    misfits = {name: profile.misfit(values, levelled=False) for name, values in readings.items()}
    best = min(misfits, key=misfits.__getitem__)
    if level > _MISFITS and misfits[best] < _FITS_WELL and profile.misfit(readings[best]) < shape:
        found = f"The table's values look like {best}"
        if is_raw:
            found = "The model seems to have been trained on logs of another base than 2"
        if not is_stated:
            raise ValueError(
                f"{found}. Put the table on the scale of training, or say with --scale that it is "
                "raw, or log2."
            )
        warn(f"{found}. If so, the predictions are wrong.")
    elif abs(np.log(max(spread := profile.relative_spread(logs), 1e-9))) > np.log(_MISFITS):
        # A batch correction would hide the levels, but does not mend this.
        warn(
            f"The proteins vary {spread:.2g} times as much as in training. Unless these are "
            "replicates, check that the logs have the same base, and were not standardised."
        )
    return shape < _FITS
