"""The model files that stand for a release, and the tables that go with them.

A release's own code runs this too, so only public names are used.
"""

import io
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.pipeline import make_pipeline

import skprot
from skprot import cli
from tests.release import models

# The studies that ``skprot discover`` is run on, and their flags. Only a cross-validation gives
# panel.csv all its columns; ``--k`` makes it quick.
DISCOVERED = {
    "plain": ["--repeats", "0"],
    "batches": ["--batch", "site", "--repeats", "0"],
    "peptides": ["--repeats", "0"],
    "three classes": ["--method", "moderated-t", "--k", "3", "--repeats", "1"],
}
NAMES = [*DISCOVERED, "save_model"]


def names(version):
    return [] if version == "0.1.0" else NAMES


@contextmanager
def _without(package):
    # mock.patch.dict would also forget every module imported meanwhile.
    loaded, sys.modules[package] = sys.modules.get(package), None
    try:
        yield
    finally:
        del sys.modules[package]
        if loaded is not None:
            sys.modules[package] = loaded


def run(*arguments):
    """Run the command quietly, and raise what it printed if it fails."""
    printed = io.StringIO()
    # Without Jinja2 the command skips the report, which takes most of its time.
    with _without("jinja2"), redirect_stdout(printed), redirect_stderr(printed):
        if cli.main([str(argument) for argument in arguments]):
            raise RuntimeError(printed.getvalue())


def study(name, is_new=False):
    """Give raw intensities and their sheet. The classes overlap, so no probability is 0 or 1."""
    X, y = models.table(3 if name == "three classes" else 2, seed=int(is_new))
    X.iloc[:, :6] -= 1.2 * y.factorize()[0][:, None]
    sheet = y.to_frame()
    if name == "batches":
        sheet["site"] = np.where(models.BATCHES == "north", "north", "west" if is_new else "south")
        X += np.outer(sheet["site"] != "north", np.cos(np.arange(30)))
    if name == "peptides":
        X.columns = [f"PEP{first}{second}K" for first in "ACDEF" for second in "GHILMN"]
    if is_new:
        # Something for each check of predictions.csv. The first sample stays that of training.
        X.iloc[0] = np.log2(study(name)[0].iloc[0])
        X.iloc[1] += 4 * (-1) ** np.arange(30)
        X.iloc[2, 8:] = X.iloc[3, :4] = np.nan
    return 2**X, sheet


def _write(name, folder, is_new):
    X, sheet = study(name, is_new)
    if name == "peptides":
        proteins = [f"P{column // 2}" for column in range(30)]
        about = {"Sequence": X.columns, "Proteins": proteins, "Leading razor protein": proteins}
        about |= {"PEP": 0.001, "Intensity": X.sum(), "Reverse": "", "Potential contaminant": ""}
        values = X.T.fillna(0).add_prefix("Intensity ")
    else:
        about, values = {"Protein.Group": X.columns, "Genes": X.columns}, X.T
        about["First.Protein.Description"] = "text"
    table = pd.DataFrame(about, X.columns).join(values)
    # The new table has another order, and lacks a marker.
    table = table[:0:-1] if is_new else table
    folder.mkdir(parents=True, exist_ok=True)
    table.to_csv(folder / "table.tsv", sep="\t", index=False)
    sheet.to_csv(folder / "samples.csv")
    return folder / "table.tsv", folder / "samples.csv"


def train(name, folder):
    """Write ``model.skops`` into a folder, and ``panel.csv`` if the command trains the model."""
    files = _write(name, folder / "training", is_new=False)
    if name in DISCOVERED:
        run("discover", *files, "--out", folder, *DISCOVERED[name])
        return
    X, sheet = study(name)
    steps = skprot.LogTransformer(), skprot.ModeratedTSelector(k=4), skprot.ProfileClassifier()
    with models.cautions_allowed():
        model = make_pipeline(*steps).set_output(transform="pandas").fit(X, sheet["group"])
        cli.save_model(model, X, folder / "model.skops")


def predict(name, model, folder):
    """Give the ``predictions.csv`` that the command writes for new samples."""
    run("predict", model, *_write(name, folder, is_new=True), "--out", folder)
    return pd.read_csv(folder / "predictions.csv")


def probabilities(name, model):
    """Give what the opened model says of new samples in Python."""
    X, sheet = study(name, is_new=True)
    design = {"batches": sheet["site"]} if "site" in sheet else {}
    with models.cautions_allowed(), config_context(enable_metadata_routing=bool(design)):
        return cli.load_model(model).predict_proba(X, **design)


def record(name, folder):
    """Write a model, and beside it what it gives."""
    train(name, folder)
    predict(name, folder / "model.skops", folder)
    np.save(folder / "probabilities.npy", probabilities(name, folder / "model.skops"))
