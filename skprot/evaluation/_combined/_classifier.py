"""Classes from a marker panel together with known risk factors."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.metrics import accuracy_score

from skprot._core.classifier import Classifier, between_classes
from skprot._core.outcomes import subject_shares
from skprot._core.priors import resolve_priors
from skprot._core.refitting import Samples
from skprot._core.resampling import Subjects
from skprot.evaluation._combined._base import Combined, Target
from skprot.evaluation._panel import MarkerPanelCV
from skprot.evaluation._panel_calibration import assumed_priors, log_evidence
from skprot.stats import class_likelihood


def _centred(scores: np.ndarray) -> np.ndarray:
    return scores - scores.mean(axis=1, keepdims=True)


class CombinedClassifier(Classifier, Combined):
    """Classify with a marker panel together with known risk factors, such as age and sex.

    The markers are chosen for what they add to this baseline. A logistic regression then weighs the
    baseline's terms and the panel's score. The regression learns from cross-validated scores, so
    a panel that adds nothing gets almost no weight. Probabilities take the classes as equally
    common, unless the panel has other ``priors``.

    Parameters
    ----------
    panel : MarkerPanelCV or "drop", optional
        By default ``MarkerPanelCV(random_state=0)``. ``"drop"`` gives the baseline alone, and
        ignores the values of ``X``.
    cutoff : float, optional
        With two classes, ``predict`` gives ``classes_[1]`` from this probability on, in place of
        the likeliest class. It can be changed after ``fit``. The panel's own is not used.

    Attributes
    ----------
    baseline_names_ : ndarray of str
        The columns that ``baseline`` must have in every prediction.
    bends_ : dict of float
        For each numeric risk factor with many values, the value at which its slope may change.
    panel_ : MarkerPanelCV or None
        The panel of markers, fitted on all samples.
    markers_ : ndarray of str
        The panel's names, best first.
    priors_ : ndarray of shape (n_classes,)
        The class probabilities that were used.
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skprot import CombinedClassifier, MarkerPanelCV
    >>> rng = np.random.default_rng(0)
    >>> known = pd.DataFrame({"age": rng.integers(50, 90, 100), "sex": ["F", "M"] * 50})
    >>> X = rng.normal(20, 1, (100, 30))
    >>> y = known["age"] / 10 + X[:, 3] + rng.normal(0, 0.5, 100) > 27
    >>> model = CombinedClassifier(MarkerPanelCV(sizes=[1], cv=5, random_state=0))
    >>> model.fit(X, y, baseline=known).formula().index.tolist()
    ['x3', 'age', '|age - 71|', 'sex = F', 'sex = M', '(intercept)']
    >>> model.predict_proba(X[:4], baseline=known[:4]).shape
    (4, 2)
    """

    __metadata_request__predict_proba = {"baseline": True}  # noqa: RUF012
    __metadata_request__decision_function = {"baseline": True}  # noqa: RUF012

    _panel_type = MarkerPanelCV

    def __init__(self, panel: Any = None, *, cutoff: float | None = None) -> None:
        self.panel = panel
        self.cutoff = cutoff

    def fit(
        self, X: Any, y: Any, groups: Any = None, covariates: Any = None, baseline: Any = None
    ) -> Self:
        """Choose the panel, and weigh it against the baseline.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Log intensities. NaN means not detected.
        y : array-like of shape (n_samples,)
        groups : array-like of shape (n_samples,), optional
            Each sample's subject. A subject's samples stay in one fold, and count as one.
        covariates : array-like of shape (n_samples, n_covariates), optional
            For the panel's selector. Unlike the baseline, they are not used to predict.
        baseline : DataFrame of shape (n_samples, n_risk_factors), optional
            Numbers and categories, with no missing value. Without it the model is the panel alone.

        Returns
        -------
        self
        """
        values = self._validate_proteins(X, reset=True)
        labels = self._validate_labels(X, y)
        self._check_cutoff()
        priors = getattr(self.panel, "priors", None)
        self.priors_ = resolve_priors("uniform" if priors is None else priors, labels)
        subjects = Subjects.of(X, labels, groups)
        classes, codes, _ = labels
        # A subject counts once in each class that it is in.
        weights = subject_shares(subjects.of_sample * len(classes) + codes, len(codes))
        target = Target(classes[codes], class_likelihood(codes, weights), len(classes))
        self._fit_sums(X, values, target, subjects, covariates, baseline)
        return self

    def _parts(self) -> tuple[Any, Any]:
        selector, classifier = self.panel_._selector_and_classifier()
        if not hasattr(classifier, "predict_proba"):
            raise ValueError(
                f"CombinedClassifier needs probabilities, and {type(classifier).__name__} gives "
                "none. Leave the panel's classifier at its default."
            )
        return selector, classifier

    def _part_scores(self, fitted: Any, train: Samples, X: Any) -> np.ndarray:
        return _centred(log_evidence(fitted, X, assumed_priors(fitted, train.y)))

    def _panel_scores(self, X: Any, values: np.ndarray, absent: Any) -> np.ndarray:
        panel = self.panel_
        return _centred(panel._map_markers(panel._calibrated_log_posterior, X, values, absent))

    def _panel_terms(self, formula: pd.DataFrame) -> np.ndarray:
        weights = formula.to_numpy()
        return _centred(weights * [0, 1] if len(self.classes_) == 2 else weights)

    def _as_weights(self, sums: np.ndarray) -> pd.DataFrame:
        sums[-1] += np.log(self.priors_)
        is_binary = len(self.classes_) == 2
        names = ["weight"] if is_binary else [f"weight_{label}" for label in self.classes_]
        return pd.DataFrame(between_classes(sums), columns=names)

    def _logs(self, X: Any, baseline: Any, absent: Any) -> np.ndarray:
        values = self._validate_proteins(X, reset=False)
        return self._sums(X, values, baseline, absent) + np.log(self.priors_)

    def predict_proba(self, X: Any, *, baseline: Any = None, absent: Any = None) -> np.ndarray:
        """Return the probability of each class.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            NaN means not detected. A sample with nothing observed is named in a warning, and
            is judged by its baseline alone.
        baseline : DataFrame of shape (n_samples, n_risk_factors)
            With the columns ``baseline_names_``; others are ignored.
        absent : array-like, optional
            The columns of ``X`` that were not measured, as in :class:`~skprot.MarkerPanelCV`.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
        """
        return softmax(self._logs(X, baseline, absent), axis=1)

    def decision_function(self, X: Any, *, baseline: Any = None, absent: Any = None) -> np.ndarray:
        """Return the log odds of ``classes_[1]``, or with more classes a score for each."""
        return between_classes(self._logs(X, baseline, absent))

    def predict(self, X: Any, *, baseline: Any = None, absent: Any = None) -> np.ndarray:
        """Predict each sample's class. The arguments are those of :meth:`predict_proba`."""
        return self._called(self.predict_proba(X, baseline=baseline, absent=absent))

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, baseline: Any = None) -> float:
        """Return the accuracy of :meth:`predict`."""
        return accuracy_score(y, self.predict(X, baseline=baseline), sample_weight=sample_weight)
