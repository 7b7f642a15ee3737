"""Metadata and names get through scikit-learn's wrappers."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer, make_column_selector
from sklearn.ensemble import AdaBoostClassifier, StackingClassifier, VotingClassifier
from sklearn.feature_selection import RFE, RFECV, SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, RidgeClassifierCV
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    StratifiedGroupKFold,
    TunedThresholdClassifierCV,
    cross_val_score,
)
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from skprot import (
    MarkerPanelCV,
    MedianNormalizer,
    ModeratedTSelector,
    StabilitySelector,
    evaluate_markers,
)
from skprot._core.labels import encode_labels
from skprot._core.refitting import Samples
from skprot._core.resampling import Subjects
from skprot.exceptions import SplitSubjectsWarning
from tests.helpers import table

FOLDS = StratifiedGroupKFold(2)
SUBJECT = np.arange(48) // 2
MARKERS = {f"P{j}" for j in range(5)}


def plain(*steps):
    return make_pipeline(*steps, LogisticRegression())


WRAPPERS = {
    "pipeline": lambda s: plain(make_pipeline(StandardScaler(), s)),
    "columns": lambda s: plain(ColumnTransformer([("proteins", s, slice(0, None))])),
    "remainder": lambda s: plain(ColumnTransformer([("none", "drop", ["P9"])], remainder=s)),
    "union": lambda s: plain(FeatureUnion([("a", s), ("b", "drop")])),
    "calibrated": lambda s: CalibratedClassifierCV(plain(s), cv=FOLDS),
    "calibrated once": lambda s: CalibratedClassifierCV(plain(s), cv=FOLDS, ensemble=False),
    "threshold": lambda s: TunedThresholdClassifierCV(plain(s), cv=FOLDS, thresholds=5),
    "search": lambda s: GridSearchCV(plain(s), {}, cv=FOLDS, error_score="raise"),
    "voting": lambda s: VotingClassifier([("a", plain(s)), ("b", plain())], voting="soft"),
    "one against the rest": lambda s: OneVsRestClassifier(plain(s)),
    "ridge": lambda s: make_pipeline(s, RidgeClassifierCV(cv=FOLDS)),
    "without routing": lambda s: make_pipeline(s, AdaBoostClassifier(n_estimators=2)),
}


@pytest.fixture(params=[False, True], ids=["routing off", "routing on"])
def routing(request):
    with sklearn.config_context(enable_metadata_routing=request.param):
        yield


def study():
    return table((24, 24), missing=0)


def replicated_noise():
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(24), 3)
    runs = rng.normal(rng.normal(size=(24, 300))[subject], 0.1)
    return pd.DataFrame(runs).add_prefix("P"), subject % 2, subject


class Spy(ModeratedTSelector):
    def fit(self, X, y, groups=None, covariates=None):
        assert len(groups) == len(X)
        assert np.array_equal(np.ravel(covariates), groups % 5)
        return super().fit(X, y, groups, covariates)


class Own(ClassifierMixin, BaseEstimator):
    """Takes groups, and has never heard of routing."""

    def fit(self, X, y, groups=None):
        assert len(groups) == len(X)
        self.model_ = LogisticRegression().fit(X, y)
        self.classes_, self.coef_ = self.model_.classes_, self.model_.coef_
        return self

    def predict(self, X):
        return self.model_.predict(X)


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_metadata_and_names_get_through(wrapper, routing):
    model = WRAPPERS[wrapper](Spy(k=5))
    result = evaluate_markers(model, *study(), SUBJECT, cv=2, covariates=SUBJECT % 5.0)
    assert set(result.selection_frequency.query("frequency == 1").index) == MARKERS


@pytest.mark.parametrize("wrapper", ["columns", "union", "calibrated", "threshold", "search"])
def test_replicated_noise_lists_no_markers(wrapper):
    X, y, subject = replicated_noise()
    model = WRAPPERS[wrapper](ModeratedTSelector(alpha=0.01))
    result = evaluate_markers(model, X, y, subject, cv=3)
    assert result.selection_frequency.empty
    assert result.n_empty_folds == 3
    assert result.metrics.estimate.balanced_accuracy == 0.5
    assert ModeratedTSelector(alpha=0.01).fit(X, y).get_support().sum() > 5


@pytest.mark.parametrize(
    "model",
    [
        Own(),
        make_pipeline(StandardScaler(), Own()),
        RFE(Own(), n_features_to_select=5, step=20),
        plain(RFE(Own(), n_features_to_select=5, step=20)),
        plain(RFECV(LogisticRegression(), step=20, cv=GroupKFold(2))),
        GridSearchCV(Own(), {}, cv=FOLDS, error_score="raise"),
        GridSearchCV(LogisticRegression(max_iter=1000), {"C": [1, 2]}, cv=GroupKFold(2)),
        plain(SelectKBest(k=5)),
    ],
    ids=lambda model: type(model).__name__,
)
def test_other_peoples_estimators_need_no_request(model, routing):
    assert evaluate_markers(model, *study(), SUBJECT, cv=2).metrics.estimate.accuracy > 0.9
    assert not Own().get_metadata_routing().consumes("fit", ["groups"])


def test_code_that_needs_routing_off_and_a_splitter_of_ones_own(routing):
    class Validating(Own):
        def fit(self, X, y, groups=None):
            cross_val_score(LogisticRegression(), X, y, groups=groups, cv=FOLDS)
            return super().fit(X, y, groups)

    class Splitter:
        def get_n_splits(self, X=None, y=None, groups=None):
            return 2

        def split(self, X, y, groups):
            return FOLDS.split(X, y, groups)

    steps = make_pipeline(ModeratedTSelector(k=5), Validating())
    for model in steps, GridSearchCV(steps, {}, cv=Splitter(), error_score="raise"):
        assert evaluate_markers(model, *study(), SUBJECT, cv=2).metrics.estimate.accuracy > 0.9


def test_an_alias_is_served_a_refusal_is_respected_and_the_model_is_left_alone():
    with sklearn.config_context(enable_metadata_routing=True):
        aliased = Spy(k=5).set_fit_request(groups="patient")
        refusing = ModeratedTSelector().set_fit_request(covariates=False)
    evaluate_markers(plain(aliased), *study(), SUBJECT, cv=2, covariates=SUBJECT % 5.0)
    assert aliased.get_metadata_routing().fit.requests["groups"] == "patient"
    with pytest.raises(ValueError, match="No step of the model takes covariates"):
        evaluate_markers(plain(refusing), *study(), covariates=SUBJECT % 5.0)


class Opaque(ClassifierMixin, BaseEstimator):
    def __init__(self, estimator):
        self.estimator = estimator

    def fit(self, X, y):
        raise AssertionError("It must be refused before any fit.")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Opaque(plain(ModeratedTSelector())), "ModeratedTSelector takes groups.*Opaque"),
        (AdaBoostClassifier(plain(ModeratedTSelector())), "groups cannot be delivered"),
        (StackingClassifier([("a", plain(Spy()))], Own()), "Own takes groups.*Stacking"),
        (CalibratedClassifierCV(plain(), cv=FOLDS, ensemble=False), "Set ensemble=True"),
        (
            GridSearchCV(
                Pipeline([("select", "passthrough"), ("classify", LogisticRegression())]),
                {"select": [ModeratedTSelector()]},
                cv=FOLDS,
            ),
            "cannot deliver groups",
        ),
    ],
    ids=["opaque", "boosted", "stacked", "calibrated once", "swapped in"],
)
def test_what_cannot_be_delivered_is_an_error(model, message, routing):
    with pytest.raises(ValueError, match=message):
        evaluate_markers(model, *study(), SUBJECT, cv=2)


@pytest.mark.filterwarnings("ignore::skprot.exceptions.SplitSubjectsWarning")
def test_a_wrapper_that_misroutes_is_named():
    model = StackingClassifier([("a", plain(ModeratedTSelector(k=5)))], cv=2)
    with pytest.raises(ValueError, match="groups cannot be delivered inside StackingClassifier"):
        evaluate_markers(model, *study(), SUBJECT, cv=2)


def test_a_frozen_selector_needs_nothing():
    X, y = study()
    model = plain(FrozenEstimator(ModeratedTSelector(k=5).fit(X, y)))
    assert set(evaluate_markers(model, X, y, SUBJECT, cv=2).selection_frequency.index) == MARKERS


def test_inner_folds_that_split_a_subject_are_named_once():
    model = CalibratedClassifierCV(plain(ModeratedTSelector(k=5)), cv=2)
    with pytest.warns(
        SplitSubjectsWarning, match="CalibratedClassifierCV.*StratifiedGroupKFold"
    ) as caught:
        evaluate_markers(model, *study(), SUBJECT, cv=2)
    assert [warning.category for warning in caught].count(SplitSubjectsWarning) == 1
    evaluate_markers(model, *study(), np.arange(48), cv=2)


@pytest.mark.parametrize("output", ["default", "pandas"])
@pytest.mark.parametrize("frame", [pd.DataFrame, pl.from_pandas], ids=["pandas", "polars"])
def test_age_and_sex_beside_the_proteins(frame, output):
    X, y = study()
    X = frame(X.iloc[:, ::-1].assign(age=(y == "a") * 9.0 + SUBJECT % 3, sex=["f", "m"] * 24))

    def columns(proteins):
        return ColumnTransformer(
            [
                ("sex", OneHotEncoder(drop="first", sparse_output=False), ["sex"]),
                ("proteins", proteins, make_column_selector("^P")),
            ],
            remainder="passthrough",
        )

    def markers(*steps):
        result = evaluate_markers(plain(*steps).set_output(transform=output), X, y, SUBJECT, cv=2)
        return set(result.selection_frequency.index), result.metrics.estimate.accuracy

    assert markers(columns(ModeratedTSelector(k=5))) == (MARKERS, 1)
    assert markers(columns("passthrough"), SelectKBest(k=6)) == (MARKERS | {"age"}, 1)
    assert markers(columns(ModeratedTSelector(alpha=1e-300))) == (set(), 1)


def test_a_panel_in_a_pipeline_knows_its_names():
    seen = []

    class Panel(MarkerPanelCV):
        def fit(self, X, y):
            seen.extend(super().fit(X, y).markers_)
            return self

    X, y = study()
    model = make_pipeline(MedianNormalizer(), StandardScaler(), Panel(sizes=[2], cv=2))
    result = evaluate_markers(model, pl.from_pandas(X), y, cv=2)
    assert set(seen) == set(result.selection_frequency.index) <= MARKERS


def test_stability_through_a_wrapper_with_polars():
    X, y = study()
    columns = ColumnTransformer([("some", Spy(k=3), ["P8", "P2", "P1", "P7", "P0"])])
    stable = StabilitySelector(columns, n_subsamples=4)
    stable.fit(pl.from_pandas(X), y, SUBJECT, pl.DataFrame({"age": SUBJECT % 5.0}))
    assert stable.get_feature_names_out().tolist() == ["P0", "P1", "P2"]


def test_other_metadata_reaches_fit_and_predict(routing):
    class Shift(TransformerMixin, BaseEstimator):
        def fit(self, X, y, offsets=None):
            assert len(offsets) == len(X)
            return self

        def transform(self, X, offsets=None):
            return X - offsets[:, None]

        def fit_transform(self, X, y, offsets=None):
            return self.fit(X, y, offsets).transform(X, offsets)

    X, y = study()
    offsets = np.arange(48.0) % 7 * 100
    subjects = Subjects.of(X, encode_labels("test", X, y), None)
    samples = Samples.of(X.add(offsets, axis=0), subjects, offsets=offsets)
    train, test = samples.rows(np.arange(0, 48, 2)), samples.rows(np.arange(1, 48, 2))
    assert (test.apply(train.fit(plain(Shift()), 0), "predict") == test.y).all()
    search = GridSearchCV(plain(Shift()), {}, cv=2, scoring=lambda *_: 0.0)
    assert (test.apply(train.fit(search, 0), "predict") == test.y).all()
