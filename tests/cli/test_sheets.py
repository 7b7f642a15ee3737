"""The command reads the sheet as a colleague would, and its Python does the same."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skprot._core.messages import spelling_options
from skprot._core.runs import kind_of
from skprot.cli import main
from skprot.cli._arguments import as_flag, build_parser
from skprot.workflow import Options, read_for_discovery
from skprot.workflow._study._prepare import prepare_study

TWO = ["a"] * 12 + ["b"] * 12
COMMAND = ["discover", "X.csv", "s.csv", "--out", "out", "--overwrite", "--repeats", "0", "--quiet"]


def write(sheet, effect=0.0, shared=None, names="sample"):
    """Add ``effect`` to the first 20 proteins, and to all an offset for each ``shared`` value."""
    sheet, rng = pd.DataFrame(sheet), np.random.default_rng(0)
    sheet[names] = [f"s{row:02}" for row in range(len(sheet))]
    values = rng.normal(rng.normal(22, 2, 200), 0.3, (len(sheet), 200))
    values[:, :20] += np.reshape(effect, (-1, 1)) * np.resize([1, -1], 20)
    if shared:
        codes = pd.factorize(sheet[shared])[0]
        values += rng.normal(0, 1, (codes.max() + 1, 200))[codes]
    X = pd.DataFrame(values, sheet[names].rename("sample"), [f"P{i:03}" for i in range(200)])
    X.to_csv("X.csv")
    sheet.to_csv("s.csv", index=False)
    return X


def read(*flags):
    """Load the study, and check that the Python which is written down loads the same."""
    given = vars(build_parser().parse_args([*COMMAND, *flags]))
    options = Options.from_keywords({name: given[name] for name in Options.names()})
    with spelling_options(as_flag):
        names = {"study": read_for_discovery(given["table"], given["samples"], options, {})}
        inputs = prepare_study(names["study"], options)
    exec("\n".join(inputs.code), names)
    pd.testing.assert_frame_equal(names["X"], inputs.study.X)
    pd.testing.assert_series_equal(names["y"], inputs.study.y)
    for argument in inputs.design.arguments.values():
        assert eval(argument.source, names).equals(argument.value)
    return inputs


@pytest.fixture
def count(no_report, no_classifiers):
    """Run the command without a report, and count its true and false markers."""

    def run(*flags):
        assert main([*COMMAND, *flags]) == 0
        markers = pd.read_csv("out/markers.csv", index_col=0).query("selected").index
        return (markers < "P020").sum(), (markers >= "P020").sum()

    return run


def injections(donors):
    sheet = {"source name": np.repeat(donors, 18 // len(donors))}
    sheet["factor value[disease]"] = ["normal"] * 9 + ["tumour"] * 9
    write(sheet, shared="source name", names="comment[data file]")


def test_declared_technical_replicates_give_no_false_markers(count, capsys):
    injections(list("uvwxyz"))
    assert count() == (0, 0)
    assert "6, from 'source name'; technical replicates are averaged" in capsys.readouterr().out
    assert count("--no-groups")[1] > 20
    assert read("--compare", "tumour", "normal").design.get("groups").nunique() == 6
    assert main([*COMMAND, "--method", "bayes-diff"]) == 1
    assert "subject" in capsys.readouterr().err


def test_one_subject_in_a_class_is_refused():
    injections(list("uv"))
    with pytest.raises(ValueError, match=r"only one subject.*--no-groups"):
        read()


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("Patient ID", np.repeat(range(8), 3)),
        ("mouse", np.tile(range(12), 2)),
        ("donor", [0, *range(23)]),
        ("who", np.repeat(list("stuvwxyz"), 3)),
        ("BioReplicate", np.repeat(range(8), 3)),
        ("tech_rep", np.tile([1, 2, 3], 8)),
    ],
)
def test_a_column_like_subjects_is_pointed_out(title, values):
    write({"group": TWO, title: values})
    with pytest.warns(UserWarning, match=f"{title}.*--groups"):
        read()
    read("--no-groups")


def test_other_columns_raise_no_alarm():
    sheet = {"group": TWO, "patient": range(24), "patient sex": np.tile(["f", "m"], 12)}
    sheet |= {title: np.tile(list("uvwxyz"), 4) for title in ("site", "batch", "TMT label")}
    write(sheet | {"replicate": np.tile(range(6), 4), "age": np.repeat(range(30, 42), 2)})
    assert "a different subject" in read().facts["Subjects"]


@pytest.mark.parametrize(
    ("subjects", "flags", "expected"),
    [
        (np.repeat(range(8), 3), [], ["technical"]),
        (np.tile(range(12), 2), [], ["paired"]),
        (np.tile(np.repeat(range(4), 3), 2), [], ["technical", "paired"]),
        ([*range(12), *range(4, 16)], [], ["random"]),
        (np.repeat(range(8), 3), ["--covariates", "day"], ["random"]),
        (np.repeat(range(8), 3), ["--interaction", "day"], ["random"]),
        (range(24), [], []),
    ],
)
def test_what_subjects_do_is_said_truly(subjects, flags, expected):
    write({"group": TWO, "animal": subjects, "day": np.tile(["d0", "d1", "d2"], 8)})
    fact = read("--groups", "animal", *flags).facts["Subjects"]
    assert re.findall("technical|paired|random", fact) == expected


def test_numbered_plexes_are_categories(count):
    is_case = np.concatenate([np.arange(6) < n for n in (5, 1, 5, 1)])
    sheet = {"group": np.where(is_case, "case", "ctrl"), "plex": np.repeat([1, 2, 3, 4], 6)}
    write(sheet, 1.2 * is_case, "plex")
    flags = "--compare", "ctrl", "case", "--covariates", "plex"
    true, false = count(*flags)
    assert true >= 18
    assert false <= 2
    assert read(*flags, "--continuous", "plex").design.get("covariates")["plex"].dtype == float


def test_a_quantity_stays_one_unless_it_is_said_to_be_categories():
    sheet = {"group": TWO, "who": np.repeat(range(6), 4)}
    write(sheet | {"age": np.repeat([31, 45, 52, 38, 60, 47], 4), "dose": [0.5, 1, 2] * 8})
    flags = "--groups", "who", "--covariates", "age", "dose"
    assert read(*flags).facts["Covariates"].count("a number") == 2
    assert "dose (3 categories)" in read(*flags, "--categorical", "dose").facts["Covariates"]
    with pytest.raises(ValueError, match="--covariates too"):
        read("--categorical", "dose", "--no-groups")


def test_ages_in_whole_years_are_continuous(count):
    age = np.repeat(range(30, 70, 2), 2)
    write({"group": age}, 0.04 * age)
    assert read().is_continuous
    assert not read("--outcome", "classes").is_continuous
    assert not read("--compare", "30", "32").is_continuous
    true, false = count()
    assert true == 20
    assert false <= 2
    write({"group": [*age[1:], ">90"]})
    with pytest.raises(ValueError, match="looks continuous"):
        read("--compare", "30", "32")
    with pytest.raises(ValueError, match="'>90' for sample 's39'"):
        read()


@pytest.mark.parametrize(
    ("doses", "classes"),
    [
        (["0", "1", "10", "100"], ["0", "1", "10", "100"]),
        (["5", "10", "25", "100"], [5, 10, 25, 100]),
        (["0.5", "2", "10"], ["00.5", "02", "10"]),
    ],
)
def test_doses_are_classes_in_the_order_of_numbers(doses, classes):
    write({"group": np.repeat(doses, 4)})
    assert read().study.y.tolist() == sorted(classes * 4)
    assert set(read("--compare", f"{doses[1]}.0", doses[2]).study.y) == set(doses[1:3])
    assert read("--continuous", "group").is_continuous


def test_numeric_classes_from_report_to_prediction(quick_panel, unsaved_figures):
    pytest.importorskip("skops")
    pytest.importorskip("jinja2")
    dose = np.repeat([5, 10], 5)
    write({"group": dose}, 0.4 * dose)
    assert main(COMMAND) == 0
    markers, names = pd.read_csv("out/markers.csv", index_col=0), {}
    assert markers.loc["P000", "log2fc"] > 1
    code = re.search(r"<pre>(?:<code>)?(.*?)</", Path("out/report.html").read_text("utf-8"), re.S)
    exec(html.unescape(code[1]), names)
    assert_allclose(names["markers"]["log2fc"][markers.index], markers["log2fc"], atol=1e-4)

    (write({"group": dose * 1.0}, 0.4 * dose) + 0.01).to_csv("X.csv")
    assert main(["predict", "out/model.skops", "X.csv", "s.csv", "--out", "new"]) == 0
    calls = pd.read_csv("new/predictions.csv", dtype=str)
    assert calls["predicted"].tolist() == calls["true"].tolist() == list(map(str, dose))


@pytest.mark.parametrize(
    ("name", "why"), [("Blank", "carry-over"), ("Pool_1", "--batch"), ("QC", "drift")]
)
def test_quality_runs_are_left_out(name, why):
    X = write({"group": [*TWO, name, name]})
    X.iloc[-2] = np.nan
    X.iloc[:-1].to_csv("X.csv")
    with pytest.warns(UserWarning, match=f"Left out class '{name}'.*{why}.*--compare"):
        assert read().study.y.tolist() == TWO
    assert read("--compare", "a", "b").study.y.tolist() == TWO
    write({"group": [*TWO, name, name]})
    with pytest.warns(UserWarning, match=f"measured from '{name}'"):
        assert name in set(read("--keep-qc").study.y)


def test_doubtful_classes_are_kept():
    assert not any(map(kind_of, ["empty vector", "blood pool", "control", "A", "washed", "ref"]))
    write({"group": [*TWO, "Standard", "Standard"]})
    with pytest.warns(UserWarning, match="may be blanks.*measured from 'Standard'"):
        assert len(read().study.y) == 26
    write({"group": ["blank"] * 4 + ["treated"] * 4})
    with pytest.warns(UserWarning, match="measured from 'blank'"):
        assert len(read().study.y) == 8


@pytest.mark.parametrize("animals", [list("stuvwxyz"), range(101, 109)])
def test_unused_subjects_are_not_called_a_confounder(count, capsys, animals):
    write({"group": TWO, "Animal ID": np.repeat(animals, 3)}, shared="Animal ID")
    count()
    about = re.findall("Column 'Animal ID' goes with.*", capsys.readouterr().err)
    assert about
    assert all("--groups" in line and "adjust" not in line for line in about)
