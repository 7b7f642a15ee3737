"""Putting a new table on the columns of the training table."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skprot._core.absent import ABSENT, marked_cells
from skprot._core.base import Transformer
from skprot._core.blocks import map_rows
from skprot._core.cutting import is_polars
from skprot._core.headers import has_names
from skprot._core.matrix import as_table
from skprot._core.messages import counted, listing, silencing, warn
from skprot._core.parameters import check_option
from skprot._core.pipelines import fitted_steps
from skprot.exceptions import EmptySampleWarning, FeatureMatchWarning
from skprot.preprocessing._accessions import match_names
from skprot.preprocessing._peptide_counts import with_peptide_counts
from skprot.preprocessing._protein_summarizer import ProteinSummarizer
from skprot.preprocessing._site_adjuster import SiteAdjuster


@with_peptide_counts()
class FeatureAligner(Transformer):
    """Map a new table onto the training columns, as the first step of a pipeline.

    Columns are matched by name, then by an OlinkID or SeqId in the name, then by shared accessions,
    then as isoforms of one UniProt entry, and only ever one to one. Other new columns are dropped.
    A training column without a match becomes NaN. To tell such absent columns from proteins that
    were not detected, use :func:`skprot.predict`, or pass ``absent`` to the later steps. These NaN
    also carry a mark that skprot's steps recognise, but text files and some other libraries' steps
    lose the mark.

    A pandas table comes out as one. Without column names there is nothing to match, and the
    columns must be those seen in fit.

    Parameters
    ----------
    on_absent : {"warn", "raise", "ignore"}, default="warn"
        What to do about training columns without a match. Later steps name the markers among
        them in any case.

    Examples
    --------
    >>> import pandas as pd
    >>> from skprot import FeatureAligner
    >>> train = pd.DataFrame([[20.0, 25.0]], columns=["P10636-2;P10636-6", "P02768"])
    >>> new = pd.DataFrame([[26.0, 22.0, 21.0]], columns=["P02768", "P02649", "P10636-2"])
    >>> FeatureAligner().fit(train).transform(new)
       P10636-2;P10636-6  P02768
    0               21.0    26.0
    """

    feature_names_in_: np.ndarray

    def __init__(self, on_absent: str = "warn") -> None:
        self.on_absent = on_absent

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the columns of ``X`` (n_samples, n_features)."""
        check_option("on_absent", self.on_absent, ("warn", "raise", "ignore"))
        self._validate(X, reset=True)
        return self

    @classmethod
    def for_model(cls, model: Any, on_absent: str = "warn") -> Self:
        """Make a fitted aligner for a model that was fitted without one, from its column names."""
        names = getattr(model, "feature_names_in_", None)
        if names is None:
            raise ValueError(
                f"{type(model).__name__} knows no column names. Fit it on a DataFrame."
            )
        # Zeros say nothing about the scale, which the model checks itself.
        return cls(on_absent).fit(pd.DataFrame(np.zeros((1, len(names))), columns=names))

    def match(self, X: Any) -> pd.DataFrame:
        """Say where each training column is in ``X``.

        Returns
        -------
        DataFrame
            By training column: ``source``, the column of ``X`` or ``""``, and ``how``, one of
            ``"name"``, ``"accession"``, ``"isoform"``, ``"ambiguous"`` and ``"absent"``. An
            OlinkID or a SeqId counts as an accession.
        """
        given = self._given_names(X)
        sources, how = match_names(self._input_names().tolist(), given)
        return pd.DataFrame(
            {"source": np.array([*given, ""], dtype=object)[sources], "how": how},
            pd.Index(self._input_names(), name="feature"),
        )

    def dropped(self, X: Any) -> list[str]:
        """List the columns of ``X`` that no training column is taken from."""
        used = set(self.match(X)["source"])
        return [name for name in self._given_names(X) if name not in used]

    def transform(self, X: Any) -> Any:
        """Return the training columns of ``X``, in their training order."""
        check_is_fitted(self)
        table = as_table(type(self).__name__, X)
        if not self._has_names(table):
            return self._copy_values(table)
        names = self.feature_names_in_
        if not has_names(table, names):
            table = self._align(table)
        values = self._copy_values(table)
        # On its way from pandas to polars, NaN becomes null, which loses the mark.
        if isinstance(X, pd.DataFrame) and not (marked_cells(values).any() and self._to_polars()):
            return pd.DataFrame(values, X.index, names, copy=False)
        return values

    def _copy_values(self, table: Any) -> np.ndarray:
        # In C order, which suits the normalisers and the cutting of folds.
        return map_rows(lambda rows: rows, self._validate(table, reset=False), double=False)

    def _to_polars(self) -> bool:
        zeros = pd.DataFrame(np.zeros((1, self.n_features_in_)), columns=self._input_names())
        return is_polars(self.transform(zeros))

    def _has_names(self, table: Any) -> bool:
        return hasattr(self, "feature_names_in_") and isinstance(table, pd.DataFrame)

    def _given_names(self, X: Any) -> list[str]:
        check_is_fitted(self)
        if self._has_names(table := as_table(type(self).__name__, X)):
            return list(map(str, table.columns))
        self._validate(table, reset=False)
        return self._input_names().tolist()

    def _align(self, table: pd.DataFrame) -> pd.DataFrame:
        names = self.feature_names_in_
        sources, how = match_names(names.tolist(), self._given_names(table))
        found = sources >= 0
        if not found.any():
            raise ValueError(
                f"No column of the table ({listing(table.columns, 3)}) matches one seen in fit "
                f"({listing(names, 3)}). Put samples in rows, and name the proteins the same way."
            )
        if not found.all() and self.on_absent != "ignore":
            message = _account(names, how, table.shape[1] - found.sum())
            if self.on_absent == "raise":
                raise ValueError(message)
            warn(message, FeatureMatchWarning)
        kept = table.iloc[:, sources[found]].set_axis(names[found], axis=1)
        if found.all():
            return kept
        if (measured := kept.to_numpy()).dtype not in (np.float32, np.float64):
            # Text or pd.NA beside the marks would have them converted cell by cell, and lost.
            with silencing(EmptySampleWarning):
                measured = FeatureAligner()._validate(kept, reset=True)
        places = found.cumsum() - 1
        values = map_rows(
            lambda rows: np.where(found, rows.take(places, axis=1), ABSENT), measured, double=False
        )
        return pd.DataFrame(values, table.index, names, copy=False)


