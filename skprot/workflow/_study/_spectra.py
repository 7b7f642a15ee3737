"""What an analysis does with spectra before they are a table like any other."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skprot._core.messages import listing, option, warn
from skprot.exceptions import EmptySampleWarning, OptionError
from skprot.io import scale_name
from skprot.spectra import SpectrumNormalizer, spectrum_pipeline
from skprot.workflow._options import Options
from skprot.workflow._study._features import level_of
from skprot.workflow._study._normalization import Normalization

_ROUTES = {"random-field": "points", "binda": "binda"}
_DONE = {
    "peaks": "cleaned and aligned, and the log2 heights of their peaks are tested",
    "points": "cleaned and aligned, and every point is tested",
    "binda": "cleaned as in the BinDA paper, and each peak is cut into low and high",
}
_ONLY_FOR_TABLES = ("references", "proteins", "control_features")


class Cleaned(NamedTuple):
    """The fitted steps on spectra, and the table of peaks or points that they give."""

    steps: Pipeline
    table: pd.DataFrame


@dataclass(frozen=True)
class SpectraPlan:
    """Which route of :func:`skprot.spectra.spectrum_pipeline` the options call for."""

    route: str
    is_normalised: bool
    fixed_null: bool

    @classmethod
    def of(cls, options: Options) -> "SpectraPlan":
        route = _ROUTES.get(options.method, "peaks")
        return cls(route, options.normalization != "none", bool(options.fixed_null))

    @property
    def unit(self) -> str:
        return "point" if self.route == "points" else "peak"

    @property
    def takes_logs(self) -> bool:
        return self.route == "peaks"

    def steps(self) -> list[Any]:
        steps = spectrum_pipeline(self.route)
        return [s for s in steps if self.is_normalised or not isinstance(s, SpectrumNormalizer)]

    @property
    def normalization(self) -> Normalization:
        """None follows the steps on spectra, which have their own."""
        how = "by total ion current" if self.route == "binda" else "by ratio to a typical spectrum"
        return Normalization(
            "none", self.fixed_null, how if self.is_normalised else "none, as asked"
        )

    @property
    def fact(self) -> str:
        return f"spectra are {_DONE[self.route]}; every window is set from the width of the peaks"


def are_spectra(X: pd.DataFrame) -> bool:
    return level_of(X) == "spectrum"


def options_for_spectra(options: Options) -> Options:
    """Refuse what only a table of proteins can use. A pool of spectra bridges nothing."""
    for name in _ONLY_FOR_TABLES:
        if (value := getattr(options, name)) is not None and (name == "proteins" or value):
            raise OptionError(f"{option(name)} cannot be used on spectra. Leave it out.")
    if options.normalization not in ("auto", "none"):
        raise OptionError(
            f"Spectra have a normalisation of their own. Leave out {option('normalization')}, or "
            f"pass {option('normalization', 'none')}."
        )
    return replace(options, no_references=True)


def refuse_logged_spectra(X: pd.DataFrame, stated: str | None) -> None:
    if (scale := scale_name(stated or X.attrs.get("scale", "raw"))) != "raw":
        raise ValueError(
            f"Spectra must be raw intensities, and these are said to be on the scale {scale!r}. "
            f"Give the raw spectra, and leave out {option('scale')}."
        )


def is_flat(X: pd.DataFrame) -> np.ndarray:
    """Mark the spectra that have one value throughout, or none."""
    values = X.to_numpy()
    return ~(np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1))


def find_empty_spectra(X: pd.DataFrame, classes: pd.Series | None) -> list[Any]:
    """Name the spots that failed outright. Any large plate has some, so they are no error."""
    is_empty = is_flat(X)
    names = X.index[is_empty].tolist()
    if len(names) == len(X):
        raise ValueError("Every spectrum is flat. Check that the files hold the intensities.")
    if classes is not None and (lost := set(classes) - set(classes[~is_empty])):
        raise ValueError(
            f"Every spectrum of class {listing(sorted(map(str, lost)))} is flat. Check its files, "
            "or delete its rows from the sheet."
        )
    if names:
        have = "has" if len(names) == 1 else "have"
        warn(
            f"Left out {len(names)} of {len(X)} spectra, which {have} no signal at all: "
            f"{listing(names)}.",
            EmptySampleWarning,
        )
    return names
