"""A model's predictions for a table in memory."""

from contextlib import nullcontext
from os import PathLike
from threading import RLock
from typing import Any

import pandas as pd
from sklearn import config_context

from skprot._core.matrix import as_table
from skprot._core.messages import listing, naming_options, silencing, warn
from skprot._core.pipelines import fitted_steps
from skprot.exceptions import PredictionWarning, ScaleGuessWarning
from skprot.io import converted_scale, scale_shown
from skprot.workflow._model._file import check_model, load_model, note_of
from skprot.workflow._prediction._answers import settle_horizon
from skprot.workflow._prediction._batches import given_batches, steps_with_batches
from skprot.workflow._prediction._calls import make_calls
from skprot.workflow._prediction._proteins import beside_proteins, new_proteins
from skprot.workflow._prediction._references import find_new_references

# pandas swaps the process's warning filters for a moment in many of its methods. Two threads that
# do so at once can leave the wrong ones in place.
_ONE_AT_A_TIME = RLock()


def predict(
    model: Any,
    X: Any,
    batches: Any = None,
    *,
    scale: str | None = None,
    references: Any = None,
    proteins: Any = None,
    protein_scale: str | None = None,
    horizon: float | None = None,
) -> pd.DataFrame:
    """Predict new samples, and check how far each prediction can be trusted.

    Unlike the model's own ``predict``, this matches the columns by name and accession, converts the
    values to the scale of training, and flags samples that are unlike those in training.
    Calls from several threads take turns.

    Parameters
    ----------
    model : Pipeline, estimator, str or Path
        ``findings.panel``, what :func:`load_model` returns, or a model file. Any other fitted model
        works too, but has no summary of its training samples to check against.
    X : DataFrame of shape (n_samples, n_proteins)
    batches : array-like of shape (n_samples,), optional
        The site, plex or run of each sample, for a model that corrects batches. By default the
        whole table is one new batch. If training had several columns of batches, give a DataFrame
        of those.
    scale : {"raw", "log", "log2", "log10", "ln", "ratio"}, optional
        What the values are. By default that is judged from the values and from training.
    references : list of str, or array-like of bool of shape (n_samples,), optional
        The rows of ``X`` that are runs of the pool, for a model of bridged batches. They get no
        call. By default, those that are named like a pool.
    proteins : DataFrame, Study, str or Path, optional
        The proteins of the same samples, for a model of sites relative to their proteins.
    protein_scale : str, optional
        As ``scale``, for the table of proteins.
    horizon : float, optional
        The time for which a survival model gives probabilities. By default that of training.

    Returns
    -------
    DataFrame
        The table of ``predictions.csv``, by sample: ``predicted`` (as text), a
        ``probability_<class>`` for each class, ``markers_missing``, ``markers_absent``,
        ``markers_not_detected``, ``unlike_training`` and ``note``. For a quantity, ``predicted`` is
        a number, with a 90% prediction interval from ``low_90`` to ``high_90``. For survival it is
        the log relative hazard, with the ``event_free_probability`` at the ``horizon``.

    Examples
    --------
    >>> import skprot
    >>> from skprot.datasets import make_study
    >>> from skprot.io import Study
    >>> X, y, _ = make_study(n_per_class=20, n_features=200, random_state=0)
    >>> findings = skprot.discover(Study.from_frames(X[::2], y[::2].to_frame()), repeats=0)
    >>> calls = skprot.predict(findings.panel, X[1::2])
    >>> bool((calls["predicted"] == y[1::2]).mean() > 0.9)
    True
    """
    with _ONE_AT_A_TIME:
        if isinstance(model, str | PathLike):
            model = load_model(model)
        check_model(model)
        X = _as_samples(X)
        if scale is None:
            X.attrs = X.attrs | {"scale": _likely_scale(X, has_profile=bool(note_of(model)))}
        if batches is not None:
            batches = given_batches(model, X, batches)
            if not steps_with_batches(fitted_steps(model)):
                warn("The model corrects no batches, so batches has no effect.", PredictionWarning)
        with (
            naming_options(),
            config_context(enable_metadata_routing=False, transform_output="default"),
        ):
            is_reference = find_new_references(model, X, references, {})
            X, scale = beside_proteins(X, new_proteins(model, X, proteins, protein_scale), scale)
            horizon = settle_horizon(model, horizon)
            return make_calls(model, X, batches, scale, is_reference, horizon).table


def _as_samples(X: Any) -> pd.DataFrame:
    X = as_table("predict", X)
    if not isinstance(X, pd.DataFrame):
        raise TypeError(
            "X must be a DataFrame with a row for each sample and the proteins' names as columns; "
            f"got {type(X).__name__}. Of a Study, pass study.X; of one sample, X.loc[[name]]."
        )
    if X.empty:
        raise ValueError(f"X has nothing to predict from: its shape is {X.shape}.")
    X = X.rename(columns=str).rename_axis(index=X.index.name or "sample")
    if X.columns.has_duplicates:
        repeated = X.columns[X.columns.duplicated()].unique()
        raise ValueError(f"X has more than one column {listing(repeated)}. Keep one of each.")
    return X


def _likely_scale(X: pd.DataFrame, has_profile: bool) -> str:
    numbers = X.select_dtypes("number")
    if "scale" in X.attrs:
        return converted_scale(numbers) or X.attrs["scale"]
    # The training profile settles the scale, perhaps otherwise than the values suggest.
    with silencing(ScaleGuessWarning) if has_profile else nullcontext():
        return scale_shown(numbers)
