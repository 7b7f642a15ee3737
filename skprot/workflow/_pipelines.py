"""The recommended pipelines, unfitted, for people to edit or tune."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.pipeline import Pipeline

from skprot._core.messages import naming_options, warn
from skprot.exceptions import StudyWarning
from skprot.io import Study
from skprot.workflow._options import Options
from skprot.workflow._recipe import Recipe
from skprot.workflow._study._prepare import PreparedStudy, prepare_study


def marker_pipeline(study: Study, *, return_arguments: bool = False, **options: Any) -> Any:
    """Make the pipeline with which :func:`discover` finds markers, and leave it unfitted.

    It takes logs, normalises, summarises any peptides, and ends in the method's selector. The
    detection curve's ``n_peptides`` then counts the peptides that the whole study observed, so
    set it to the number of each protein's columns before you cross-validate the pipeline.

    A pipeline holds no samples, so subjects, batches and covariates must be given to its ``fit``.
    If ``fit(study.X, study.y)`` would differ from :func:`discover`, ask for the arguments too;
    otherwise there is a warning.

    Parameters
    ----------
    study : Study
    return_arguments : bool, default=False
        Also return the arguments with which :func:`discover` fits the pipeline.
    **options
        As for :func:`discover`.

    Returns
    -------
    pipeline : Pipeline
    arguments : dict
        Only with ``return_arguments``. ``X``, ``y`` and whatever else a step takes, for
        ``pipeline.fit(**arguments)``. The keys are like ``step__groups``, or like ``groups`` if
        scikit-learn's metadata routing is on.

    Examples
    --------
    >>> import skprot
    >>> from skprot.datasets import make_study
    >>> from skprot.io import Study
    >>> X, y, _ = make_study(n_features=200, random_state=0)
    >>> study = Study.from_frames(X, y.to_frame().assign(age=range(40, 60)))
    >>> pipeline, arguments = skprot.marker_pipeline(
    ...     study, covariates=["age"], return_arguments=True
    ... )
    >>> list(arguments)
    ['X', 'y', 'detectioncurveselector__covariates']
    >>> markers = pipeline.fit(**arguments)[-1].summary()
    """
    return _unfitted(_marker_pipeline, study, options, return_arguments)


def panel_pipeline(study: Study, *, return_arguments: bool = False, **options: Any) -> Any:
    """Make the pipeline with which :func:`discover` chooses a panel, and leave it unfitted.

    It matches columns, takes logs, normalises, summarises any peptides, corrects any batches, and
    ends in a :class:`~skprot.MarkerPanelCV`, :class:`~skprot.RegressionPanelCV` or
    :class:`~skprot.SurvivalPanelCV`, whichever suits the outcome.

    Parameters
    ----------
    study : Study
    return_arguments : bool, default=False
        Also return the arguments of ``fit``, as :func:`marker_pipeline` does.
    **options
        As for :func:`discover`.

    Returns
    -------
    pipeline : Pipeline
    arguments : dict
        Only with ``return_arguments``.

    Examples
    --------
    >>> import skprot
    >>> from skprot.datasets import make_study
    >>> from skprot.io import Study
    >>> X, y, _ = make_study(n_features=200, random_state=0)
    >>> list(skprot.panel_pipeline(Study.from_frames(X, y.to_frame())).named_steps)
    ['featurealigner', 'mediannormalizer', 'markerpanelcv']
    """
    return _unfitted(_panel_pipeline, study, options, return_arguments)


def _marker_pipeline(prepared: PreparedStudy) -> Pipeline:
    return Recipe.of(prepared).markers()


def _panel_pipeline(prepared: PreparedStudy) -> Pipeline:
    if prepared.has_interaction:
        raise ValueError("With an interaction there is nothing to predict. Use marker_pipeline.")
    return Recipe.of(prepared).panel()


def _unfitted(
    build: Callable[[PreparedStudy], Pipeline],
    study: Study,
    options: dict[str, Any],
    return_arguments: bool,
) -> Any:
    with naming_options():
        prepared = prepare_study(study, Options.from_keywords(options))
        pipeline = build(prepared)
    names = prepared.design.keywords_of_fit(pipeline)
    if return_arguments:
        is_routed = get_config()["enable_metadata_routing"]
        given = {
            name if is_routed else key: prepared.design.get(name) for key, name in names.items()
        }
        return pipeline, {"X": prepared.study.X, "y": prepared.y, **given}
    needs = list(dict.fromkeys(names.values()))
    if _differs(prepared, study):
        needs.insert(0, "the samples and labels that discover analyses")
    if needs:
        warn(
            f"Fitted on study.X and study.y alone, this pipeline will differ from discover's. It "
            f"also needs {' and '.join(needs)}. Pass return_arguments=True to get them, and call "
            "pipeline.fit(**arguments).",
            StudyWarning,
        )
    return pipeline


def _differs(prepared: PreparedStudy, study: Study) -> bool:
    """Tell whether the table has changed, or the target is another or is ordered otherwise."""
    used, given = prepared.study.y, study.y
    if prepared.follow_up or used.name != given.name or prepared.study.X.shape != study.X.shape:
        return True
    if prepared.is_continuous:
        return False
    ours, theirs = (np.unique(y.to_numpy(), return_inverse=True)[1] for y in (used, given))
    return not np.array_equal(ours, theirs)
