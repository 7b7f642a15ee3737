"""Peptides that belong to several proteins are left out, by every reader of peptides."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skprot.io import Study, read_features, read_intensities
from skprot.io._shared_peptides import find_shared

SHEET = pd.DataFrame({"group": ["ill", "well"]}, ["a", "b"])
OWN = [("AAAAAK", "A"), ("CCCCCK", "B")]


def study_of(pairs, columns=(), **options):
    names, proteins = zip(*pairs, strict=True)
    X = pd.DataFrame(np.full((2, len(names)), 500.5), SHEET.index, names)
    features = pd.DataFrame({"protein": proteins, **dict(columns)}, names)
    return Study.from_frames(X, SHEET, features=features, level="peptide", **options)


@pytest.mark.parametrize(
    "spelling",
    [
        "MDEFGK",
        "MDEFGK/3 (B)",
        "_M[Oxidation (M)]DEFGK_.2",
        "n[42]M[15.99]DEFGK/2 -45",
        "[K].MDEFGK.[A] 1xOxidation [M1]",
        "K.mDEFGK.A",
        ".(TMT6plex)MDEFGK/2",
        "MDEFGK [Oxidation (M)]",
        "MDEFGK_2",
        "B_MDEFGK",
    ],
)
def test_a_sequence_under_two_proteins_however_it_is_spelt(spelling):
    study = study_of([*OWN, ("MDEFGK/2", "A"), (spelling, "B")])
    assert list(study.X) == ["AAAAAK", "CCCCCK"]
    assert study.X.attrs["notes"][0].startswith("Left out 1 shared peptide, which belongs")


@pytest.mark.parametrize("form", ["PEP{}", "PEP_{}", "PEPTIDE_{}", "PEAK {}", "{1}_{0}", "{1}_K"])
def test_labels_are_not_taken_for_one_sequence(form):
    pairs = [(form.format(number, protein), protein) for number, protein in enumerate("ABC", 1)]
    assert study_of([*OWN, *pairs]).X.shape[1] == 5


def test_labels_that_start_again_in_each_protein_are_not_shared():
    peptides = np.array(["pep1", "pep2"] * 3 + ["pep3"], dtype=object)
    assert not find_shared(peptides, np.array(list("AABBCCC"), dtype=object)).any()


@pytest.mark.parametrize(
    ("proteins", "kept"),
    [
        (["C;D", "C;D", "D; C"], ["C;D", "C;D", "D; C"]),
        (["A;B", "A;C", "sp|A|A_HUMAN,sp|B|B_HUMAN"], []),
        (["C;D", "C;D;E", "A;C"], ["C;D"]),
        (["C;D", "D;E"], []),
        (["A;rev_B", "A;CON__A", ""], ["A;rev_B", "A;CON__A", ""]),
        (["Actin, type 1", "Myosin, type 1"], ["Actin, type 1", "Myosin, type 1"]),
    ],
)
def test_a_group_stays_if_its_peptides_are_its_own(proteins, kept):
    pairs = [("D" * (5 + place), protein) for place, protein in enumerate(proteins)]
    assert study_of([*OWN, *pairs]).features["protein"].tolist() == ["A", "B", *kept]


def test_a_contaminant_shares_a_peptide_and_a_decoy_does_not():
    study = study_of([*OWN, ("AAAAAK/2", "REV__C"), ("CCCCCK/2", "CON__D")])
    assert list(study.X) == ["AAAAAK"]
    assert "without a unique peptide (1): 'B'" in study.X.attrs["notes"][-1]


def test_a_razor_peptide_is_shared_if_its_other_protein_is_in_the_table():
    pairs = [*OWN, ("DDDDDK", "A"), ("EEEEEK", "A"), ("FFFFFK", "A"), ("GGGGGK", "A;Y")]
    columns = {
        "Mapped Proteins": ["", "", "sp|Z|Z_HUMAN, sp|B|B_HUMAN", "sp|Z|Z_HUMAN", "", ""],
        "Unique (Groups)": [""] * 4 + ["no", "yes"],
    }
    assert list(study_of(pairs, columns).X) == ["AAAAAK", "CCCCCK", "EEEEEK", "GGGGGK"]


def test_shared_peptides_are_kept_and_marked_on_request():
    study = study_of([*OWN, ("DDDDDK", "A;B")], keep_shared=True)
    assert study.features["shared"].tolist() == [False, False, True]
    assert Study.from_frames(study.X, SHEET, features=study.features).X.shape[1] == 3


def test_a_table_without_a_unique_peptide_is_kept_and_said():
    study = study_of([("AAAAAK/2", "A"), ("AAAAAK/3", "B")])
    assert study.X.shape[1] == 2
    assert study.X.attrs["notes"][0].startswith("Every peptide is shared")


def test_both_readers_of_a_long_report(tmp_path):
    path, pairs = tmp_path / "peaks.csv", [*OWN, ("MDEK", "A"), ("M(ox)DEK", "C")]
    rows = [f"{owner},{name},2,{run},{run},{run},500\n" for name, owner in pairs for run in "ab"]
    titles = "ProteinName,PeptideSequence,PrecursorCharge,Condition,BioReplicate,Run,Intensity\n"
    path.write_text(titles + "".join(rows))
    assert list(read_intensities(path)) == ["AAAAAK/2", "CCCCCK/2"]
    assert read_features(path)["PeptideSequence"].unique().tolist() == ["AAAAAK", "CCCCCK"]
    assert read_intensities(path, keep_shared=True).size == 8
    assert len(read_features(path, keep_shared=True)) == 8


def test_imputed_peaks_are_missing(tmp_path):
    path = tmp_path / "peaks.csv"
    path.write_text(
        "PG.ProteinGroups,EG.ModifiedSequence,R.Condition,R.Replicate,R.FileName,F.PeakArea,"
        "EG.IsImputed\nA,AK,x,1,a,500,False\nA,AK,y,1,b,600,True\n"
    )
    np.testing.assert_array_equal(read_features(path)["Intensity"], [500, np.nan])
    assert read_features(path, keep_unfiltered=True)["Intensity"].tolist() == [500, 600]


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["AK", "CK", "DK", "EK", "FK"]),
            st.sets(st.sampled_from("ABCDE"), min_size=1, max_size=3),
        ),
        min_size=1,
        max_size=8,
    )
)
def test_what_is_left_counts_nothing_twice_in_any_order(rows):
    peptides = np.array([name for name, _ in rows], dtype=object)
    proteins = np.array([";".join(sorted(group)) for _, group in rows], dtype=object)
    is_shared = find_shared(peptides, proteins)
    np.testing.assert_array_equal(find_shared(peptides[::-1], proteins[::-1])[::-1], is_shared)
    kept = [row for row, shared in zip(rows, is_shared, strict=True) if not shared]
    for name, group in kept:
        assert all(two == group for one, two in kept if one == name or two & group)
