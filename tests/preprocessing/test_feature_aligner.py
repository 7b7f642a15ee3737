import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import skprot
from skprot import FeatureAligner, MarkerPanelCV, MedianNormalizer
from skprot.exceptions import AbsentFeatureWarning, FeatureMatchWarning, PredictionWarning
from skprot.preprocessing import absent_markers
from tests.helpers import CLASSIFIERS, table

CONTROLS = ["P30", "P31", "P32"]


def frame(names):
    return pd.DataFrame([20.0 + np.arange(len(names))], columns=names)


def panel(**options):
    return MarkerPanelCV(**{"sizes": [4], "cv": 2, "random_state": 0, **options})


def quiet_aligner():
    return FeatureAligner(on_absent="ignore")


@pytest.mark.parametrize(
    ("old", "new", "how"),
    [
        ("P10636-2;P10636-6", "P10636-2", "accession"),
        ("P10636;P02768", "P02768; P10636", "accession"),
        ("P10636;P02768", "P02768;Q9Y6Y8", "accession"),
        ("sp|P10636|TAU_HUMAN", "P10636", "accession"),
        ("sp|A0A024RBG1|NUD4B, sp|Q9NZJ9|NUDT4", "A0A024RBG1", "accession"),
        ("P10636~MAPT", "P10636", "accession"),
        ("NP_001611.1", "NP_001611.2", "accession"),
        ("HBA1;HBA2", "HBA1", "accession"),
        ("P10636-2", "P10636", "isoform"),
        ("P10636-2", "sp|P10636-8|TAU_HUMAN", "isoform"),
        ("HLA-A", "HLA-B", "absent"),
        ("NKX2-1", "NKX2-5", "absent"),
        ("NKX2-1", "NKX2", "absent"),
        ("P10636_S202", "P10636_T205", "absent"),
        ("P10636-S202", "P10636", "absent"),
        ("P10636;P02768_S202", "P10636;P02768_T205", "absent"),
        ("sp|P10636|TAU_S202", "sp|P10636|TAU_T205", "absent"),
        ("sp|P10636|TAU_HUMAN_S202", "P10636", "absent"),
        ("P10636|S202", "P10636|T205", "absent"),
        ("AKT1-S473;T308", "AKT2-S474;T308", "absent"),
        ("P10636-2_AAGK", "P10636-2_LLNR", "absent"),
        ("AAGK;P10636", "LLNR;P10636", "absent"),
        ("Keratin, type I", "Keratin, type II", "absent"),
        ("P02768", "REV__P02768", "absent"),
        ("1689.5", "1689.7", "absent"),
    ],
)
def test_a_name_is_recognised_or_left_alone(old, new, how):
    found = FeatureAligner().fit(frame([old])).match(frame([new])).loc[old]
    assert found.tolist() == ["" if how == "absent" else new, how]


@pytest.mark.parametrize(
    ("old", "new", "sources"),
    [
        (["P11111;P22222"], ["P11111", "P22222"], [""]),
        (["P11111", "P22222"], ["P11111;P22222"], ["", ""]),
        (["P11111"], ["P11111-2", "P11111-3"], [""]),
        (["P11111"], ["P11111", "P11111"], [""]),
        (["P11111-2", "P11111-3"], ["P11111-2", "P11111-4"], ["P11111-2", ""]),
        (["P11111;P22222", "P22222;P33333"], ["P22222", "P11111"], ["P11111", "P22222"]),
    ],
)
def test_it_never_guesses_between_two(old, new, sources):
    found = FeatureAligner().fit(frame(old)).match(frame(new))
    assert found["source"].tolist() == sources
    assert (found["how"] == "ambiguous").tolist() == [not source for source in sources]


accessions = st.sampled_from(["P11111", "P11111-2", "P22222", "P22222-3", "P33333", "Q44444"])
groups = st.lists(accessions, min_size=1, max_size=3, unique=True).map(";".join)
names = st.lists(groups, min_size=1, max_size=5, unique=True)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(names, names)
def test_matches_are_one_to_one_whatever_the_order(old, new):
    found = FeatureAligner().fit(frame(old)).match(frame(new))
    assert found["source"][found["source"] != ""].is_unique
    assert (found["how"] == "name").tolist() == [name in new for name in old]
    backwards = FeatureAligner().fit(frame(old[::-1])).match(frame(new[::-1]))
    pd.testing.assert_frame_equal(backwards[::-1], found)


def test_it_says_what_it_matched_dropped_and_missed():
    train = frame(["P11111;P22222", "ALB", "APOE"])
    new = frame(["ALB", "P11111"]).assign(note="text")
    aligner = FeatureAligner().fit(train)
    with pytest.warns(
        FeatureMatchWarning, match=r"2 of 3.*1 by accession.*dropped 1.*Absent: 'APOE'"
    ):
        assert_array_equal(aligner.transform(new), [[21, 20, np.nan]])
    assert aligner.dropped(new) == ["note"]
    with pytest.raises(ValueError, match="'APOE'"):
        FeatureAligner("raise").fit(train).transform(new)
    with pytest.raises(ValueError, match="samples in rows"):
        aligner.transform(frame(["s1", "s2"]))


def test_the_error_for_other_columns_names_a_cure_that_works():
    X, y = table()
    model = panel().fit(X, y)
    for new in (X.iloc[:, ::-1], X.assign(extra=20.0), X[model.markers_]):
        with pytest.raises(ValueError, match=r"FeatureAligner\.for_model"):
            model.predict(new)
        aligned = FeatureAligner.for_model(model, "ignore").transform(new)
        assert_allclose(model.predict_proba(aligned), model.predict_proba(X))
    with pytest.raises(ValueError, match=r"(?s)expecting 40 features.*FeatureAligner"):
        panel().fit(X.to_numpy(), y).predict(X.to_numpy()[:, :5])


