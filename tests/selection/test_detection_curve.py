import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.pipeline import make_pipeline

from benchmarks.accuracy import grade, tracks
from benchmarks.data import load
from benchmarks.fold_change_intervals import CASES, intervals, simulate
from skprot import (
    BayesDiffSelector,
    DetectionCurveSelector,
    MedianNormalizer,
    ModeratedTSelector,
    ProteinSummarizer,
)
from skprot.datasets import make_study
from skprot.exceptions import HiddenInputWarning
from skprot.stats._detection._curve import fit_detection_curve
from tests.helpers import allow_empty_selection, table

pytestmark = allow_empty_selection


def study(codes, seed, n_features=800, share=0.1, extra=0.0, limit=21.0):
    """Returns X and the true effects, which fall on the last class."""
    rng = np.random.default_rng(seed)
    effect = (
        (rng.random(n_features) < share)
        * rng.choice([-1, 1], n_features)
        * rng.gamma(3, 0.5, n_features)
    )
    X = rng.normal(24, 2.5, n_features) + np.outer(codes == codes.max(), effect) + extra
    X = rng.normal(X, 0.4 * np.sqrt(8 / rng.chisquare(8, n_features)))
    return np.where(rng.normal(X, 0.8) < limit, np.nan, X), effect


def false_share(chosen, is_marker):
    return (chosen & ~is_marker).sum() / max(chosen.sum(), 1)


def test_spike_in_targets(real_data):
    means = pd.DataFrame(
        [grade(DetectionCurveSelector(), *case) for case in tracks()["spike-ins"]]
    ).mean()
    assert means.AP >= 0.84
    assert means.sensitivity >= 0.60
    assert means.FDP <= 0.09


@pytest.mark.parametrize("n", [3, 8, 25])
@pytest.mark.parametrize("share", [0.1, 0.3])
def test_fdr_holds_and_power_beats_the_moderated_t(n, share):
    false, found, baseline = [], 0, 0
    for seed in range(10):
        X, y, is_marker = make_study(n, marker_share=share, random_state=seed)
        chosen = DetectionCurveSelector().fit(X, y).get_support()
        false.append(false_share(chosen, is_marker))
        found += chosen[is_marker].sum()
        baseline += ModeratedTSelector(trend=True).fit(X, y).get_support()[is_marker].sum()
    assert np.mean(false) <= 0.065
    assert found >= (0.95 if n == 3 else 1.05) * baseline


@pytest.mark.parametrize(
    ("options", "repeats"),
    [
        ({"missing": 0}, 10),
        ({"dropout_width": 1000}, 10),
        ({"n_features": 36, "marker_share": 0.25}, 80),
    ],
    ids=["complete", "missing at random", "small panel"],
)
def test_other_kinds_of_data(options, repeats):
    results = []
    for seed in range(repeats):
        X, y, is_marker = make_study(8, random_state=seed, **{"marker_share": 0.1, **options})
        chosen = DetectionCurveSelector().fit(X, y).get_support()
        results.append((false_share(chosen, is_marker), chosen[is_marker].mean()))
    false, found = np.mean(results, axis=0)
    assert false <= 0.065
    assert found >= 0.55


def test_curve_is_recovered():
    rng = np.random.default_rng(0)
    abundance = rng.normal(24, 2.5, 5000)
    curve = fit_detection_curve(abundance, rng.binomial(20, 0.9 * expit(abundance - 22)) / 20)
    assert_allclose(
        [-curve.intercept / curve.slope, curve.slope, curve.plateau], [22, 1, 0.9], rtol=0.08
    )
    flat = fit_detection_curve(abundance, rng.binomial(20, 0.8, 5000) / 20)
    assert_allclose(flat.rate(np.array([20.0, 28.0])), 0.8, atol=0.02)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_a_vanished_protein_is_found_with_a_finite_interval(missing):
    X, y, _ = make_study(8, marker_share=0.02, missing=missing, random_state=0)
    gone = X.mean().nlargest(300).index[::60]
    X.loc[y == "treated", gone] = np.nan
    rows = DetectionCurveSelector().fit(X, y).summary().loc[gone]
    assert rows.selected.all()
    assert (
        rows.log2fc_low.between(-15, rows.log2fc) & rows.log2fc_high.between(rows.log2fc, 0)
    ).all()
    assert (rows.prior_bound == "low").all()
    turned = DetectionCurveSelector(reference="treated").fit(X, y).summary()
    assert (turned.prior_bound[gone] == "high").all()
    assert (turned.prior_bound[turned.filter(like="n_observed").all(axis=1)] == "").all()


