"""Scoring a model that corrects batches, in scikit-learn's searches and cross-validation."""

from typing import Any

from sklearn import get_config

from skprot._core.applying import scoring_with_metadata


def batch_scorer(scoring: Any) -> Any:
    """Make a ``scoring`` that hands each test fold's batches to a :class:`~skprot.BatchCorrector`.

    scikit-learn's scorers call ``predict`` with ``X`` alone, so they score such a model NaN. This
    one first takes the samples through the corrector, with their ``batches`` and any
    ``references``. Use it in ``GridSearchCV``, ``cross_validate`` and ``cross_val_score``.

    The corrector must be a step of a plain Pipeline, in front of any wrapper such as
    ``VotingClassifier`` or ``CalibratedClassifierCV``. Inside one, the batches cannot reach it.

    Parameters
    ----------
    scoring : str, callable, list, tuple, set, dict or None
        Anything that scikit-learn takes as ``scoring``. A callable is given the steps after the
        corrector, and their input. What a scorer has requested, such as ``sample_weight``, still
        reaches it. None is the model's own ``score``, without weights.

    Returns
    -------
    callable or dict
        A scorer, or a dict of them for several.

    Raises
    ------
    RuntimeError
        If metadata routing is off. scikit-learn then gives a scorer no batches.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn import config_context
    >>> from sklearn.model_selection import cross_val_score
    >>> from sklearn.pipeline import make_pipeline
    >>> from skprot import BatchCorrector, ProfileClassifier, batch_scorer
    >>> from skprot.datasets import make_study
    >>> X, y, _ = make_study(n_per_class=18, n_features=200, random_state=0)
    >>> model = make_pipeline(BatchCorrector(), ProfileClassifier())
    >>> params = {"batches": np.resize(["Oslo", "Graz"], 36)}
    >>> with config_context(enable_metadata_routing=True):
    ...     scoring = batch_scorer("roc_auc")
    ...     aurocs = cross_val_score(model, X, y, scoring=scoring, params=params, cv=3)
    >>> bool(aurocs.mean() > 0.9)
    True
    """
    # Refused here, because a search turns an error in scoring into NaN and carries on.
    if not get_config()["enable_metadata_routing"]:
        raise RuntimeError(
            "batch_scorer needs metadata routing, without which scikit-learn gives a scorer no "
            "batches. First call sklearn.set_config(enable_metadata_routing=True). Or use "
            "evaluate_markers(model, X, y, batches=...), which works with routing off."
        )
    return scoring_with_metadata(scoring, ["batches", "references"])
