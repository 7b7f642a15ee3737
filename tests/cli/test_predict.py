import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skops.io
from numpy.testing import assert_allclose
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from sklearn.pipeline import make_pipeline

import skprot
from skprot.cli import load_model, main, save_model
from skprot.datasets import make_study

CASE = "=case<b>"
CHANCE = f"probability_{CASE}"


@pytest.fixture(scope="module")
def cohorts():
    """Two cohorts of log intensities, the first from two sites."""
    X, y, _ = make_study(40, 150, missing=0.1, loading_sd=0.3, random_state=0)
    X.columns = [f"P{10000 + i}-2;P{10000 + i}-6" for i in range(X.shape[1])]
    X = X.rename_axis("sample")
    y = pd.Series(np.where(y == y.iloc[0], "control", CASE), X.index, name="status")
    return X[::2], y[::2], X[1::2], y[1::2]


@pytest.fixture(scope="module")
def models(cohorts, tmp_path_factory):
    X, y, _, _ = cohorts
    folder = tmp_path_factory.mktemp("models")
    (2**X).to_csv(folder / "X.csv")
    y.to_frame().assign(site=["the table", "1"] * 20).to_csv(folder / "sheet.csv")
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "jinja2", None)
        for name, options in (("plain", []), ("sites", ["--batch", "site"])):
            command = ["discover", f"{folder}/X.csv", f"{folder}/sheet.csv", "--target", "status"]
            command += ["--compare", "control", CASE, "--k", "5", "--repeats", "0", *options]
            assert main([*command, "--out", f"{folder}/{name}"]) == 0
    return {name: folder / name / "model.skops" for name in ("plain", "sites")}


@pytest.fixture
def predict(models, capsys):
    """Runs the command, and gives its predictions (None after an error) and what it said."""

    def run(X, sheet=None, *options, model="plain"):
        if isinstance(X, pd.DataFrame):
            X.to_csv("new.csv")
        if sheet is not None:
            sheet.to_csv("sheet.csv")
        files = [str(models.get(model, model)), "new.csv", *["sheet.csv"] * (sheet is not None)]
        capsys.readouterr()
        status = main(["predict", *files, "--out", "out", "--overwrite", "--quiet", *options])
        said = capsys.readouterr()
        if status:
            assert said.err.splitlines()[-1].startswith("skprot: error: ")
            return None, said.err
        return pd.read_csv("out/predictions.csv", index_col=0), said.out + said.err

    return run


def markers_of(path):
    return load_model(path)[-1].markers_.tolist()


def test_predictions_are_the_pipelines(predict, cohorts, models):
    X = 2 ** cohorts[2].rename(index={cohorts[2].index[0]: "@home"})
    calls, said = predict(X)
    assert "warning" not in said
    assert [calls.index.name, *calls.columns[:4]] == [
        *("sample", "predicted", CHANCE, "probability_control", "markers_missing")
    ]
    assert calls.index[0] == "'@home"
    model = load_model(models["plain"])
    assert_allclose(calls.iloc[:, 1:3], model.predict_proba(X))
    assert calls.predicted.str.lstrip("'").tolist() == model.predict(X).tolist()
    assert set(calls.predicted) == {"control", f"'{CASE}"}
    assert not calls.unlike_training.any()
    assert not Path("out/report.html").exists()


def test_absent_is_not_undetected(predict, cohorts, models):
    first, second, *others = markers_of(models["plain"])
    X = 2 ** cohorts[2].drop(columns=first)
    X.loc[X.index[:3], second] = 0
    calls, said = predict(X)
    assert re.search(f"lacks 1 of the model's 5 markers: '{first}'", said)
    assert (calls.markers_absent == 1).all()
    undetected = (~(X[[second, *others]] > 0)).sum(axis=1)
    assert calls.markers_not_detected.tolist() == undetected.tolist()
    assert calls.markers_missing.tolist() == (undetected + 1).tolist()
    assert "none of the model's markers" in predict(X.drop(columns=[second, *others]))[1]


@pytest.mark.parametrize("model", ["plain", "sites"])
def test_failed_runs_and_other_tissues_are_flagged(predict, cohorts, model):
    X, rng = cohorts[2].copy(), np.random.default_rng(0)
    X.iloc[0] = X.iloc[0].where(X.iloc[0] > X.iloc[0].quantile(0.7))
    X.iloc[1] = rng.permutation(X.iloc[1])
    X.iloc[2] = np.nan
    X.iloc[3] += 2  # only more was loaded
    calls, said = predict(2**X, model=model)
    assert calls.unlike_training.tolist() == [True] * 3 + [False] * 37
    assert calls.predicted.isna().tolist() == [False, False, True] + [False] * 37
    assert all(name in said for name in X.index[:3])
    other = cohorts[2].set_axis(rng.permutation(X.columns), axis=1)
    assert predict(2**other, model=model)[0].unlike_training.all()