@pytest.mark.parametrize("case", CASES)
def test_intervals_cover_whatever_is_missing(case):
    table = pd.concat([intervals(seed, **CASES[case]) for seed in range(2)])
    by_kind = table.groupby("kind").covered
    assert by_kind.size()["one class lacks it"] > 20
    assert (by_kind.mean() >= 0.92).all()


def test_an_absence_at_random_bounds_nothing():
    X, y, *_ = simulate(0, (4, 4), at_random=0.4, share=0)
    table = DetectionCurveSelector().fit(X, y).summary().dropna(subset="score")
    lacking = table[~table.filter(like="n_observed").all(axis=1)]
    assert set(lacking.prior_bound) == {"both"}


@pytest.mark.parametrize("selector", [DetectionCurveSelector(), BayesDiffSelector(fdr="posterior")])
def test_strong_markers_keep_qvalues_of_their_own(selector):
    X, y, _ = make_study(30, 400, effect=4, marker_share=0.1, missing=0, random_state=0)
    best = selector.fit(X, y).summary().head(20)
    assert (best.posterior == 1).sum() > 10
    assert best.qvalue.nunique() >= 18
    assert best.qvalue.is_monotonic_increasing


def test_the_list_moves_smoothly_from_many_changes_to_few():
    X, y, _ = patients(15, 0, share=0.4, effect=0.6)
    sizes, weights = [], []
    for n_strong in range(40):
        X[y == 1, n_strong] += 8 * X[:, n_strong].std()
        fitted = DetectionCurveSelector().fit(X, y)
        sizes.append(fitted.get_support()[40:].sum())
        weights.append(fitted.diagnostics().weight_of_few.item())
    assert (weights[0], weights[-1]) == (0, 1)
    assert np.abs(np.diff(weights)).max() < 0.25
    assert np.abs(np.diff(sizes)).max() <= 0.15 * sizes[0]


def test_one_strong_protein_does_not_vouch_for_a_shared_pattern():
    rng, y = np.random.default_rng(0), np.repeat([0, 1], 10)
    factor = rng.normal(size=(2, 10))
    factor = (factor - factor.mean(axis=1, keepdims=True)).ravel() + 0.8 * y
    X = rng.normal(20, 0.4, (20, 2000)) + np.outer(factor, rng.choice([-1, 0, 0, 0, 1], 2000))
    selector = DetectionCurveSelector(changes="many")
    assert not selector.fit(X, y).get_support().any()
    X[:, 0] = rng.normal(20, 0.4, 20) + 8 * y
    assert 1 <= selector.fit(X, y).get_support().sum() <= 10


@pytest.mark.parametrize(("n_quiet", "share"), [(25, 0.6), (6, 0.95)])
def test_noisy_proteins_do_not_make_markers_of_quiet_ones(n_quiet, share):
    y, is_quiet, results = np.repeat([0, 1], 40), np.arange(200) < n_quiet, []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        truth = ~is_quiet & (rng.random(200) < share)
        X = rng.normal(size=(80, 200)) + np.outer(y, truth * rng.gamma(4, 0.12, 200))
        X *= np.where(is_quiet, 0.1, 10) * rng.lognormal(0, 0.3, 200)
        chosen, baseline = (
            selector.fit(X, y).get_support()
            for selector in (DetectionCurveSelector(), ModeratedTSelector())
        )
        results.append((false_share(chosen, truth), chosen[truth].mean(), baseline[truth].mean()))
    false, found, baseline = np.mean(results, axis=0)
    assert false <= 0.05
    assert found >= baseline


@pytest.mark.parametrize(("n_markers", "n_features", "spread"), [(15, 100, 1), (10, 300, 1.5)])
def test_quiet_markers_do_not_capture_the_null(n_markers, n_features, spread):
    y, truth = np.repeat([0, 1], 25), np.arange(n_features) < n_markers
    for seed in range(8):
        rng = np.random.default_rng(seed)
        spreads = np.sort(rng.lognormal(-1, spread, n_features)).clip(max=10)
        X = rng.normal(20, spreads, (50, n_features)) + 0.3 * np.outer(y, truth)
        fitted = DetectionCurveSelector().fit(X, y)
        assert fitted.get_support()[truth].all()
        assert fitted.diagnostics().centre.item() == pytest.approx(0, abs=0.03)


