"""Validation of the samples × features matrix."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.validation import check_array, validate_data

from skprot._core.blocks import join_columns, map_slices, row_slices
from skprot._core.cutting import from_polars, is_polars
from skprot._core.headers import distinct_names, has_names
from skprot._core.messages import each_of, listing, name_columns, name_samples, suggest_option, warn
from skprot._core.scale import LARGEST_LOG_INTENSITY, describe_scale, warn_of_another_scale
from skprot.exceptions import EmptySampleWarning, NoFeaturesError, ScaleWarning


def as_table(owner: str, X: Any) -> Any:
    """Refuse AnnData, and turn a polars frame into a pandas one. Anything else is left as it is."""
    if not isinstance(X, pd.DataFrame) and hasattr(X, "to_df"):
        raise TypeError(
            f"{owner} takes a table, not {type(X).__name__}. Pass adata.to_df() as X, and a "
            "column of adata.obs as y."
        )
    if is_polars(X, "LazyFrame"):
        raise TypeError(f"{owner} takes a table, not a LazyFrame. Pass X.collect().")
    return from_polars(X)


def validate_matrix(
    estimator: Any, X: Any, *, reset: bool, accept_sparse: bool = False, expect_logs: bool = False
) -> Any:
    """Return ``X`` as floats, without a copy where it holds floats already."""
    name = type(estimator).__name__
    X = as_table(name, X)
    if (is_sparse := _is_sparse(X)) and not accept_sparse:
        raise TypeError(
            f"{name} does not take sparse input, which cannot tell a zero from a missing value. "
            "Pass X.toarray(), with NaN for what was not detected."
        )
    shape: Any = getattr(X, "shape", ())
    if len(shape) == 2 and shape[1] == 0:
        # scikit-learn's estimator checks require the first sentence.
        raise NoFeaturesError(
            f"Found array with 0 feature(s) (shape={shape}) while a minimum of 1 is required by "
            f"{name}. If a selector comes before it, set its min_features or k."
        )
    _match_numeric_labels(estimator, X, reset)
    values: Any = None if reset or is_sparse else _plain_numbers(estimator, X)
    if values is None:
        values = _to_floats(estimator, X, reset, accept_sparse)
    if sparse.issparse(values):
        if np.isinf(values.data).any():
            entries = values.tocoo()
            _refuse_infinity(X, np.unique(entries.col[np.isinf(entries.data)]))
        highest, lowest = (
            ends(axis=1).toarray().ravel() for ends in (values.nanmax, values.nanmin)
        )
        _watch_scale(estimator, X, values, reset, highest, lowest)
        return values

    # Reductions that skip NaN answer every question below with no temporary as large as X.
    def row_extremes(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        return np.fmax.reduce(values[rows], axis=1), np.fmin.reduce(values[rows], axis=1)

    # Rows of a row-major matrix are read from memory once, for both.
    pieces = row_slices(values.shape) if values.flags.c_contiguous else [slice(None)]
    highest, lowest = join_columns(
        map_slices(row_extremes, pieces, getattr(estimator, "n_jobs", None))
    )
    if np.isinf(highest).any() or np.isinf(lowest).any():
        extremes = (np.fmax.reduce(values, axis=0), np.fmin.reduce(values, axis=0))
        _refuse_infinity(X, np.flatnonzero(np.isinf(extremes).any(axis=0)))
    warn_of_empty_samples(name, X, np.isnan(highest))
    _watch_scale(estimator, X, values, reset, highest, lowest)
    if expect_logs and reset and (highest > LARGEST_LOG_INTENSITY).any():
        warn(
            f"{name} assumes log intensities, but X reaches {np.nanmax(highest):.3g}, which looks "
            f"raw: {suggest_option('put LogTransformer before it', 'scale', 'raw')}.",
            ScaleWarning,
        )
    return values


def _watch_scale(
    estimator: Any, X: Any, values: Any, reset: bool, highest: np.ndarray, lowest: np.ndarray
) -> None:
    if reset:
        estimator._training_scale = describe_scale(values, highest, lowest)
    else:
        fitted = estimator._training_scale
        warn_of_another_scale(type(estimator).__name__, fitted, X, values, highest)


def _how_to_align(estimator: Any) -> str:
    if hasattr(estimator, "mz_"):
        return "Put all samples on the same columns (the same m/z axis), in the same order."
    if not hasattr(estimator, "feature_names_in_"):
        return "To match columns by name, fit on a DataFrame, with FeatureAligner as first step."
    return (
        "To match the columns by name and accession, make FeatureAligner the first step of a "
        "pipeline, or pass FeatureAligner.for_model(model).transform(X)."
    )


def empty_rows(values: np.ndarray) -> np.ndarray:
    """Mark the rows in which nothing was observed, with no temporary as large as the matrix."""
    return np.isnan(np.fmax.reduce(values, axis=1))


def warn_of_empty_samples(owner: str, X: Any, is_empty: np.ndarray) -> None:
    if (rows := np.flatnonzero(is_empty)).size:
        s = "s" * (len(rows) > 1)
        warn(
            f"Nothing was observed in sample{s} {name_samples(X, rows)}, in the columns that "
            f"{owner} was given. Check the run{s}, or drop the sample{s}.",
            EmptySampleWarning,
        )


def numeric_labels(X: Any) -> np.ndarray | None:
    """Return the column labels as floats if they are numbers, or text that spells numbers."""
    if not hasattr(X, "columns"):
        return None
    try:
        return np.asarray(X.columns).astype(float)
    except (TypeError, ValueError):
        return None


def _to_floats(estimator: Any, X: Any, reset: bool, accept_sparse: bool) -> Any:
    options: dict[str, Any] = {
        "accept_sparse": ["csr", "csc"] if accept_sparse else False,
        "dtype": [np.float64, np.float32],
        "ensure_all_finite": False,
    }
    # scikit-learn inspects a DataFrame column by column, which on a spectrum takes far longer than
    # the work itself. So it gets the frame only when there is something to convert or report.
    if isinstance(X, pd.DataFrame) and all(
        isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in set(X.dtypes.to_numpy())
    ):
        fitted_names = getattr(estimator, "feature_names_in_", None)
        if _has_numeric_labels(X) and (reset or fitted_names is None):
            return _validate_with_advice(estimator, X.to_numpy(), reset, options)
        if reset and (names := distinct_names(X.columns)) is not None:
            values = validate_data(estimator, X.to_numpy(), reset=True, **options)
            estimator.feature_names_in_ = np.array(names, dtype=object)
            return values
        if not reset and fitted_names is not None and has_names(X, fitted_names):
            return check_array(X.to_numpy(), estimator=estimator, input_name="X", **options)
    _refuse_dates(X)
    return _validate_with_advice(estimator, _without_pandas_na(X), reset, options)


def _validate_with_advice(estimator: Any, X: Any, reset: bool, options: dict[str, Any]) -> Any:
    """Run scikit-learn's validation. If it fails on text or on other columns, say what to do."""
    try:
        return validate_data(estimator, X, reset=reset, **options)
    except ValueError as error:
        # In scikit-learn's order: the names, then the values, then the number of columns.
        if reset or not _has_other_names(estimator, X):
            _refuse_text(X)
            if reset or np.ndim(X) != 2 or np.shape(X)[1] == estimator.n_features_in_:
                raise
        raise ValueError(f"{str(error).rstrip()}\n{_how_to_align(estimator)}") from None


