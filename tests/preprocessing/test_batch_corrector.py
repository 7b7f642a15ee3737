import numpy as np
import pandas as pd
import pytest
import skops.io
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline

from skprot import BatchCorrector, FeatureAligner, ProfileClassifier
from skprot._core.absent import marked_cells
from skprot.exceptions import FeatureMatchWarning, PredictionWarning, StudyWarning
from tests.helpers import allow_empty_samples, seeds

MARKERS = 20
allow_confounding = pytest.mark.filterwarnings("ignore::skprot.exceptions.StudyWarning")


def study(layout, effect=2.0, offset=1.0, n_features=200, seed=0):
    """Give X, y, batches and X without its offsets; ``layout`` counts each batch's classes."""
    rng = np.random.default_rng(seed)
    y = np.concatenate([np.repeat(range(len(counts)), counts) for counts in layout])
    batches = np.repeat(range(len(layout)), [sum(counts) for counts in layout])
    clean = rng.normal(20, 2, n_features) + rng.normal(size=(len(y), n_features))
    clean[:, :MARKERS] += effect * y[:, None] * rng.choice([-1, 1], MARKERS)
    return clean + rng.normal(0, offset, (len(layout), n_features))[batches], y, batches, clean


def last_as_new(X, y, batches):
    new = batches == batches[-1]
    fitted = BatchCorrector().fit(X[~new], y[~new], batches[~new])
    return fitted.transform(X[new], batches[new]), new


def class_effect(X, y):
    return (X[y == 1].mean(axis=0) - X[y == 0].mean(axis=0))[:MARKERS]


def rms(values):
    return np.sqrt(np.nanmean(values**2))


def test_offsets_are_those_of_least_squares_with_the_class():
    X, y, batches, _ = study([(40, 10), (10, 40), (25, 25)], effect=8, offset=5)
    X[np.random.default_rng(0).random(X.shape) < 0.1] = np.nan
    offsets = BatchCorrector().fit(X, y, batches).offsets_
    design = np.column_stack([np.eye(3)[batches], y])
    for column, seen in enumerate(~np.isnan(X[:, :MARKERS].T)):
        levels = np.linalg.lstsq(design[seen], X[seen, column], rcond=None)[0][:3]
        assert_allclose(np.diff(offsets[:, column]), np.diff(levels), atol=0.05)


def test_the_class_effect_is_kept_only_with_labels():
    X, y, batches, clean = study([(40, 10), (10, 40)])
    kept, centred = (
        abs(class_effect(BatchCorrector().fit_transform(X, labels, batches), y)).mean()
        / abs(class_effect(clean, y)).mean()
        for labels in (y, None)
    )
    assert kept == pytest.approx(1, abs=0.05)
    assert centred == pytest.approx(0.64, abs=0.05)


@pytest.mark.parametrize("whole", [False, True])
def test_a_continuous_outcome_keeps_its_slope(whole):
    X, _, batches, _ = study([(40,), (40,)])
    age = np.random.default_rng(1).normal(50, 8, 80) + 20 * batches
    age = age.astype(int) if whole else age
    X[:, :MARKERS] += 0.2 * age[:, None]
    corrector = BatchCorrector()
    slopes = np.polyfit(age, corrector.fit_transform(X, age, batches)[:, :MARKERS], 1)[0]
    assert slopes.mean() == pytest.approx(0.2, abs=0.02)
    assert not hasattr(corrector, "classes_")


@allow_confounding
@pytest.mark.parametrize("offset", [0, 0.3, 2])
@pytest.mark.parametrize(
    "layout",
    [[(27, 3), (3, 27)], [(30, 0), (0, 30)], [(14, 1), (10, 5), (5, 10), (0, 15)]],
    ids=["strong", "complete", "four batches"],
)
def test_noise_gains_no_accuracy_from_confounded_batches(layout, offset):
    aurocs = []
    for seed in range(12):
        X, y, batches, _ = study(layout, effect=0, offset=offset, n_features=400, seed=seed)
        for train, test in StratifiedKFold(3, shuffle=True, random_state=0).split(X, y):
            corrector = BatchCorrector()
            known = corrector.fit_transform(X[train], y[train], batches[train])
            known -= known.mean(axis=0)
            # The bare difference of means, which no calibration can mute.
            direction = (known.T @ y[train]).round(8)
            scores = corrector.transform(X[test], batches[test]) @ direction
            aurocs.append(roc_auc_score(y[test], scores))
    assert np.mean(aurocs) == pytest.approx(0.5, abs=0.07)