def test_intervals_cover_the_truth():
    y = np.repeat([0, 1], 8)
    X, effect = study(y, 0, n_features=6000, share=0.3)
    fitted = DetectionCurveSelector().fit(X, y)
    covered = (fitted.log2fc_low_ <= effect) & (effect <= fitted.log2fc_high_)
    changed, counts = (effect != 0) & ~np.isnan(fitted.scores_), fitted.n_observed_.min(axis=0)
    assert 0.93 <= covered[changed & (counts == 8)].mean() <= 0.98
    assert covered[changed & (counts > 0) & (counts < 8)].mean() >= 0.92
    assert covered[changed & (counts == 0)].mean() >= 0.92


def test_min_fold_change_is_part_of_the_hypothesis():
    y, tested, filtered = np.repeat([0, 1], 6), [], []
    for seed in range(8):
        X, effect = study(y, seed, share=0.3)
        chosen = DetectionCurveSelector(min_fold_change=2).fit(X, y).get_support()
        assert chosen[np.abs(effect) > 2].mean() > 0.5
        tested.append(false_share(chosen, np.abs(effect) > 1))
        plain = ModeratedTSelector().fit(X, y)
        filtered.append(
            false_share(plain.get_support() & (np.abs(plain.log2fc_) > 1), np.abs(effect) > 1)
        )
    assert np.mean(tested) <= 0.065 < np.mean(filtered)


def test_changes_just_under_the_minimum_are_not_selected():
    X, y = table((15, 15), n_features=300, shift=0)
    X.iloc[15:, :60] += 0.9
    assert DetectionCurveSelector().fit(X, y).get_support().sum() > 40
    assert not DetectionCurveSelector(min_fold_change=2).fit(X, y).get_support().any()


