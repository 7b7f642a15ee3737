import copy
import pickle

import numpy as np
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skprot import DetectionFilter, MedianNormalizer, ProteinSummarizer, QuantileNormalizer
from tests.helpers import table

PROTEINS = ["TF", "ALB", "TF", "TF", "ALB", "CRP"]
COUNTS = {"TF": 3, "ALB": 1, "CRP": 0}


@pytest.fixture
def study():
    X, y = table(n_features=6, missing=0)
    return X.assign(P4=np.nan, P5=np.nan), y


def test_observed_columns_are_counted(study):
    summarizer = ProteinSummarizer(PROTEINS).fit(*study)
    assert summarizer.n_peptides_.tolist() == [3, 1, 0]
    assert summarizer.peptide_counts.to_dict() == COUNTS
    assert isinstance(summarizer.transform(study[0]), np.ndarray)


def test_a_model_saved_without_counts_gains_them(study):
    summarizer = ProteinSummarizer(PROTEINS).fit(*study)
    del summarizer.n_peptides_
    assert pickle.loads(pickle.dumps(summarizer)).peptide_counts.to_dict() == COUNTS


@pytest.mark.parametrize("step", [MedianNormalizer(), QuantileNormalizer(), DetectionFilter()])
def test_counts_travel_with_pandas_output(study, step):
    model = make_pipeline(ProteinSummarizer(PROTEINS), step)
    with config_context(transform_output="pandas"):
        assert model.fit_transform(*study).attrs == {"n_peptides": COUNTS}
    model = clone(model.set_output(transform="pandas")).fit(*study)
    assert model.transform(study[0][:1]).attrs == {"n_peptides": COUNTS}
    assert not study[0].attrs


def test_counts_are_copied_and_saved_like_any_dict(study):
    frame = ProteinSummarizer(PROTEINS).set_output(transform="pandas").fit_transform(*study)
    copy.deepcopy(frame.attrs)["n_peptides"]["TF"] = 9
    assert b"skprot" not in pickle.dumps(frame)
    assert pickle.loads(pickle.dumps(frame)).attrs == {"n_peptides": COUNTS}