def _plain_numbers(estimator: Any, X: Any) -> np.ndarray | None:
    """Give ``X`` as floats if it plainly holds numbers in the fitted columns, and otherwise None.

    That spares scikit-learn's checks and ``DataFrame.dtypes``, which swap the process's warning
    filters, and so are not safe in threads.
    """
    names = getattr(estimator, "feature_names_in_", None)
    if isinstance(X, pd.DataFrame):
        if not (_has_numeric_labels(X) if names is None else has_names(X, names)):
            return None
        X = X.to_numpy()
    elif names is not None or type(X) not in (np.ndarray, np.memmap):
        return None
    if X.dtype.kind not in "fiub" or X.shape[1:] != (estimator.n_features_in_,) or not len(X):
        return None
    return np.asarray(X, np.float32 if X.dtype == np.float32 else np.float64)


def _has_numeric_labels(X: Any) -> bool:
    return isinstance(X, pd.DataFrame) and X.columns.dtype.kind in "fiub"


def _has_other_names(estimator: Any, X: Any) -> bool:
    if not hasattr(estimator, "feature_names_in_") or not isinstance(X, pd.DataFrame):
        return False
    is_named = X.columns.is_unique and all(isinstance(label, str) for label in X.columns)
    return is_named and not np.array_equal(X.columns, estimator.feature_names_in_)


