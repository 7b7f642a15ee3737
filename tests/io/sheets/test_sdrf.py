"""What an SDRF declares: subjects, technical replicates, fractions and labels."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skprot.io import read_new_samples, read_study

TITLES = {
    "source": "source name",
    "individual": "characteristics[individual]",
    "bio": "characteristics[biological replicate]",
    "assay": "assay name",
    "tech": "comment[technical replicate]",
    "fraction": "comment[fraction identifier]",
    "label": "comment[label]",
    "file": "comment[data file]",
    "disease": "factor value[disease]",
}
TMT10 = ["126", "127N", "127C", "128N", "128C", "129N", "129C", "130N", "130C", "131"]


def write(folder, rows, columns=None, logs=False):
    """Write a sheet, and a table with these columns or else one for each row."""
    sheet = pd.DataFrame(rows)
    if "file" not in sheet:
        sheet["file"] = [f"f{row}.raw" for row in range(len(sheet))]
    columns = list(sheet["file"]) if columns is None else columns
    values = np.random.default_rng(0).uniform(1e3, 1e4, (4, len(columns)))
    table = pd.DataFrame(values, pd.Index(list("ABCD"), name="protein"), columns)
    (np.log2(table) if logs else table).to_csv(folder / "X.csv")
    sheet.rename(columns=TITLES).to_csv(folder / "s.tsv", sep="\t", index=False)
    return (folder / "X.csv", folder / "s.tsv"), table


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"source": "aabbccdd"}, "aabbccdd"),
        ({"source": "aAbBcCdD"}, "aabbccdd"),
        ({"source": "abcdefgh", "bio": "12341234"}, None),
        ({"source": "abcdefgh", "bio": "11111111", "tech": "11111111"}, None),
        ({"source": "abcdefgh", "bio": "11221122", "tech": "12121212"}, "aacceegg"),
        ({"source": "aaaabbbb", "bio": "12341234"}, None),
        ({"source": "aaaabbbb", "bio": "11221122", "tech": "12121212"}, "aacceegg"),
        ({"source": "abcdefgh", "individual": "pqrspqrs"}, "pqrspqrs"),
        ({"source": "abcdefgh", "individual": ["not available"] * 8}, None),
        ({"source": "abccefgh", "individual": ["p", *["anonymized"] * 6, "q"]}, "abccefgh"),
        ({"individual": "ppqqrrss"}, "ppqqrrss"),
        ({"bio": "11221122", "tech": "12121212"}, "aacceegg"),
        ({"source": "abcdabcd"}, "abcdabcd"),
    ],
)
def test_subjects(tmp_path, columns, expected):
    rows = {name: list(cells) for name, cells in (columns | {"disease": "nnnntttt"}).items()}
    groups = read_study(*write(tmp_path, rows)[0]).groups
    if expected is None:
        assert groups is None
    else:
        assert list(pd.factorize(groups)[0]) == list(pd.factorize(np.array(list(expected)))[0])


def test_declared_pools(tmp_path):
    rows = {"source": list("abp"), "bio": [1, 1, "pooled"], "disease": ["n", "t", "not available"]}
    assert read_study(*write(tmp_path, rows)[0]).y.tolist() == ["n", "t", "pooled"]
    with pytest.warns(UserWarning, match="'f2' to be pooled"):
        read_study(*write(tmp_path, rows | {"disease": list("ntn")})[0])


def fractionated(n_injections=1):
    return [
        {"source": source, "tech": tech + 1, "fraction": fraction, "disease": source < "c"}
        for source, tech, fraction in product("abcd", range(n_injections), (1, 2, 3))
    ]


@given(st.permutations(range(24)), st.booleans())
@settings(max_examples=6, deadline=None, derandomize=True)
def test_fractions_are_summed_on_the_linear_scale_in_any_order(tmp_path_factory, order, logs):
    rows = [row | {"file": f"f{place}"} for place, row in enumerate(fractionated(2))]
    names = [row["file"] for row in rows]
    paths, table = write(tmp_path_factory.mktemp("s"), [rows[i] for i in order], names, logs)
    study = read_study(*paths)
    assert_allclose(2**study.X if logs else study.X, table.to_numpy().T.reshape(8, 3, 4).sum(1))
    assert study.groups.tolist() == list("aabbccdd")
    assert study.y.tolist() == ["True"] * 4 + ["False"] * 4
    assert "Summed 24 fractions into 8 samples" in study.X.attrs["notes"][-1]


def test_a_protein_is_missing_only_if_no_fraction_has_it(tmp_path):
    paths, table = write(tmp_path, fractionated())
    table.iloc[0, :5] = 0
    table.to_csv(paths[0])
    assert_allclose(read_study(*paths).X["A"][:2], [np.nan, table.iloc[0, 5]])
    X, _ = read_new_samples(*paths, {"target": None}, {})
    assert X.index.tolist() == list("abcd")
    table.iloc[:, 1:].to_csv(paths[0])
    with pytest.raises(ValueError, match=r"not in .*'f0.raw'"):
        read_study(*paths)


def test_the_scale_decides_how_fractions_are_summed(tmp_path):
    paths, table = write(tmp_path, fractionated(), logs=True)
    assert_allclose(
        read_study(*paths, scale="raw").X.iloc[0], np.log2(table.iloc[:, :3]).sum(axis=1)
    )


def test_fractions_that_the_table_has_joined(tmp_path):
    paths, table = write(tmp_path, fractionated(2), list("dcba"))
    study = read_study(*paths)
    assert_allclose(study.X, table.T)
    assert study.y.tolist() == ["False", "False", "True", "True"]
    assert study.groups is None


def test_fractions_that_are_the_classes_stay_apart(tmp_path):
    rows = [row | {"disease": f"part {row['fraction']}"} for row in fractionated()]
    study = read_study(*write(tmp_path, rows)[0])
    assert study.groups.tolist() == list("aaabbbcccddd")


def plexes(n):
    return [
        {
            "source": "pool" if label == "131" else f"{plex}-{label}",
            "fraction": fraction,
            "label": f"NT=TMT{label};AC=PRIDE:0000285",
            "assay": f"run {plex}{fraction}",
            "file": f"study_set{plex}_fr{fraction}.raw",
            "disease": label,
        }
        for plex, fraction, label in product([1, 10][:n], (1, 2), sorted(TMT10))
    ]


@pytest.mark.parametrize("form", ["{}", "TMT{}", "F1 {} Sample", "tmt10plex_{}"])
def test_one_plex_by_label(tmp_path, form):
    study = read_study(*write(tmp_path, plexes(1), list(map(form.format, TMT10)))[0])
    assert study.y.tolist() == TMT10


def test_several_plexes(tmp_path):
    names = [f"set{plex} {label}" for plex, label in product((10, 1), TMT10)]
    study = read_study(*write(tmp_path, plexes(2), names)[0])
    assert study.samples["source name"].iloc[[0, 9, 10]].tolist() == ["10-126", "pool", "1-126"]
    assert study.samples["plex"].value_counts().tolist() == [10, 10]
    assert study.groups.nunique() == 19
    with pytest.raises(ValueError, match="several plexes"):
        read_study(*write(tmp_path, plexes(2), [name.replace("set", "x") for name in names])[0])


@pytest.mark.parametrize(("given", "usual"), [("plex", None), (None, "plex")])
def test_declared_plexes_are_new_batches(tmp_path, given, usual):
    names = [f"set{plex} {label}" for plex, label in product((10, 1), TMT10)]
    paths = write(tmp_path, plexes(2), names)[0]
    batches = read_new_samples(*paths, {"target": None, "batch": given}, {"batch": usual})[1][
        "batch"
    ]
    assert batches.tolist() == ["new plex 1"] * 10 + ["new plex 2"] * 10
    assert not batches.isin(read_study(*paths).samples["plex"]).any()


def test_channels_of_each_fraction_are_summed(tmp_path):
    names = [f"study_set1_fr{fraction} {label}" for fraction, label in product((1, 2), TMT10)]
    paths, table = write(tmp_path, plexes(1), names)
    assert_allclose(read_study(*paths).X, table.to_numpy().T.reshape(2, 10, 4).sum(0))


def test_maxquant_numbers_its_channels_by_mass(tmp_path):
    rows = [row | {"bio": place % 10 + 1} for place, row in enumerate(plexes(1))]
    paths, table = write(
        tmp_path, rows, [f"Reporter intensity corrected {i + 1}" for i in range(10)]
    )
    table.rename_axis("Protein IDs").assign(Reverse="").to_csv(paths[0], sep="\t")
    assert read_study(*paths).y.tolist() == TMT10


def test_a_real_sheet_of_300_rows_has_ten_samples(real_data, tmp_path):
    sheet = real_data / "more_exports/sdrf_TMT10.tsv.gz"
    sources = [f"MSV000079033-Sample-{number + 1}" for number in range(10)]
    for names in (TMT10, sources):
        study = read_study(write(tmp_path, {"source": ["a"]}, names)[0][0], sheet)
        assert study.samples["source name"].tolist() == sources
        assert study.groups is None


def test_numbers_and_classes_to_leave_out(tmp_path):
    (tmp_path / "X.csv").write_text("protein,a,b,q\nP1,300,400,500\nP2,300,400,500\n")
    (tmp_path / "s.csv").write_text("sample;group;age\na;1,5;30\nb;10;41\nq;QC;none\nz;QC;none\n")
    paths = tmp_path / "X.csv", tmp_path / "s.csv"
    assert read_study(*paths, leave_out=["QC"]).y.tolist() == ["1,5", "10"]
    study = read_study(*paths, leave_out=["QC"], numeric_target=True)
    assert study.y.tolist() == [1.5, 10]
    assert study.samples["age"].tolist() == [30, 41]
    with pytest.raises(ValueError, match="no class 'qc'"):
        read_study(*paths, leave_out=["qc"])
