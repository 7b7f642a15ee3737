import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skprot import (
    DetectionFilter,
    MedianNormalizer,
    ProteinSummarizer,
    QuantileNormalizer,
    discover,
    marker_pipeline,
)
from skprot.exceptions import HiddenInputWarning
from skprot.io import Study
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


def peptide_study(n_per_class):
    """Raw peptides of 40 proteins. No sample has the peptide P0, and only the first has P1."""
    X, y = table((n_per_class,) * 2, n_features=100, missing=0.05)
    X["P0"], X.iloc[1:, 1] = np.nan, np.nan
    proteins = np.repeat([f"Q{i}" for i in range(40)], np.resize([4, 1, 3, 2], 40))
    features = pd.DataFrame({"protein": proteins}, X.columns)
    raw = (2**X).fillna(0)
    return Study.from_frames(raw, y.to_frame(), features=features, level="peptide")


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_our_pipeline_has_the_observed_counts_whatever_its_output(output):
    study = peptide_study(8)
    expected = marker_pipeline(study).set_params(detectioncurveselector__n_peptides=None)
    with pytest.warns(HiddenInputWarning, match="set_output changes the markers.*n_peptides"):
        expected.fit(study.X, study.y)
    model = marker_pipeline(study).set_output(transform=output).fit(study.X, study.y)
    assert model[-1].n_peptides_[:4].tolist() == [3, 1, 3, 2]
    assert_allclose(model[-1].scores_, expected[-1].scores_)


def test_only_the_test_of_discover_gets_counts_and_its_code_does_the_same(quick_panel):
    study = peptide_study(4)
    findings, names = discover(study, repeats=1), {"study": study}
    exec(findings.code, names)
    assert_frame_equal(names["markers"], findings.selector.summary())
    assert names["model"][-1].n_peptides_[:4].tolist() == [3, 1, 3, 2]
    assert names["panel"][-1].selector.n_peptides is False
    assert names["classifier"][-2].n_peptides is False