def on_off_study():
    """Five markers that are low, and often not detected, in class a."""
    X, y = table((20, 20), missing=0, shift=2)
    X.iloc[:20:2, :4] = np.nan
    return X, y


ENDINGS = [
    *([skprot.ModeratedTSelector(k=5), cls()] for cls in CLASSIFIERS),
    [skprot.BinDAThresholder(), skprot.BinDAClassifier()],
    [panel(sizes=[5], selector=skprot.ModeratedTSelector())],
    [StandardScaler(), panel(sizes=[5], selector=skprot.ModeratedTSelector(), calibrate=False)],
]


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_an_absent_marker_is_named_and_is_not_a_low_one(ending, dtype):
    X, y = on_off_study()
    raw, lost = (2**X).astype(dtype), ["P0", "P1", "P2"]
    steps = [quiet_aligner(), skprot.LogTransformer(), MedianNormalizer("ratio"), *ending]
    model = make_pipeline(*steps).set_output(transform="pandas").fit(raw, y)
    new = raw.drop(columns=lost)
    with pytest.warns(AbsentFeatureWarning, match="needs 'P0', 'P1', 'P2', which the table lacks"):
        calls, alone = model.predict(new), model.predict(new[-1:])
    assert (calls == y)[y == "b"].mean() >= 0.9
    assert (calls == y)[y == "a"].mean() >= 0.9
    assert alone == calls[-1]
    assert absent_markers(model, new) == lost
    undetected = new.reindex(columns=raw.columns)
    assert absent_markers(model, undetected) == []
    assert (model.predict(undetected) == "b").sum() < (calls == "b").sum()


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize("step", [skprot.QuantileNormalizer, skprot.ProteinSummarizer])
def test_absence_reaches_the_panel_in_any_container(step, output):
    X, y = table()
    model = make_pipeline(quiet_aligner(), step(), panel()).set_output(transform=output).fit(X, y)
    marker = X.columns[model[-1].get_support()][0]
    with pytest.warns(AbsentFeatureWarning, match="MarkerPanelCV needs"):
        model.predict(X.drop(columns=marker))


def test_the_imputer_gives_an_absent_column_its_mean():
    X, _ = on_off_study()
    model = make_pipeline(quiet_aligner(), skprot.DetectionLimitImputer())
    complete = model.fit_transform(X)
    with pytest.warns(AbsentFeatureWarning, match="needs 'P0'"):
        filled = model.transform(X.drop(columns="P0"))
    assert_allclose(filled[:, 0], complete[:, 0].mean())
    assert_array_equal(filled[:, 1:], complete[:, 1:])


def test_without_correlation_an_absent_marker_is_as_if_never_fitted():
    X, y = table((8, 12, 10), n_features=5, missing=0, shift=1)
    linear = skprot.MahalanobisClassifier(covariance="pooled", shrinkage=1)
    model, rest = make_pipeline(quiet_aligner(), linear).fit(X, y), X.iloc[:, 2:]
    with pytest.warns(AbsentFeatureWarning, match="needs 'P0', 'P1'"):
        probabilities = model.predict_proba(rest)
    assert_allclose(probabilities, linear.fit(rest, y).predict_proba(rest), atol=1e-9)


def test_absence_passes_a_batch_corrector():
    X, y = table()
    corrector = skprot.BatchCorrector().set_output(transform="pandas")
    model = panel().fit(corrector.fit_transform(X, y, batches=["u", "v"] * 8), y)
    new = quiet_aligner().fit(X).transform(X.drop(columns=model.markers_[0]))
    with pytest.warns(AbsentFeatureWarning, match=f"needs '{model.markers_[0]}'"):
        model.predict(corrector.transform(new, batches=["u", "w"] * 8))


def test_a_panel_refuses_what_it_cannot_allow_for():
    X, y = table(missing=0)
    model = make_pipeline(quiet_aligner(), panel()).fit(X, y)
    with pytest.raises(ValueError, match="nothing to predict from"):
        model.predict(X.drop(columns=model[-1].markers_))
    model = make_pipeline(quiet_aligner(), panel(classifier=SVC())).fit(X, y)
    with pytest.raises(ValueError, match="cannot do without"):
        model.predict(X.drop(columns=model[-1].markers_[0]))


@pytest.mark.parametrize("method", ["median", "ratio"])
def test_a_targeted_assay_gives_the_same(method):
    X, y = table(missing=0.02)
    normalizer = MedianNormalizer(method, control_features=CONTROLS)
    model = make_pipeline(quiet_aligner(), skprot.DetectionFilter(), normalizer, panel())
    model.set_output(transform="pandas").fit(X, y)
    assay = X[sorted({*model[-1].markers_, *CONTROLS})]
    assert_array_equal(model.predict_proba(assay), model.predict_proba(X))
    complains = pytest.raises if method == "median" else pytest.warns
    with complains(ValueError if method == "median" else UserWarning, match="needs 'P30'"):
        model.predict(assay.drop(columns="P30"))


@pytest.mark.parametrize(
    "normalizer", [MedianNormalizer(), MedianNormalizer("ratio"), skprot.QuantileNormalizer()]
)
def test_a_handful_of_markers_is_not_normalised(normalizer):
    X, _ = table(n_features=400)
    model = make_pipeline(quiet_aligner(), normalizer).fit(X)
    with pytest.raises(ValueError, match=r"only 8 of them.*control_features"):
        model.transform(X.iloc[:, :8])
    with pytest.warns(PredictionWarning, match="may shift every value"):
        model.transform(X.iloc[:, : 150 if getattr(normalizer, "method", "") == "ratio" else 300])
    model.transform(X.iloc[:, :390])
