"""Warnings are worded for one spectrum, and for several."""

import numpy as np
import pandas as pd
import pytest

import skprot
from skprot.exceptions import AbsentFeatureWarning, StudyWarning


def spectra():
    return pd.DataFrame(np.ones((5, 100)), list("abcde"), np.arange(1000.0, 1100.0))


@pytest.mark.parametrize(
    ("n_empty", "start"), [(1, "Spectrum 'a' has"), (2, "Each of the spectra 'a', 'b' has")]
)
def test_spectra_without_signal(n_empty, start):
    X = spectra()
    X.iloc[:n_empty] = 0
    with pytest.warns(StudyWarning, match=f"^{start} no positive signal"):
        skprot.SpectrumNormalizer().fit_transform(X)


def test_spectra_that_are_cut_off():
    X = spectra()
    for row, n_lost in enumerate([50, 50, 40, 30, 20]):
        X.iloc[row, :n_lost] = np.nan
    with pytest.warns(AbsentFeatureWarning) as caught:
        skprot.SquareRootTransformer().fit(spectra()).transform(X)
    assert str(caught[0].message).startswith(
        "Spectra 'a', 'b' were not measured at m/z 1000 to 1049. "
        "Spectrum 'c' was not measured at m/z 1000 to 1039. "
        "Spectrum 'd' was not measured at m/z 1000 to 1029. "
        "1 more spectrum lacks a shorter range."
    )


def test_a_single_peak_that_was_not_measured():
    X = spectra() * 0
    X[1020.0] = 5.0
    extractor = skprot.PeakExtractor().fit(X)
    X.iloc[0, 10:30] = np.nan
    with (
        pytest.warns(StudyWarning, match="'a' has none of the peaks"),
        pytest.warns(AbsentFeatureWarning, match="'a' was not measured at the only peak"),
    ):
        extractor.transform(X)
