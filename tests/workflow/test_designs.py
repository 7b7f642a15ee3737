"""What the analysis makes of targeted panels, several batches, and chosen comparisons."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import skprot
from skprot.cli import main
from skprot.cli._arguments import parse_arguments
from skprot.datasets import make_study
from skprot.exceptions import EmptySelectionWarning, OptionError, StudyWarning
from skprot.io import Study, read_study
from tests.helpers import table

FILES = ["X.csv", "s.csv", "--out", "out"]


def study_of(n_features, rename="{}"):
    X, y, _ = make_study(8, n_features, missing=0, random_state=0)
    X.columns = [rename.format(10000 + place) for place in range(n_features)]
    return Study.from_frames(X, y.to_frame())


@pytest.mark.parametrize(
    ("n_features", "names", "options", "is_normalised", "learns_shift"),
    [
        (300, "P{}", {}, True, True),
        (60, "P{}", {}, False, False),
        (300, "IL6_OID{}", {}, False, False),
        (300, "seq.{}.4", {}, False, False),
        (300, "IL6_OID{}", {"normalization": "none"}, False, False),
        (300, "IL6_OID{}", {"normalization": "ratio"}, True, True),
        (300, "IL6_OID{}", {"fixed_null": False}, False, True),
        (60, "P{}", {"control_features": "P10003"}, True, False),
        (300, "P{}", {"normalization": "none"}, False, True),
        (300, "P{}", {"fixed_null": True}, True, False),
    ],
)
def test_normalisation_goes_by_the_table(n_features, names, options, is_normalised, learns_shift):
    pipeline = skprot.marker_pipeline(study_of(n_features, names), **options)
    assert ("mediannormalizer" in pipeline.named_steps) == is_normalised
    assert pipeline[-1].empirical_null == learns_shift


def test_loading_by_class_in_a_small_table_is_pointed_out(no_classifiers):
    study = study_of(40, "P{}")
    assert not skprot.discover(study).cautions
    study.X[study.y == "treated"] += 1
    with pytest.warns(
        StudyWarning, match="are higher in treated than in control, typically 2.0-fold"
    ):
        skprot.discover(study)
    assert not skprot.discover(study, normalization="none").cautions


@pytest.mark.filterwarnings("ignore::skprot.exceptions.StudyWarning")
def test_few_olink_proteins_are_lower_in_intensive_care(real_data, no_classifiers):
    folder = real_data / "cohorts/covid_olink"
    study = read_study(folder / "X.csv.gz", folder / "samples.csv")
    findings = skprot.discover(study, compare=["non-ICU", "ICU"], groups="subject", batch="cohort")
    assert "Olink values come normalised" in findings.facts["Normalisation"]
    changes = findings.markers.query("selected")["log2fc"]
    assert (changes < 0).sum() <= 10 < (changes > 0).sum()


@pytest.mark.parametrize(
    "words",
    [
        [*FILES, "--batch", "a", "--batch", "b"],
        [*FILES, "--batch", "a", "b"],
        ["--batch", "a", "--batch", "b", *FILES],
    ],
)
def test_lists_add_up(words):
    more = "--covariates c d --covariates e --compare u v --compare u w"
    flags = parse_arguments(["discover", *words, *more.split()])
    assert (str(flags.table), flags.batch, flags.covariates) == ("X.csv", ["a", "b"], list("cde"))
    assert flags.compare == [["u", "v"], ["u", "w"]]


@pytest.fixture
def plates():
    """Four plates at two sites, each run on two days. All three shift the proteins."""
    X, y, is_marker = make_study(24, 150, missing=0, random_state=0)
    rng, place = np.random.default_rng(0), np.arange(48)
    sheet = y.to_frame().assign(plate=place % 4, site=place % 2, day=place // 4 % 2)
    for name in ("plate", "site", "day"):
        X += rng.normal(0, 0.7, (4, 150))[sheet[name]]
    return Study.from_frames(X, sheet), is_marker


def test_what_the_batches_absorb_is_not_called_unadjusted(plates, no_classifiers):
    with pytest.warns(StudyWarning, match="'day' explains"):
        findings = skprot.discover(plates[0], batch="plate")
    assert findings.checks.associations["adjusted"].to_dict() == {
        "plate": True,
        "site": True,
        "day": False,
    }
    assert "'site'" not in " ".join(findings.cautions)


def test_several_batch_columns(plates, quick_panel, no_report, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    study, is_marker = plates
    findings = skprot.discover(study, batch=["plate", "day", "site"], repeats=0)
    turned = skprot.marker_pipeline(study, batch="site,day,plate", return_arguments=True)
    assert_frame_equal(turned[0].fit(**turned[1])[-1].summary(), findings.selector.summary())
    assert is_marker[findings.markers.query("selected").index].mean() > 0.85
    assert len(findings.panel["batchcorrector"].batches_) == 8

    skprot.save_model(findings.panel, study.X, "model.skops")
    study.X.to_csv("X.csv")
    study.samples.to_csv("s.csv", index=False)
    assert main(["predict", "model.skops", *FILES]) == 0
    assert "corrected as in training" in capsys.readouterr().out
    assert (pd.read_csv("out/predictions.csv")["predicted"] == study.y.to_numpy()).all()
    assert main(["predict", "model.skops", *FILES, "--batch", "plate", "--overwrite"]) == 0
    assert "Give a sheet with all of them" in capsys.readouterr().err


@pytest.fixture
def classes():
    X, y = table((5, 5, 5, 5), n_features=120)
    return Study.from_frames(X, y.rename("group").to_frame())


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"compare": [("b", "a"), ("b", "c")]}, ["a_vs_b", "c_vs_b"]),
        ({"against": "c"}, ["a_vs_c", "b_vs_c", "d_vs_c"]),
        ({"against_rest": True}, [f"{name}_vs_rest" for name in "abcd"]),
    ],
)
def test_chosen_comparisons(classes, options, names, no_classifiers, unsaved_figures):
    findings = skprot.discover(classes, **options)
    assert list(findings.selector.comparisons_) == names
    assert {f"{kind}_{name}" for kind in ("log2fc", "qvalue") for name in names} <= {
        *findings.markers
    }
    page = skprot.report.render_report(findings)
    assert all(f"log2 fold change, {name} (q-value)" in page for name in names)
    assert f"{names[0]}, {findings.markers[f'significant_{names[0]}'].sum()};" in repr(findings)
    variables = {"study": classes}
    exec(findings.code, variables)
    assert_frame_equal(variables["markers"], findings.selector.summary())


def test_comparisons_that_cannot_be_made_are_refused(classes):
    with pytest.raises(OptionError, match="only one of"):
        skprot.discover(classes, compare=["a", "b"], against="a")
    with pytest.raises(ValueError, match="against=: there is no class 'A'"):
        skprot.discover(classes, against="A")
    with pytest.raises(ValueError, match="cannot test several chosen comparisons"):
        skprot.discover(classes, against="a", method="binda")


@pytest.mark.filterwarnings("ignore::skprot.exceptions.StudyWarning")
def test_plates_that_are_numbered_afresh_at_each_site(no_classifiers):
    X, _, _ = make_study(24, 150, marker_share=0, missing=0, random_state=0)
    plate, rng = np.arange(48) // 12, np.random.default_rng(0)
    is_case = np.arange(48) % 12 < np.where(np.isin(plate, [0, 3]), 10, 2)
    sheet = pd.DataFrame(
        {"group": np.where(is_case, "b", "a"), "site": plate // 2, "plate": plate % 2}, X.index
    )
    study = Study.from_frames(X + rng.normal(0, 1, (4, 150))[plate], sheet)
    findings, variables = skprot.discover(study, batch=["site", "plate"]), {"study": study}
    assert not findings.markers["selected"].any()
    with pytest.warns(EmptySelectionWarning):
        exec(findings.code, variables)
    assert_frame_equal(variables["markers"], findings.selector.summary())

    study.y[:] = study.samples["group"] = np.where(np.isin(plate, [0, 3]), "b", "a")
    with pytest.warns(StudyWarning, match="adjusts for each column by itself"):
        skprot.marker_pipeline(study, batch=["site", "plate"], return_arguments=True)


def test_parallel_arms_keep_a_protein_that_one_arm_lacks(no_classifiers):
    X, y, _ = make_study(8, 150, marker_share=0, random_state=0)
    X = pd.concat([X, X + np.random.default_rng(0).normal(0, 0.3, X.shape)], ignore_index=True)
    sheet = pd.DataFrame(
        {"group": [*y, *y], "who": [*y.index] * 2, "time": np.repeat(["u", "v"], 16)}
    )
    absent = X.columns[X.notna().all()][:5]
    X.loc[sheet["group"] == "control", absent] = np.nan
    findings = skprot.discover(
        Study.from_frames(X.rename(index=str), sheet.rename(index=str)),
        groups="who",
        covariates="time",
    )
    assert "blocks=blocks" in findings.code
    assert set(findings.markers.query("selected").index) == set(absent)