def _account(names: np.ndarray, how: np.ndarray, n_dropped: int) -> str:
    lost = [
        f"{label.capitalize()}: {listing(names[how == label], 10)}. "
        for label in ("absent", "ambiguous")
        if (how == label).any()
    ]
    by_name, renamed = (how == "name").sum(), np.isin(how, ["accession", "isoform"]).sum()
    return (
        f"FeatureAligner found {by_name + renamed:,} of {len(names):,} training columns "
        f"({renamed:,} by accession or isoform), and dropped {counted(n_dropped, 'other')}. "
        f"{''.join(lost)}Its match(X) lists them all."
    )


def absent_markers(model: Any, X: Any) -> list[str]:
    """Name the markers of a fitted model that a table lacks, even under another name.

    Parameters
    ----------
    model : estimator
        A Pipeline, a search or a single estimator that was fitted on a DataFrame. Its markers are
        the columns that are left after the last step that selects.
    X : DataFrame of shape (n_samples, n_columns)

    Returns
    -------
    list of str
        In training order. A marker with an ambiguous match is among them; one whose column is
        there but empty is not.
    """
    matches = FeatureAligner.for_model(model).match(X)
    names, lacking = matches.index.to_numpy(dtype=object), (matches["source"] == "").to_numpy()
    for step in fitted_steps(model, open_wrappers=False):
        # After a step that mixes columns, all that went into it are needed.
        if (after := absent_after(step, names, lacking)) is None:
            break
        names, lacking = after
    return names[lacking].tolist()


def absent_after(
    step: Any, names: np.ndarray, absent: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Follow the names and the mask of absent columns through a step; None if it mixes columns."""
    if isinstance(step, ProteinSummarizer):
        return step.get_feature_names_out(names), step._absent_proteins(absent)
    if isinstance(step, SiteAdjuster):
        return step.get_feature_names_out(names), step._absent_sites(absent)
    if hasattr(step, "get_support"):
        return names[step.get_support()], absent[step.get_support()]
    if hasattr(step, "get_feature_names_out") and not np.array_equal(
        step.get_feature_names_out(names), names
    ):
        return None
    return names, absent
