"""Warnings and errors can be caught and silenced by class."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from skprot import (
    FeatureAligner,
    MahalanobisClassifier,
    MarkerPanelCV,
    MedianNormalizer,
    ModeratedTSelector,
)
from skprot._core.refitting import quiet_fits
from skprot.exceptions import (
    AbsentFeatureWarning,
    FeatureMatchWarning,
    NoFeaturesError,
    PredictionWarning,
)
from tests.helpers import allow_empty_selection, table


@allow_empty_selection
def test_a_step_after_an_empty_selection_has_no_features():
    X, y = table(shift=0)
    model = make_pipeline(ModeratedTSelector(alpha=1e-9), MahalanobisClassifier())
    with pytest.raises(NoFeaturesError, match="min_features"):
        model.fit(X, y)
    with pytest.raises(NoFeaturesError, match="In one fold"):
        MarkerPanelCV(classifier=model, sizes=[2], cv=2).fit(X, y)


def test_a_shifted_normalisation_is_not_silenced_with_the_absent_columns():
    X, y = table(missing=0)
    model = make_pipeline(FeatureAligner(), MedianNormalizer(), MahalanobisClassifier()).fit(X, y)
    expected = (FeatureMatchWarning, PredictionWarning, AbsentFeatureWarning)
    with pytest.warns(expected) as caught, quiet_fits():
        model.predict(X.iloc[:, :30])
    assert tuple(warning.category for warning in caught) == expected


def test_only_other_columns_get_advice_on_aligning():
    X, y = table()
    model = MahalanobisClassifier().fit(X.to_numpy(), y)
    for faulty in (X.to_numpy()[0], X.to_numpy()[:0], np.ones((2, 40), complex)):
        with pytest.raises(ValueError, match=r"(?s)^(?!.*FeatureAligner)"):
            model.predict(faulty)
    with pytest.raises(ValueError, match="Column 1 holds the text 'Filtered'"):
        model.predict([[20.0, "Filtered"]])
    with pytest.raises(ValueError, match=r"(?s)unseen at fit time.*FeatureAligner"):
        MahalanobisClassifier().fit(X, y).predict(X.assign(site="north"))