@allow_confounding
@pytest.mark.parametrize("layout", [[(27, 3), (3, 27)], [(30, 0), (0, 30)]])
def test_a_classifier_reads_the_batch_only_without_correction(layout):
    aurocs = []
    for seed in range(10):
        X, y, batches, _ = study(layout, effect=0, seed=seed)
        corrected = BatchCorrector().fit(X[::2], y[::2], batches[::2]).transform(X, batches)
        for values in (X, corrected):
            proba = ProfileClassifier().fit(values[::2], y[::2]).predict_proba(values[1::2])
            aurocs.append(roc_auc_score(y[1::2], proba[:, 1]))
    assert np.mean(aurocs[::2]) > 0.85
    assert np.mean(aurocs[1::2]) == pytest.approx(0.5, abs=0.1)


def test_complete_confounding_is_named_and_removed():
    X, y, batches, _ = study([(10, 0), (0, 10)])
    with pytest.warns(StudyWarning, match="Each of the classes 0, 1 shares no batch"):
        corrected = BatchCorrector().fit_transform(X, y, batches)
    assert_allclose(class_effect(corrected, y), 0, atol=1e-8)


def test_small_plexes_of_random_classes_keep_their_differences():
    X, y, _, _ = study([(30, 30)], effect=0.5, offset=0)
    plexes = np.random.default_rng(0).permutation(60) // 3
    assert rms(BatchCorrector().fit_transform(X, y, plexes) - X) < 0.25  # Centring moves 0.58.


def test_one_training_batch_is_unchanged_and_a_new_one_is_moved_onto_it():
    X, y, batches, clean = study([(30, 30), (20, 20)], offset=2)
    X[:60] = clean[:60]
    assert_allclose(BatchCorrector().fit_transform(X[:60], y[:60], batches[:60]), X[:60])
    corrected, new = last_as_new(X, y, batches)
    assert rms(corrected - clean[new]) < 0.3


@pytest.mark.parametrize("counts", [(0, 20), (20, 0), (4, 16)])
def test_a_new_batch_keeps_its_own_class_shares(counts):
    errors = []
    for seed in range(8):
        X, y, batches, clean = study([(30, 30), (30, 30), counts], offset=0.4, seed=seed)
        corrected, new = last_as_new(X, y, batches)
        effect = class_effect(clean, y)
        errors.append((corrected - clean[new]).mean(axis=0)[:MARKERS] @ effect / (effect @ effect))
    assert abs(np.mean(errors)) < 0.15  # Centring errs by 0.3 to 0.5.


def test_a_new_batch_is_corrected_less_the_fewer_its_samples():
    X, y, batches, clean = study([(40, 40), (40, 0)], effect=0, offset=0.7)
    fitted = BatchCorrector().fit(clean[:80], y[:80], batches[:80])
    offset, parts = (X - clean)[-1], []
    for n in (2, 5, 40):
        removed = (X[-n:] - fitted.transform(X[-n:], batches[-n:])).mean(axis=0)
        parts.append(removed @ offset / (offset @ offset))
    assert 0.2 < parts[0] < parts[1] < parts[2] < 1.05
    with pytest.warns(PredictionWarning, match="Batch '1' is new and has one sample"):
        assert_array_equal(fitted.transform(X[-1:], [1]), X[-1:])


