"""Tables from no known tool: read if they are one quantity, and else refused with the cure."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skprot.exceptions import EmptySampleWarning
from skprot.io import read_intensities, read_study
from skprot.io._plain_tables._column_patterns import list_for, pick, wildcard_for

SAMPLES = [f"{group}_{n}" for group in ("ctrl", "treated") for n in (1, 2, 3)]
RNG = np.random.default_rng(0)
LOGS = pd.DataFrame(
    RNG.normal(23, 2.5, (60, 1)) + RNG.normal(0, 0.3, (60, 6)),
    pd.Index([f"P{n:05}" for n in range(60)], name="Accession"),
    SAMPLES,
).round(3)
RAW = (2**LOGS).round(1)
RATIOS = LOGS.sub(LOGS.mean(axis=1), axis=0).round(3)
COUNTS = pd.DataFrame(RNG.poisson(RNG.lognormal(1.5, 1, (60, 1)), (60, 6)), LOGS.index, SAMPLES)
LENGTHS, SHARES = RNG.integers(80, 2000, 60), RNG.uniform(0, 1, 60).round(4)
PEPTIDES = ["".join(RNG.choice(list("ACDEFGHILMNPQSTVWY"), 10)) + "K" for _ in range(60)]


@pytest.fixture
def save(tmp_path):
    def save(table, name="table.csv", **options):
        table.to_csv(tmp_path / name, **options)
        return tmp_path / name

    return save


def offered(path):
    with pytest.raises(ValueError, match="columns=") as refusal:
        read_intensities(path)
    return list(map(ast.literal_eval, re.findall(r"columns=('.*?')", str(refusal.value))))


def assert_is(X, table):
    assert list(X.index) == list(table.columns)
    assert list(X.columns) == list(table.index)
    np.testing.assert_allclose(X.T, table)


@pytest.mark.parametrize("table", [RAW.round(), LOGS, RATIOS], ids=["raw", "logs", "ratios"])
@pytest.mark.parametrize(
    "stray",
    [
        {"Length": LENGTHS, "q-value": SHARES, "#Peptides": COUNTS["ctrl_1"]},
        {"Mol. weight [kDa]": LENGTHS / 9},
        {"-Log10 p-value ctrl vs treated": SHARES * 5, "logFC": RATIOS["ctrl_1"]},
        {"Mean ctrl": LOGS["ctrl_1"]},
        {"AveExpr": LOGS.mean(axis=1)},
        {"Anzahl": COUNTS["ctrl_1"] + 1},
        {"Wert": SHARES},
    ],
    ids=lambda stray: next(iter(stray)),
)
def test_stray_columns_are_no_samples(save, table, stray):
    path = save(table.assign(**stray))
    X = read_intensities(path, columns=offered(path)[0])
    assert_is(X, table)


def test_a_stray_is_known_by_being_unrelated(save):
    assert offered(save(RAW.round().assign(Laenge=LENGTHS))) == ["not Laenge"]


def test_traits_of_samples_in_rows_are_pointed_out(save):
    traits = {"Age (years)": [31, 45, 52, 38, 60, 47], "krank": [0, 0, 0, 1, 1, 1]}
    path = save(LOGS.T.assign(**traits, BMI1=21.5))
    with pytest.warns(UserWarning, match="columns 'Age .years.', 'krank' were read") as caught:
        read_intensities(path)
    pattern = ast.literal_eval(re.search("columns=('.*')", str(caught[0].message))[1])
    assert_is(
        read_intensities(path, samples_in="rows", columns=pattern), LOGS.T.assign(BMI1=21.5).T
    )


def test_a_sheet_settles_it(save):
    sheet = save(pd.DataFrame({"group": list("aaabbb")}, pd.Index(SAMPLES, name="sample")), "s.csv")
    assert_is(read_study(save(RAW.assign(Length=LENGTHS)), sheet).X, RAW)
    assert_is(read_study(save(RAW.add_prefix("Area ").assign(Score=SHARES)), sheet).X, RAW)
    path = save(RAW.add_prefix("Area ").join((RAW * 2).add_prefix("Normalized area ")))
    with pytest.raises(ValueError, match="several kinds"):
        read_study(path, sheet)
    assert_is(read_study(path, sheet, columns="Normalized area *").X, RAW * 2)


@pytest.mark.parametrize(
    "table",
    [
        RAW * [1e-3, 1e-3, 1e-3, 1, 1, 1],
        (RAW * [1e-4, 1e-4, 1e-4, 1, 1, 1]).round(),
        LOGS - [10, 10, 10, 0, 0, 0],
        RATIOS.add([0, 0, 0, 4, 4, 4]),
        RAW.assign(blank=LENGTHS * 1.1),
        RAW.add_prefix("Intensity "),
        RAW.set_axis(["SD_1", "PD_1", "total_lysate", "LN_1", "raw_milk", "peptide_1"], axis=1),
        RAW.set_axis(["MW", "JB", "AK", "LT", "SD", "RB"], axis=1),
        RAW.set_axis(["126", "127N", "127C", "128N", "128C", "Pool"], axis=1),
        COUNTS + 1,
        (2**RATIOS).assign(reference=1.0),
    ],
    ids=range(11),
)
def test_plain_matrices_pass(save, table):
    assert_is(read_intensities(save(table)), table)
    assert_is(read_intensities(save(table.T)), table)


@pytest.mark.parametrize(
    ("amount", "other"),
    [("Area {}", "#Spec {}"), ("{} Area", "Coverage (%) {}"), ("Menge_{}", "Zahl_{}")],
)
def test_families_are_offered(save, amount, other):
    table = COUNTS.rename(columns=other.format).join(RAW.rename(columns=amount.format))
    table = table.rename(index={"P00000": "#DECOY#P1", "P00001": "#CONTAM#P2"}).reset_index()
    table.insert(0, "Protein Group", range(60))
    path = save(table.assign(**{"Score": SHARES * 200, "#Peptides": 3}), index=False)
    patterns = offered(path)
    assert sorted(patterns) == sorted([amount.format("*"), other.format("*")])
    assert patterns[0] == amount.format("*")
    X = read_intensities(path, columns=patterns[0])
    assert_is(X, RAW[2:])
    assert (X.attrs["n_decoys"], X.attrs["n_contaminants"]) == (1, 1)


@pytest.mark.parametrize("title", ["{}_norm", "Score {}", "{} S/N"])
def test_a_second_column_for_each_sample(save, title):
    path = save(RAW.join((RAW * 1.1).rename(columns=title.format)))
    assert set(offered(path)) == {title.format("*"), "not " + title.format("*")}
    assert_is(read_intensities(path, columns=title.format("*")), RAW * 1.1)


def test_bands_tell_columns_apart(save):
    path = save(pd.concat([RAW, RAW * 2], axis=1))
    bands = ",Normalized abundance,,,,,,Raw abundance,,,,,\n,a,,,b,,,a,,,b,,\n"
    path.write_text(bands + path.read_text())
    assert offered(path) == ["Normalized abundance *", "Raw abundance *"]
    assert_is(read_intensities(path, columns="Raw abundance *"), RAW * 2)


@pytest.mark.parametrize("pattern", ["area *", "^Area ", "Area (.+)", "Area"])
def test_ways_to_write_a_pattern(save, pattern):
    path = save(RAW.add_prefix("Area ").join(COUNTS.add_prefix("PSMs ")))
    assert_is(read_intensities(path, columns=pattern), RAW)


def test_patterns_that_fail(save):
    path = save(RAW.add_prefix("Area ").join(COUNTS.add_prefix("PSMs ")))
    with pytest.raises(ValueError, match=r"matches no column.*'Area \*'"):
        read_intensities(path, columns="Height (*")
    with pytest.raises(ValueError, match="no column of numbers 'b'"):
        read_intensities(path, columns=["Area ctrl_1", "b"])


def test_a_known_tool_is_overridden_or_falls_back(save):
    about = {"Majority protein IDs": RAW.index, "Reverse": ["+"] + [""] * 59, "Score": SHARES}
    table = (RAW * 2).add_prefix("Mine ").assign(**about).rename_axis("Protein IDs")
    assert offered(save(table)) == ["not Score"]
    assert_is(read_intensities(save(table), columns="Mine *"), RAW[1:] * 2)
    X = read_intensities(save(table.join(RAW.add_prefix("LFQ intensity "))), columns="Mine *")
    assert_is(X, RAW[1:] * 2)
    assert "MaxQuant" in X.attrs["format"]


def test_the_tools_verdict_stands_on_a_mixed_group(save):
    ids = ["REV__P1", "REV__P2;P3", "REV__P4;REV__P5", *RAW.index[3:]]
    table = RAW.add_prefix("LFQ intensity ").set_axis(pd.Index(ids, name="Protein IDs"))
    table = table.assign(**{"Majority protein IDs": ids, "Reverse": ["+"] + [""] * 59})
    assert list(read_intensities(save(table)).columns[:2]) == ["REV__P2;P3", "P00003"]


def test_long_tables(save):
    long = RAW.rename_axis(columns="Run").stack().rename("Area").reset_index().assign(Score=0.5)
    path = save(long, index=False)
    assert offered(path) == ["Area"]
    assert_is(read_intensities(path, columns="Area"), RAW)
    assert offered(save(long.rename(columns={"Accession": "Analyt"}), index=False)) == ["Area"]
    with pytest.raises(ValueError, match="several rows for 'P00000' in 'ctrl_1'"):
        read_intensities(save(pd.concat([long, long]), index=False), columns="Area")
    with pytest.raises(ValueError, match="360 rows for 60 names"):
        read_intensities(save(long.rename(columns={"Run": "Probe"}), index=False))


@pytest.mark.parametrize("title", ["Peptide", "Sequence", "Analyt"])
def test_peptide_tables(save, title):
    proteins = RAW.index[np.arange(60) // 3]
    table = RAW.set_axis(proteins).assign(**{title: PEPTIDES})
    sheet = save(pd.DataFrame({"group": list("aaabbb")}, SAMPLES), "s.csv", index_label="sample")
    study = read_study(save(table), sheet)
    assert_is(study.X, RAW.set_axis(PEPTIDES))
    assert study.X.attrs["level"] == "peptide"
    assert list(study.features["protein"]) == list(proteins)
    with pytest.raises(ValueError, match="of peptides, not of proteins"):
        read_intensities(save(table), level="protein")


def test_a_protein_table_may_show_sequences(save):
    table = RAW.assign(Sequence=[9 * one for one in PEPTIDES], **{"Best peptide": PEPTIDES})
    assert_is(read_intensities(save(table)), RAW)


def test_charges_and_positions_name_the_rows(save):
    twice = RAW.set_axis(RAW.index[np.arange(60) // 2])
    ions = twice.assign(Peptide=np.repeat(PEPTIDES[:30], 2), Charge=[2, 3] * 30)
    X = read_intensities(save(ions))
    assert list(X.columns[:2]) == [f"{PEPTIDES[0]}/2", f"{PEPTIDES[0]}/3"]
    X = read_intensities(save(twice.assign(Site=["S8", "T9"] * 30)))
    assert (X.attrs["level"], *X.columns[:2]) == ("site", "P00000_S8", "P00000_T9")


def test_a_sample_without_values_is_named(save):
    with pytest.warns(EmptySampleWarning, match="no value at all for 'ctrl_2', 'treated_1'"):
        X = read_intensities(save(RAW.assign(ctrl_2=np.nan, treated_1=0)))
    assert list(X.index) == SAMPLES


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.text("aB1 _.(#[", min_size=1, max_size=5), min_size=3, max_size=6, unique=True))
def test_an_offered_pattern_picks_its_columns(titles):
    names = dict(enumerate(titles))
    assert list(pick(wildcard_for([0, 1], names, ()) or list_for([0, 1], names), names)) == [0, 1]