def test_the_table_is_a_new_batch_unless_a_sheet_says_otherwise(predict, cohorts):
    X, y = cohorts[2:]
    X = 2 ** (X + np.random.default_rng(0).normal(0, 1, X.shape[1]))
    alone = predict(X, model="sites")[0]
    assert (alone.predicted.str.lstrip("'") == y).mean() > 0.9
    assert not alone.unlike_training.any()
    named, said = predict(X, pd.DataFrame({"site": "elsewhere"}, X.index), model="sites")
    assert_allclose(named[CHANCE], alone[CHANCE])
    assert "no classes" in said
    known, said = predict(X, pd.DataFrame({"run": 1}, X.index), "--batch", "run", model="sites")
    assert "which had a batch of the same name" in said
    assert not np.allclose(known[CHANCE], alone[CHANCE], atol=0.01)


def test_another_scale_is_converted_or_refused(predict, cohorts):
    X = cohorts[2]
    expected = predict(2**X)[0]
    calls, said = predict(X)
    assert "has logs, and the model was trained on raw" in said
    assert_allclose(calls[CHANCE], expected[CHANCE])
    calls, said = predict(X / np.log2(10))
    assert "has log10 values" in said
    assert_allclose(calls[CHANCE], expected[CHANCE])
    calls, said = predict(X / np.log2(np.e))
    assert calls is None
    assert "natural logs" in said
    assert "no conversion links" in predict(2 ** (X - X.mean()))[1]
    assert predict(X - X.mean())[0] is None
    assert "predictions are wrong" in predict(X / np.log2(10), None, "--scale", "log")[1]


def test_a_batch_correction_does_not_hide_the_scale(predict, cohorts):
    X = cohorts[2]
    assert (
        "times as much as in training"
        in predict(2 ** ((X - X.mean()) / 4 + X.mean()), model="sites")[1]
    )


def test_a_model_of_log_ratios_takes_plain_ratios_but_no_intensities(predict, cohorts):
    X, y, new, _ = cohorts
    X, new = X - X.mean(), new - X.mean()
    save_model(skprot.MahalanobisClassifier().fit(X, y), X, "own.skops")
    expected, said = predict(new, model="own.skops")
    assert "warning" not in said
    assert_allclose(predict(2**new, model="own.skops")[0][CHANCE], expected[CHANCE])
    assert predict(2 ** cohorts[2], model="own.skops")[0] is None
    calls = predict(2**new, None, "--scale", "raw", model="own.skops")[0]
    assert_allclose(calls[CHANCE], expected[CHANCE])


def test_a_pipeline_saved_with_skops_alone(predict, cohorts):
    X, y, new, _ = cohorts
    model = make_pipeline(
        skprot.MedianNormalizer(), skprot.ModeratedTSelector(k=5), skprot.MahalanobisClassifier()
    )
    skops.io.dump(model.fit(X, y), "own.skops")
    calls = predict(new.iloc[:, ::-1].rename(columns=lambda name: name[:8]), model="own.skops")[0]
    assert_allclose(calls[CHANCE], model.predict_proba(new)[:, 0])
    assert calls.unlike_training.isna().all()
    assert "--scale raw" in predict(2**new, model="own.skops")[1]
    converted = predict(2**new, None, "--scale", "raw", model="own.skops")[0]
    assert_allclose(converted[CHANCE], calls[CHANCE])


def test_the_quantity_of_training_is_read_and_another_is_pointed_out(predict, cohorts):
    def export(X, path):
        parts = [(2**X).T.add_prefix("LFQ intensity "), (2 ** (X - 1)).T.add_prefix("iBAQ ")]
        table = pd.concat(parts, axis=1).fillna(0).rename_axis("Protein IDs")
        table.assign(**{"Majority protein IDs": table.index}).to_csv(path, sep="\t")

    X, y, new, _ = cohorts
    export(X, "first.txt")
    X = skprot.io.read_intensities("first.txt", quantity="iBAQ")
    model = make_pipeline(skprot.LogTransformer(), skprot.MahalanobisClassifier()).fit(X, y)
    save_model(model, X, "own.skops")
    assert "from MaxQuant, and this table is a plain" in predict(2**new, model="own.skops")[1]
    export(new, "new.csv")
    said = predict(None, model="own.skops")[1]
    assert "MaxQuant, iBAQ" in said
    assert "warning" not in said
    assert "trained on iBAQ" in predict(None, None, "--quantity", "LFQ", model="own.skops")[1]


def test_validation_counts_only_what_can_test_the_model(predict, cohorts):
    X, y, new, truth = cohorts
    truth = pd.concat([truth, y[:2].rename(lambda name: f"{name}_again")])
    truth.iloc[:5] = ["Control", None, CASE, CASE, CASE]
    table = pd.concat([new, X[:2]]).set_axis(truth.index)
    calls, said = predict(2**table, truth.to_frame()[::-1])
    assert calls.predicted.notna().all()
    assert calls.note.str.contains("was in training", na=False).tolist()[-3:] == [0, 1, 1]
    assert "'Control' (did you mean 'control'?)" in said
    counted = calls[2:-2]
    accuracy = balanced_accuracy_score(counted.true, counted.predicted)
    assert f"AUROC: {roc_auc_score(counted.true != 'control', counted[CHANCE]):.3f}" in said
    page = Path("out/report.html").read_text("utf-8")
    assert re.search(rf"<h1>Balanced accuracy is {accuracy:.2f} \(95%.* on 38 samples", page)
    assert "Sensitivity is for =case&lt;b&gt;" in page
    assert page.count("<img") == 3
    assert "<b>" not in page


