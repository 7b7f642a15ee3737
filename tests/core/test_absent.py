import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

import skprot
from skprot._core.absent import marked_cells
from tests.helpers import CLASSIFIERS, table

pytestmark = [
    pytest.mark.filterwarnings("ignore::skprot.exceptions.AbsentFeatureWarning"),
    pytest.mark.filterwarnings("ignore::skprot.exceptions.PredictionWarning"),
]
X, y = table(shift=1.5)
LOST = ["P0", "P1"]
MASK = X.columns.isin(LOST)
PLAIN = X.drop(columns=LOST).reindex(columns=X.columns)
ALIGNER = skprot.FeatureAligner("ignore").fit(X)
MARKED = ALIGNER.transform(X.drop(columns=LOST))
PANEL = skprot.MarkerPanelCV(skprot.ModeratedTSelector(), sizes=[5], cv=2, random_state=0)


@pytest.mark.parametrize(
    "estimator",
    [
        *(cls() for cls in CLASSIFIERS),
        PANEL,
        skprot.DetectionLimitImputer(),
        skprot.BinDAThresholder(),
    ],
)
def test_the_argument_does_what_the_marks_do(estimator):
    fitted = clone(estimator).fit(X, y)
    apply = getattr(fitted, "predict_proba", None) or fitted.transform
    expected = apply(MARKED)
    assert not np.allclose(apply(PLAIN), expected)
    for absent in (LOST, set(LOST), MASK, pd.Series(MASK, X.columns)[::-1]):
        assert_array_equal(apply(PLAIN, absent=absent), expected)
    by_sample = np.outer([False] * len(X) + [True] * len(X), MASK)
    stacked = apply(pd.concat([PLAIN, PLAIN]), absent=by_sample)
    assert_allclose(stacked, np.vstack([apply(PLAIN), expected]))
    assert_array_equal(apply(X.fillna(20), absent=LOST), apply(X.fillna(20)))


@pytest.mark.parametrize("normalizer", [skprot.MedianNormalizer(), skprot.QuantileNormalizer()])
def test_one_sample_with_too_few_columns_is_refused_anywhere(normalizer):
    few = ALIGNER.transform(X.iloc[:1, :8])
    stacked = pd.concat([X, few, X])
    for new, absent in [
        (stacked, None),
        (stacked.fillna(np.nan), marked_cells(stacked.to_numpy())),
    ]:
        with pytest.raises(ValueError, match="only 8 of them"):
            normalizer.fit(X).transform(new, absent=absent)


@pytest.mark.parametrize(
    ("absent", "message"),
    [
        (["P0", "Q"], "names 'Q'.*absent_markers"),
        (MASK[1:], r"shape \(40,\)"),
        (MASK.astype(int), r"astype\(bool\)"),
        (PLAIN.isna()[::-1], r"absent.loc\[X.index\]"),
    ],
)
def test_a_bad_argument_is_named(absent, message):
    with pytest.raises(ValueError, match=message):
        skprot.MahalanobisClassifier().fit(X, y).predict(PLAIN, absent=absent)


def test_names_in_a_pipeline_without_them_lead_to_set_output():
    model = make_pipeline(skprot.ModeratedTSelector(k=5), skprot.MahalanobisClassifier()).fit(X, y)
    with pytest.raises(ValueError, match=r"^\w+ was fitted without column names.*set_output"):
        model.predict(PLAIN, absent=LOST)


def test_a_protein_is_absent_only_if_all_its_peptides_are():
    summarizer = skprot.ProteinSummarizer(np.arange(40) // 2).fit(X)
    new = ALIGNER.transform(X.assign(P3=np.nan, P4=np.nan).drop(columns=[*LOST, "P2", "P5"]))
    proteins = summarizer.transform(new)
    assert np.isnan(proteins[:, :3]).all()
    assert_array_equal(marked_cells(proteins), np.tile(np.arange(20) == 0, (len(X), 1)))


def test_a_complete_sample_gets_the_classifiers_own_answer_in_any_company():
    X, y = table((8, 8, 8), missing=0)
    model = (
        clone(PANEL).set_params(classifier=LinearDiscriminantAnalysis(), calibrate=False).fit(X, y)
    )
    stacked = pd.concat([X, ALIGNER.transform(X[:1].drop(columns=LOST))])
    assert_array_equal(model.decision_function(stacked)[:-1], model.decision_function(X))


@pytest.mark.parametrize(
    "steps",
    [
        [skprot.ProteinSummarizer(np.arange(40) // 2), skprot.BinDAClassifier()],
        [skprot.MedianNormalizer("ratio"), PANEL],
        [skprot.ModeratedTSelector(k=5), skprot.BinDAThresholder(), skprot.BinDAClassifier()],
        [skprot.DetectionLimitImputer(), skprot.MahalanobisClassifier()],
    ],
)
@pytest.mark.parametrize("output", ["default", "pandas"])
def test_predict_needs_no_marks(steps, output, monkeypatch):
    model = clone(make_pipeline(ALIGNER, *steps)).set_output(transform=output).fit(X, y)
    new = X.drop(columns=LOST)
    expected = model.predict_proba(new)
    monkeypatch.setattr("skprot._core.absent._is_marked", lambda cells: np.zeros(cells.shape, bool))
    assert not np.allclose(model.predict_proba(new), expected, rtol=1e-7, atol=0)
    calls = skprot.predict(model, new, scale="log")
    assert_allclose(calls.filter(like="probability"), expected)


def test_predict_reaches_inside_a_wrapper_by_the_marks():
    model = CalibratedClassifierCV(skprot.MahalanobisClassifier(), cv=2, ensemble=False).fit(X, y)
    calls = skprot.predict(model, X.drop(columns=LOST), scale="log")
    assert_allclose(calls.filter(like="probability"), model.predict_proba(MARKED))
    assert not np.allclose(model.predict_proba(PLAIN), model.predict_proba(MARKED))