@pytest.mark.parametrize(
    "design", ["three classes", "paired", "batch", "replicates", "shallow class"]
)
def test_designs(design):
    y, extra, options, results = np.repeat([0, 1], 12), {}, {}, []
    for seed in range(8):
        rng = np.random.default_rng([seed, 1])
        if design == "three classes":
            y = np.repeat([0, 1, 2], 8)
        elif design == "paired":
            extra = {"groups": np.tile(range(12), 2)}
            options = {"extra": rng.normal(0, 1.5, (12, 800))[extra["groups"]]}
        elif design == "batch":
            extra = {"covariates": np.repeat([0, 1, 0, 1], [9, 3, 3, 9])}
            options = {"extra": rng.normal(0, 1.5, (2, 800))[extra["covariates"]]}
        elif design == "replicates":
            extra = {"groups": np.arange(24) // 2}
            options = {"extra": rng.normal(0, 0.4, (12, 800))[extra["groups"]]}
        else:
            options = {"limit": 21.0 + y[:, None]}
        X, effect = study(y, seed, **options)
        chosen = DetectionCurveSelector().fit(X, y, **extra).get_support()
        results.append((false_share(chosen, effect != 0), chosen[effect != 0].mean()))
    false, found = np.mean(results, axis=0)
    assert false <= 0.065
    assert found >= 0.5


def test_the_null_is_centred_though_a_third_of_proteins_rise():
    X, y = table((5, 5), n_features=900, missing=0, shift=0)
    X.iloc[5:, :300] += 2
    fitted = DetectionCurveSelector().fit(X.sub(X.mean(axis=1), axis=0), y)
    assert np.mean(fitted.log2fc_[300:]) == pytest.approx(0, abs=0.05)
    assert fitted.diagnostics().share_changed["b"] == pytest.approx(1 / 3, abs=0.03)


def test_hidden_factors_are_found_only_where_they_are():
    X, y, _ = make_study(random_state=0)
    assert DetectionCurveSelector().fit(X, y).n_factors_ == 0
    batch = np.outer(np.arange(20) % 2, np.random.default_rng(0).normal(size=1000))
    assert DetectionCurveSelector().fit(X + batch, y).n_factors_ >= 1


def test_iterations_are_capped():
    assert DetectionCurveSelector(max_iter=2).fit(*make_study(random_state=0)[:2]).n_iter_ == 2


def test_widespread_true_change_is_not_taken_for_a_wide_null(real_data):
    X, samples = load("cohorts/breast")
    y = samples.group[samples.group.isin(["Basal", "LumA"])]
    genes = pd.read_csv(real_data / "cohorts/breast/features.csv", index_col=0).gene
    found = genes[DetectionCurveSelector().fit(X.loc[y.index], y).get_feature_names_out()]
    assert {"AR", "ESR1", "PGR", "FOXA1", "GATA3"} <= set(found)
    assert len(found) > 500


def patients(n, seed, share=0.3, rising=0.5, effect=0.8, n_features=1000):
    """Correlated proteins, of which many change by less than their own spread."""
    rng, y = np.random.default_rng(seed), np.repeat([0, 1], n)
    truth = rng.random(n_features) < share
    signs = np.where(rng.random(n_features) < rising, 1, -1)
    noise = rng.normal(size=(2 * n, n_features))
    noise += 0.3 * rng.normal(size=(2 * n, 4)) @ rng.normal(size=(4, n_features))
    noise += np.outer(y, truth * signs * rng.gamma(4, effect / 4, n_features))
    X = rng.normal(20, 2, n_features) + noise * np.sqrt(1.2 / rng.chisquare(5, n_features))
    return MedianNormalizer("ratio").fit_transform(X), y, truth


@pytest.mark.parametrize(("n", "rising", "effect"), [(12, 0.5, 1.0), (40, 1, 0.6), (40, 0.7, 0.5)])
def test_fdr_holds_where_many_change_a_little(n, rising, effect):
    results = []
    for seed in range(12):
        X, y, truth = patients(n, seed, rising=rising, effect=effect)
        chosen = DetectionCurveSelector(changes="many").fit(X, y).get_support()
        baseline = ModeratedTSelector(trend=True).fit(X, y).get_support()
        results.append((false_share(chosen, truth), chosen[truth].mean(), baseline[truth].mean()))
    false, found, baseline = np.mean(results, axis=0)
    assert false <= 0.065
    assert found > baseline


def test_the_data_tell_few_changes_from_many():
    def kind(X, y, _):
        return DetectionCurveSelector().fit(X, y).diagnostics().changes.item()

    assert kind(*patients(15, 0, share=0.8, effect=0.5)) == "many"
    assert kind(*patients(15, 0, share=0.05, effect=3)) == "few"


@pytest.mark.parametrize("n_classes", [3, 5])
def test_any_difference_keeps_its_error_rate_and_is_described(n_classes):
    y, false, described = np.repeat(np.arange(n_classes), 5), [], []
    expected = "; ".join(f"{n_classes - 1} > {other}" for other in range(n_classes - 1))
    for seed in range(6):
        X, effect = study(y, seed, n_features=500)
        fitted = DetectionCurveSelector().fit(X, y)
        false.append(false_share(fitted.get_support(), effect != 0))
        clear = np.flatnonzero((effect > 2) & ~np.isnan(X).any(axis=0))
        described += fitted.summary().differences[[f"x{j}" for j in clear]].tolist()
    assert np.mean(false) <= 0.065
    assert np.mean(np.array(described) == expected) > 0.8


def test_one_peptide_is_weaker_evidence():
    X, y = table(n_features=200, missing=0, shift=6)
    counts = pd.Series(np.resize([1, 2, 8], 200), X.columns)
    by_position = DetectionCurveSelector(n_peptides=counts.to_numpy()).fit(X, y)
    assert_allclose(by_position.posterior_[:3], [0.95, 0.9975, 1], atol=1e-4)
    by_name = DetectionCurveSelector(n_peptides=counts[::-1]).fit(X, y)
    assert_allclose(by_name.scores_, by_position.scores_)


def test_the_summarizer_supplies_the_counts():
    X, y = table(n_features=60, missing=0, shift=6)
    proteins = ["A"] + ["B"] * 4 + [f"C{j // 5}" for j in range(55)]
    model = make_pipeline(ProteinSummarizer(proteins), MedianNormalizer(), DetectionCurveSelector())
    with pytest.warns(HiddenInputWarning, match="Pass them as n_peptides"):
        model.set_output(transform="pandas").fit(X, y)
    assert model[-1].n_peptides_.tolist() == [1, 4] + [5] * 11


@pytest.mark.parametrize(
    ("counts", "message"),
    [([1, 2], "2 entries, but X has 40"), ({"P0": 1}, "'P1'"), ([-1] + [1] * 39, "'P0'")],
)
def test_bad_peptide_counts_are_named(counts, message):
    with pytest.raises(ValueError, match=message):
        DetectionCurveSelector(n_peptides=counts).fit(*table())