def _is_sparse(X: Any) -> bool:
    if isinstance(X, pd.DataFrame):
        return X.shape[1] > 0 and isinstance(X.iloc[:0, 0].dtype, pd.SparseDtype)
    return sparse.issparse(X)


def _without_pandas_na(X: Any) -> Any:
    """Turn ``pd.NA`` in text and object columns into NaN, as NumPy cannot convert it."""
    if isinstance(X, pd.DataFrame) and any(dtype.kind == "O" for dtype in set(X.dtypes)):
        cells = X.to_numpy(dtype=object, na_value=np.nan)
        return pd.DataFrame(cells, index=X.index, columns=X.columns, dtype=object)
    return X


def _match_numeric_labels(estimator: Any, X: Any, reset: bool) -> None:
    """Check labels such as m/z, which scikit-learn ignores because they are not strings."""
    labelled = _has_numeric_labels(X)
    if reset:
        estimator._column_numbers = X.columns.to_numpy(copy=True) if labelled else None
        return
    fitted = estimator._column_numbers
    if fitted is None and labelled:
        fitted = numeric_labels(pd.DataFrame(columns=getattr(estimator, "feature_names_in_", [])))
    given = None if fitted is None else numeric_labels(X)
    # A wrong number of columns is scikit-learn's to report.
    if given is not None and len(given) == len(fitted) and (given != fitted).any():
        first = np.flatnonzero(given != fitted)[0]
        raise ValueError(
            f"The column labels differ from those seen in fit: column {first} is "
            f"{float(given[first])!r}, and was {float(fitted[first])!r}. Put all samples on the "
            "same columns (the same m/z axis), in the same order."
        )


def _refuse_dates(X: Any) -> None:
    dtypes = X.dtypes if isinstance(X, pd.DataFrame) else []
    if dates := [column for column, dtype in enumerate(dtypes) if dtype.kind in "mM"]:
        raise ValueError(
            f"{each_of('column', name_columns(X, dates), len(dates))} holds dates or times. Drop "
            "columns that are not intensities."
        )


def _refuse_text(X: Any) -> None:
    dtypes = X.dtypes if isinstance(X, pd.DataFrame) else [getattr(X, "dtype", object)]
    # Going through a large table cell by cell is slow.
    if all(map(pd.api.types.is_numeric_dtype, dtypes)):
        return
    cells = np.asarray(X, dtype=object)
    if cells.ndim != 2:
        return
    for column, values in enumerate(cells.T):
        for row, value in enumerate(values):
            try:
                float(value if isinstance(value, str | bytes) else 0)
            except ValueError:
                raise ValueError(
                    f"Column {name_columns(X, [column])} holds the text {listing([value])} (sample "
                    f"{name_samples(X, [row])}). Replace marks for missing values with NaN, and "
                    "drop columns that are not intensities."
                ) from None


def _refuse_infinity(X: Any, columns: np.ndarray) -> None:
    raise ValueError(
        f"{each_of('column', name_columns(X, columns), len(columns))} holds infinity, probably the "
        "log of zero. Replace it with NaN, or take logs with LogTransformer, which turns zeros "
        "into NaN."
    )


def refuse_negatives(estimator: Any, X: Any, values: np.ndarray, cure: str) -> None:
    negative = np.flatnonzero(np.fmin.reduce(values, axis=0) < 0)
    if negative.size:
        raise ValueError(
            f"Negative values in data passed to {type(estimator).__name__}, in column "
            f"{name_columns(X, negative)}. {cure}"
        )
