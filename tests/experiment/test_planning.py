import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.mixed_models import discoveries
from skprot.datasets import make_feature_table
from skprot.experiment import power, sample_size, variance_components

WORKED = {"fold_change": 1.5, "variance": 0.25, "fdr": 0.05, "power": 0.8, "null_ratio": 99}


def test_the_worked_case():
    assert sample_size(**WORKED) == 28
    assert power(27, 1.5, 0.25) < 0.8 < power(28, 1.5, 0.25)
    assert sample_size(**WORKED | {"fold_change": 1 / 1.5}) == 28


@pytest.mark.parametrize("small_sample", [False, True])
@pytest.mark.parametrize("unknown", WORKED)
def test_any_one_unknown(unknown, small_sample):
    known = WORKED | {"power": power(28, 1.5, 0.25, small_sample=small_sample)}
    solved = sample_size(**known | {unknown: None}, n=28, small_sample=small_sample)
    assert solved == pytest.approx(known[unknown], rel=1e-6)


def test_the_correction_is_the_noncentral_t():
    reached = power(5, 4, 0.25, small_sample=True)
    critical = stats.t.isf(reached * 0.05 / (1 + 0.95 * 99) / 2, 8)
    assert reached == pytest.approx(stats.nct.sf(critical, 8, 2 / np.sqrt(0.1)), abs=1e-3)


def test_designs():
    parts = {"subject": 0.1, "preparation": 0.06, "run": 0.12, "block": 0.2, "run_labelled": 0.03}
    for design, total in [
        ({}, 0.28),
        ({"n_preparations": 2, "n_runs": 3}, 0.15),
        ({"blocked": False}, 0.48),
        ({"labelled": True}, 0.19),
    ]:
        assert power(20, 1.5, parts, **design) == pytest.approx(power(20, 1.5, total))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": 5}, "Exactly one"),
        ({"fold_change": 1}, "ratio"),
        ({"power": 80}, "power"),
        ({"n_runs": 2}, "components"),
        ({"variance": {"patient": 1}}, "'patient'"),
        ({"variance": {"subject": 1}, "labelled": True}, "run_labelled"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        sample_size(**WORKED | change)


def test_components_are_recovered():
    pilot, _ = make_feature_table(4, 200, n_preparations=2, n_runs=2, random_state=0)
    pilot["Block"] = (pilot.Run - 1) % 2
    pilot["Intensity"] *= (
        2 ** np.random.default_rng(0).normal(0, 0.3, (200, 2))[pilot.index // 128, pilot.Block]
    )
    found = variance_components(pilot, normalization=None).mean()
    assert_allclose(found, [0.4**2, 0.15**2, 0.1**2 + 0.25**2 / 4, 0.3**2], rtol=0.15)


def test_a_reference_shows_what_labelling_saves():
    pilot, _ = make_feature_table(8, 200, labelled=True, run_sd=0.5, random_state=0)
    found = variance_components(pilot, normalization=None).mean()
    assert np.isnan(found.preparation)
    expected = [0.4**2 + 0.15**2, 0.5**2 + 0.25**2 / 4, 2 * 0.25**2 / 4]
    assert_allclose(found[["subject", "run", "run_labelled"]], expected, rtol=0.15)


def test_the_recommended_study_has_the_promised_power():
    pilot, _ = make_feature_table(10, 300, random_state=0)
    n = sample_size(2, variance_components(pilot), null_ratio=9, small_sample=True)
    promised = power(n, 2, variance_components(pilot), null_ratio=9, small_sample=True)
    reached = np.mean([discoveries(seed, n)[1] for seed in range(10)])
    assert promised >= 0.8
    assert reached == pytest.approx(promised, abs=0.05)