def test_spread_is_corrected():
    X, y, batches, _ = study([(30, 30), (30, 30)], effect=0)
    X[60:] = 2 * X[60:] - X[60:].mean(axis=0)
    corrected, _ = last_as_new(X, y, batches)
    assert corrected.std(axis=0).mean() == pytest.approx(1, abs=0.15)
    seen = BatchCorrector().fit_transform(X, y, batches)
    assert seen[60:].std(axis=0).mean() / seen[:60].std(axis=0).mean() == pytest.approx(1, abs=0.15)


def test_a_higher_detection_limit_is_not_taken_for_an_offset():
    X, y, batches, _ = study([(50, 50), (50, 50)], effect=0, offset=0)
    X[100:][X[100:] < 19] = np.nan
    corrected, new = last_as_new(X, y, batches)
    cut = abs(np.isnan(X[new]).mean(axis=0) - 0.5) < 0.3
    assert abs(np.nanmean((corrected - X[new])[:, cut])) < 0.15  # Centring moves them by 0.7.


def shifts(X, y, batches):
    """Give what the correction adds to every value, with the last batch as a new one."""
    known = batches < batches[-1]
    return BatchCorrector().fit(X[known], y[known], batches[known]).transform(X, batches) - X


def largest_jump(shifts_at, end, n_steps):
    """Halve the steepest step from 0 to ``end`` ten times. Only a jump keeps its height."""
    places = np.linspace(0, end, n_steps + 1)
    results = [shifts_at(place) for place in places]
    for _ in range(11):
        heights = abs(np.diff(results, axis=0)).max(axis=(1, 2))
        step = heights.argmax()
        places = np.linspace(places[step], places[step + 1], 3)
        results = [results[step], shifts_at(places[1]), results[step + 1]]
    return heights.max()


def weak_markers():
    """Within the training batches, every marker's class effect is the same, with q near 0.05."""
    X, y, batches, _ = study([(15, 5), (5, 15), (8, 4)], effect=0, offset=0.2, n_features=60)
    design = np.column_stack([y, np.eye(3)[batches]])[:40]
    X -= np.outer(y, np.linalg.lstsq(design, X[:40], rcond=None)[0][0])
    X[:, :MARKERS] += 0.9 * y[:, None]
    return X, y, batches


def test_a_growing_marker_moves_the_others_little_and_never_at_once():
    X, y, batches = weak_markers()

    def of_the_others(effect):
        return shifts(X + effect * np.outer(y, np.arange(60) == 59), y, batches)[:, :-1]

    assert largest_jump(of_the_others, 3, n_steps=6) < 0.001
    assert abs(of_the_others(3) - of_the_others(0)).max() < 0.05


def test_a_growing_factor_never_moves_the_correction_at_once():
    X, y, batches, _ = study([(6, 6), (6, 6), (3, 3)], effect=0, offset=0.2)
    rng = np.random.default_rng(99)
    first, second = rng.normal(size=(2, len(y), 1)) * rng.normal(size=(2, 1, 200))
    jump = largest_jump(lambda size: shifts(X + first / 2 + size * second, y, batches), 0.4, 26)
    assert jump < 0.005


@pytest.mark.parametrize("kind", ["huge offsets", "flat in one batch", "flat"])
def test_one_odd_protein_leaves_the_others_alone(kind):
    X, y, batches, _ = study([(10, 10), (10, 10), (8, 4)], effect=0, offset=0.1)
    noise = np.random.default_rng(1).normal(size=len(y))
    odd = {
        "huge offsets": noise + 15 * batches,
        "flat in one batch": noise * np.where(batches == 1, 1, 1e-4),
        "flat": noise * 1e-4,
    }[kind]
    moved = shifts(np.column_stack([X, 10 + odd]), y, batches)[:, :-1] - shifts(X, y, batches)
    assert rms(moved) < 0.005


def test_a_protein_that_a_batch_lacks():
    X, y, batches, _ = study([(10, 10)] * 3)
    gaps = X.copy()
    gaps[:20, 30] = gaps[40:, 31] = gaps[:40, 32] = np.nan
    fitted = BatchCorrector().fit(gaps[:40], y[:40], batches[:40])
    assert_array_equal(np.isnan(fitted.transform(gaps, batches)), np.isnan(gaps))
    later = fitted.transform(X, batches)
    assert_array_equal(later[:20, 30], X[:20, 30])
    assert_array_equal(later[:, 32], X[:, 32])


