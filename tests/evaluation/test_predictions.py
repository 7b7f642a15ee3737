import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, ndtr
from scipy.stats import binomtest
from sklearn import metrics

from skprot.evaluation import evaluate_predictions

CLASSES = ["a", "b"]


def cohort(n_a=30, n_b=20, shift=1.0, seed=0):
    y = np.repeat(CLASSES, [n_a, n_b])
    p = expit(np.random.default_rng(seed).normal(shift * ((y == "b") - 0.5)))
    return y, np.column_stack([1 - p, p])


def test_figures_equal_scikit_learns_and_scipys():
    y, p = cohort()
    result, called = evaluate_predictions(y, p, CLASSES), np.take(CLASSES, p.argmax(axis=1))
    expected = {
        "auroc": metrics.roc_auc_score(y, p[:, 1]),
        "balanced_accuracy": metrics.balanced_accuracy_score(y, called),
        "log_loss": metrics.log_loss(y, p),
    }
    assert_allclose(result.metrics.loc[list(expected), "estimate"], list(expected.values()))
    for name, hits in {"accuracy": called == y, "sensitivity": called[y == "b"] == "b"}.items():
        test = binomtest(hits.sum(), len(hits))
        ends = [*test.proportion_ci(method="wilson"), *test.proportion_ci(0.92)]
        assert_allclose(
            result.metrics.loc[name, ["low", "high"]], [min(ends), max(ends)], atol=1e-4
        )
    assert "one fixed model on 50 subjects" in repr(result)


def test_the_auroc_interval_covers():
    results = (evaluate_predictions(*cohort(25, 10, seed=seed), CLASSES) for seed in range(100))
    low, high = np.transpose([result.metrics.loc["auroc", ["low", "high"]] for result in results])
    truth = ndtr(1 / np.sqrt(2))
    assert np.mean((low < truth) & (truth < high)) >= 0.9
    assert np.mean(high - low) < 0.4


def test_repeated_runs_and_the_order_of_classes_change_nothing():
    y, p = cohort()
    twice = np.tile(np.arange(len(y)), 2)
    result = evaluate_predictions(y[twice], p[twice, ::-1], ["b", "a"], twice, pos_label="b")
    assert_allclose(result.metrics, evaluate_predictions(y, p, CLASSES).metrics)


def test_a_cohort_of_one_class_has_only_its_own_rates():
    estimates = evaluate_predictions(*cohort(0, 20), CLASSES).metrics["estimate"]
    assert estimates["sensitivity"] == estimates["accuracy"]
    assert estimates[["auroc", "specificity", "balanced_accuracy"]].isna().all()


def test_batches_get_their_own_figures():
    (y, p), batches = cohort(), np.tile(["x", "z"], 25)
    table = evaluate_predictions(y, p, CLASSES, batches=batches).by_batch
    alone = evaluate_predictions(y[1::2], p[1::2], CLASSES).metrics
    assert_allclose(table.loc["z", ["auroc", "auroc_low", "auroc_high"]], alone.loc["auroc"])


def test_bad_input_is_refused():
    y, p = cohort()
    y, names = pd.Series(y).add_prefix("s"), [f"s{row}" for row in range(50)]
    for arguments, message in [
        ((y.replace("b", "c"), p, CLASSES), "'s30'.* is of class 'c'"),
        ((y, p[:, 1], CLASSES), "a column for each"),
        ((y, 2 * p, CLASSES), "'s0'.* do not add up"),
        ((y[1:], p, CLASSES), "inconsistent numbers"),
        ((y[::-1], pd.DataFrame(p, names), CLASSES), "another order"),
        ((y, p, ["a", "a"]), "once each"),
    ]:
        with pytest.raises(ValueError, match=message):
            evaluate_predictions(*arguments)