def test_one_class_or_none(predict, cohorts):
    X, y = cohorts[2:]
    controls = y[y == "control"].to_frame().assign(who=np.arange(20) // 10)
    controls.to_csv("controls.csv")
    said = predict(2**X, None, "--samples", "controls.csv", "--groups", "who")[1]
    # Wilson's interval for two subjects out of two.
    assert "The share called control is 1.00 (95% interval 0.20 to 1.00)" in said
    assert "AUROC" not in Path("out/report.html").read_text("utf-8")
    said = predict(2 ** cohorts[0], cohorts[1].to_frame())[1]
    assert "trained on 40 of these samples" in said
    assert not Path("out/report.html").exists()


def test_three_numbered_classes_of_which_the_sheet_lacks_one(predict, cohorts):
    X, y, new, _ = cohorts
    codes = pd.Series(np.where(y == CASE, 0, np.arange(40) % 2 + 1), X.index)
    save_model(skprot.MahalanobisClassifier().fit(X, codes), X, "own.skops")
    sheet = pd.DataFrame({"group": codes.clip(upper=1).to_numpy()}, new.index)
    calls, said = predict(new, sheet, model="own.skops")
    assert calls.columns[1:4].tolist() == ["probability_0", "probability_1", "probability_2"]
    [warning] = re.findall("warning: (.*)", said)
    assert warning.startswith("No sample is '2'")
    recall = (calls.predicted == calls.true).groupby(calls.true).mean()
    assert f"Balanced accuracy is {recall.mean():.2f}" in said


def test_a_model_that_lacks_a_part(predict, cohorts):
    model = skprot.MahalanobisClassifier().fit(*cohorts[:2])
    del model.priors_
    skops.io.dump(model, "own.skops")
    [line] = predict(cohorts[2], model="own.skops")[1].splitlines()
    assert "may be damaged" in line


def test_a_name_from_training_is_pointed_out(predict, cohorts):
    calls, said = predict(2 ** cohorts[2].set_axis(cohorts[0].index))
    assert "has the name of a sample in training" in said
    assert calls.note.isna().all()


@pytest.mark.parametrize(
    ("with_sheet", "options", "message"),
    [
        (False, ["--batch", "site"], "--samples"),
        (True, ["--target", "staus"], "did you mean 'status'"),
        (True, ["--samples", "other.csv"], "one sheet"),
        (True, ["--batch", "gap"], "gives no 'gap'"),
    ],
)
def test_errors_are_one_line(predict, cohorts, with_sheet, options, message):
    sheet = cohorts[3].to_frame().assign(gap=[None, "a"] * 20) if with_sheet else None
    [line] = predict(2 ** cohorts[2], sheet, *options)[1].splitlines()
    assert message in line
    assert not Path("out").exists()


@pytest.mark.parametrize("options", [[], ["--batch", "site"]])
def test_alzheimer_calls_survive_another_export(real_data, predict, no_report, options):
    folder = real_data / "cohorts/alzheimer"
    X = pd.read_csv(folder / "X.csv.gz", index_col=0)
    sheet = pd.read_csv(folder / "samples.csv", index_col=0)
    sheet[::2].to_csv("first.csv")
    command = ["discover", str(folder / "X.csv.gz"), "first.csv", "--repeats", "0", *options]
    assert main([*command, "--out", "first"]) == 0
    later = X.loc[sheet.index[1::2]]
    cut = later.sample(frac=1, axis=1, random_state=0).rename(columns=lambda n: n.split(";")[0])
    assert (~cut.columns.isin(X.columns)).mean() > 0.3
    untouched, calls = (predict(table, model="first/model.skops")[0] for table in (later, cut))
    assert (calls.predicted == untouched.predicted).mean() >= 0.95
    assert balanced_accuracy_score(sheet.group[1::2], calls.predicted) > 0.7
    assert calls.unlike_training.mean() <= 0.05


def test_blanks_and_pools_are_no_part_of_a_new_batch(cohorts, predict):
    _, _, X, y = cohorts
    expected, _ = predict(2**X, y, model="sites")
    blanks = (X[:10] - 3).sample(frac=1, axis=1, random_state=0).set_axis(X.columns, axis=1)
    blanks = blanks.add_prefix("blank ", axis=0)
    # As in an export of ratios, the pool has a row in the sheet and no column in the table.
    runs = pd.Series(dict.fromkeys(blanks.index, "Blank") | {"bridge": "pool"}, name=y.name)
    calls, said = predict(2 ** pd.concat([X, blanks]), pd.concat([y, runs]), model="sites")
    assert "Left out classes 'Blank', 'pool'" in said
    pd.testing.assert_frame_equal(calls, expected)