def test_a_column_that_the_file_lacked_stays_absent():
    X, y, batches, _ = study([(10, 10)] * 3)
    X = pd.DataFrame(X).add_prefix("P")
    fitted = BatchCorrector().fit(X[:40], y[:40], batches[:40])
    with pytest.warns(FeatureMatchWarning, match="P7"):
        aligned = FeatureAligner().fit(X).transform(X.drop(columns="P7"))
    marked = marked_cells(fitted.transform(aligned, batches))
    assert (marked == (np.arange(marked.shape[1]) == 7)).all()


@allow_confounding
@allow_empty_samples
@settings(max_examples=40)
@given(seeds)
def test_invariants_on_ragged_studies(seed):
    rng = np.random.default_rng(seed)
    n, p = rng.integers(6, 25), rng.integers(1, 12)
    y, batches = rng.integers(3, size=n), rng.integers(4, size=n)
    X = rng.normal(20, 1, (n, p)) + batches[:, None]
    X[rng.random((n, p)) < rng.random(p)] = np.nan
    X = np.column_stack([X, np.full(n, 20.0)])
    fitted = BatchCorrector().fit(X, y, batches)
    order = rng.permutation(n)
    for labels in (batches, np.full(n, 9)):
        corrected = fitted.transform(X, labels)
        assert_array_equal(np.isfinite(corrected), np.isfinite(X))
        assert_array_equal(corrected[:, -1], 20)
        assert_allclose(fitted.transform(X[order], labels[order]), corrected[order], atol=1e-6)
        renamed = BatchCorrector().fit(X[order] + 5, 2 - y[order], -batches[order])
        assert_allclose(renamed.transform(X + 5, -labels), corrected + 5, atol=1e-5)


def test_labels_are_the_same_as_numbers_and_text():
    X, y, batches, _ = study([(5, 5)] * 3)
    fitted = BatchCorrector().fit(X, y, batches)
    expected = fitted.transform(X, batches)
    assert fitted.batches_.tolist() == [0, 1, 2]
    for same in (batches.astype(str), batches.astype(float), pd.Categorical(batches)):
        assert_array_equal(fitted.transform(X[:1], same[:1]), expected[:1])
    # A label that was seen is trusted, whatever the samples look like.
    moved = fitted.transform(X[:10] + 3, batches[:10]) - expected[:10]
    assert_allclose(moved, np.tile(3 / fitted.stretches_[0], (10, 1)))


def test_bad_batches_are_refused():
    X, y, batches, _ = study([(5, 5)] * 2)
    X = pd.DataFrame(X).rename(index="s{}".format)
    fitted = BatchCorrector().fit(X, y, batches)
    for bad, message in [
        (None, r"batches=.*enable_metadata_routing=True"),
        ("May", "one batch per sample"),
        (batches[1:], "X has 20 rows and batches has 19"),
        (["a"] * 19 + [np.nan], "missing.*'s19'"),
        (pd.Series(batches, X.index)[::-1], "another order"),
    ]:
        with pytest.raises(ValueError, match=message):
            BatchCorrector().fit(X, y, bad)
        with pytest.raises(ValueError, match=message):
            fitted.transform(X, bad)
    with pytest.raises(ValueError, match="a batch of its own"):
        BatchCorrector().fit(X, y, X.index)
    with pytest.raises(ValueError, match=r"missing.*'s3'"):
        BatchCorrector().fit(X, np.where(np.arange(20) == 3, np.nan, y), batches)


def with_pools():
    """Two mixed batches and one of cases alone, each led by a noiseless pool that has no class."""
    X, y, batches, clean = study([(11, 10), (11, 10), (0, 5)], offset=3)
    pooled = np.diff(batches, prepend=-1) > 0
    X[pooled] += clean[:42].mean(axis=0) - clean[pooled]
    index = np.where(pooled, "pool", np.arange(len(X)).astype(str))
    return pd.DataFrame(X, index), np.where(pooled, np.nan, y), batches, pooled


