"""New data on another scale than in fit are never taken silently."""

import pickle

import numpy as np
import pytest
from scipy import sparse

import skprot
from skprot.exceptions import ScaleWarning
from tests.helpers import ESTIMATORS, table
from tests.test_common import data_for, fit, make, outputs

X, y = table()
RATIOS = X - X.mean()


def warns():
    return pytest.warns(ScaleWarning, match="another scale")


@pytest.mark.filterwarnings("ignore::skprot.exceptions.StudyWarning")
@pytest.mark.parametrize("cls", ESTIMATORS)
def test_every_estimator_notices_raw_values(cls):
    logs, labels = data_for(cls)
    logs *= 25 / logs.max(axis=None)
    fitted = fit(make(cls), logs, labels)
    with warns():
        outputs(fitted, 2**logs)


@pytest.mark.parametrize("rows", [slice(None), slice(1)])
@pytest.mark.parametrize(
    ("train", "new"),
    [
        (2**X, X),
        (X, 2**X),
        (X * 5, 2 ** (X * 5)),
        (X, RATIOS),
        (RATIOS, X),
        (X, X * np.log10(2)),
        (X, X * np.log(2)),
        (RATIOS, 2**RATIOS),
        (2**RATIOS, RATIOS),
    ],
)
def test_other_scales_are_noticed(train, new, rows):
    with warns():
        skprot.DetectionFilter().fit(train).transform(new[rows])


def test_logs_are_not_logged_again_silently():
    with warns():
        skprot.LogTransformer().fit(2**X).transform(X)


def test_a_new_batch_is_not_corrected_onto_the_scale_silently():
    corrector = skprot.BatchCorrector().fit(X, y, batches=["u", "v"] * 8)
    with warns():
        corrector.transform(2**X, batches=["w"] * 16)


def test_one_raw_sample_is_named():
    mixed = X.copy()
    mixed.loc["s3"] = 2 ** mixed.loc["s3"]
    with pytest.warns(ScaleWarning, match="sample 's3' looks raw"):
        skprot.MahalanobisClassifier().fit(X, y).predict(mixed)


def test_sparse_input_is_watched_too():
    fitted = skprot.BinDAClassifier().fit(sparse.csr_array(X.fillna(0)), y)
    with warns():
        fitted.predict(sparse.csr_array((2**X).fillna(0)))


@pytest.mark.parametrize(
    ("train", "new"),
    [
        (X, X + 4),
        (2**X, 2**X / 50),
        (RATIOS, RATIOS + 0.3),
        ((RATIOS > 0) * 1.0, (RATIOS > 1) * 1.0),
        (X.fillna(20).iloc[:, :1], X.fillna(20).iloc[:, :1] - 4),
    ],
)
def test_loading_and_single_samples_raise_no_alarm(train, new, recwarn):
    fitted = skprot.DetectionFilter().fit(train)
    for part in (new, *(new[row : row + 1] for row in range(len(new)))):
        fitted.transform(part)
    assert not recwarn.list


@pytest.mark.parametrize(
    "cls",
    [
        skprot.MedianNormalizer,
        skprot.QuantileNormalizer,
        skprot.DetectionLimitImputer,
        skprot.MahalanobisClassifier,
        skprot.MahalanobisKNNClassifier,
        skprot.BinDAClassifier,
    ],
)
def test_a_model_that_kept_no_scale_gains_one(cls):
    older = cls().fit(X, y)
    del older._training_scale
    opened = pickle.loads(pickle.dumps(older))
    outputs(opened, X)
    for new in (2**X, RATIOS):
        with warns():
            outputs(opened, new)