def test_references_by_label_and_by_mask():
    X, y, batches, pooled = with_pools()
    by_label = BatchCorrector(reference_samples=["pool"]).fit(X[:42], y[:42], batches[:42])
    by_mask = BatchCorrector().fit(X[:42], y[:42], batches[:42], pooled[:42])
    corrected = by_label.transform(X, batches)
    assert_array_equal(by_mask.transform(X, batches, pooled), corrected)
    assert_allclose(corrected[42], corrected[[0, 21]].mean(axis=0))
    assert_allclose(corrected[43:] - corrected[42], X[43:] - X.iloc[42])
    assert_array_equal(by_label.transform(X[42:44], batches[42:44]), corrected[42:44])
    with pytest.warns(PredictionWarning, match="Batch '2' is new and has no named reference"):
        alone = by_label.transform(X[43:], batches[43:])
    X.iloc[42, 50] = np.nan
    assert_allclose(by_label.transform(X[42:], batches[42:])[1:, 50], alone[:, 50])


def test_references_that_cannot_be_used_are_refused():
    X, _, batches, pooled = with_pools()
    with pytest.raises(ValueError, match="need a pandas DataFrame"):
        BatchCorrector(reference_samples=["pool"]).fit(X.to_numpy(), batches=batches)
    with pytest.raises(ValueError, match="No label in reference_samples"):
        BatchCorrector(reference_samples=["Pool"]).fit(X, batches=batches)
    with pytest.raises(ValueError, match="True or False"):
        BatchCorrector().fit(X, batches=batches, references=[0, 21])
    with pytest.raises(ValueError, match="training batches had none"):
        BatchCorrector().fit(X[:42], batches=batches[:42]).transform(X, batches, pooled)


def test_a_pipeline_routes_batches_without_being_asked():
    X, y, batches, _ = study([(10, 10)] * 3, offset=4)
    model = make_pipeline(BatchCorrector(), ProfileClassifier())
    with pytest.raises(ValueError, match="enable_metadata_routing=True"):
        model.fit(X, y)
    with config_context(enable_metadata_routing=True):
        model.fit(X[:40], y[:40], batches=batches[:40])
        assert model.predict_proba(X[40:], batches=batches[40:]).argmax(1).tolist() == [*y[40:]]
        assert_array_equal(model.predict(X[40:], batches=batches[40:]), y[40:])
        # scikit-learn's own cross-validation hands metadata to fit alone.
        with pytest.raises(ValueError, match=r"cross_val_predict, use evaluate_markers"):
            cross_val_predict(model, X, y, params={"batches": batches})


def test_names_counts_precision_and_saving():
    X, y, batches, _ = study([(10, 10)] * 3)
    X = pd.DataFrame(X, dtype=np.float32).add_prefix("P").rename(index="s{}".format)
    X.attrs["n_peptides"] = dict.fromkeys(X, 2)
    sites = pd.Series(np.array(list("abc"))[batches], X.index)
    corrector = BatchCorrector().set_output(transform="pandas")
    learned = corrector.fit_transform(X[:40], y[:40], batches=sites[:40])
    output = corrector.transform(X, batches=sites)
    pd.testing.assert_frame_equal(output[:40], learned)
    assert output.attrs == learned.attrs == X.attrs
    assert output.columns.equals(X.columns)
    assert output.index.equals(X.index)
    assert (output.dtypes == np.float32).all()
    doubles = BatchCorrector().fit(X[:40].astype(float), y[:40], sites[:40])
    assert_allclose(output, doubles.transform(X.astype(float), sites), atol=1e-4)
    trusted = [f"{BatchCorrector.__module__}.BatchCorrector"]
    loaded = skops.io.loads(skops.io.dumps(corrector), trusted=trusted)
    pd.testing.assert_frame_equal(loaded.transform(X, batches=sites), output)
