"""Describe what the imported skprot offers. A release's own code runs this too."""

import argparse
import dataclasses
import inspect
import pkgutil
import sys
import tempfile
import typing
from contextlib import nullcontext, suppress
from functools import cache
from pathlib import Path
from unittest import mock

import pandas as pd

import skprot
from skprot import cli, datasets, experiment
from skprot import io as readers
from tests.release import model_files, models

# Of what is inherited, only these count; the rest varies with scikit-learn's version.
INHERITED = {"fit_transform", "get_params", "get_support", "score", "set_output", "set_params"}


def _own_members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("skprot")]
    return {
        name
        for base in ours
        for name in vars(base)
        if not name.startswith("_") and not name.endswith("_request")
    }


def names(path):
    """List the public names of a package, or the members of a class."""
    found = pkgutil.resolve_name(path)
    if inspect.ismodule(found):
        return sorted(name for name in found.__all__ if hasattr(found, name))
    return sorted(_own_members(found) | {name for name in INHERITED if hasattr(found, name)})


def signature(path):
    """Write a signature as in source, without annotations: ``["X", "k=5", "*", "n_jobs=None"]``."""
    written = []
    for parameter in inspect.signature(pkgutil.resolve_name(path)).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(p[0] == "*" for p in written):
            written.append("*")
        written.append(str(parameter.replace(annotation=parameter.empty)))
        if parameter.kind is parameter.POSITIONAL_ONLY:
            written = [*(part for part in written if part != "/"), "/"]
    return [part for part in written if part != "self"]


# What these return depends on y, so their annotation does not say what they give for classes.
RETURNED_FOR_CLASSES = dict.fromkeys(
    ["evaluate_markers", "evaluate_predictions"], "skprot.evaluation.MarkerEvaluation"
)


def fields(path):
    """List the fields of a record, or of the one that a function returns."""
    path = RETURNED_FOR_CLASSES.get(path.rpartition(".")[2], path)
    found = pkgutil.resolve_name(path)
    if inspect.isfunction(found):
        found = typing.get_type_hints(found).get("return")
    if dataclasses.is_dataclass(found):
        return {"dataclass": [field.name for field in dataclasses.fields(found)]}
    return {"tuple": list(found._fields)} if hasattr(found, "_fields") else {}


def _parsers():
    """Catch the parser that the command builds, wherever that is done."""
    with (
        mock.patch.object(
            argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
        ) as parse,
        suppress(SystemExit),
    ):
        cli.main([])
    top = parse.call_args.args[0]
    commands = next(action.choices for action in top._actions if action.nargs == argparse.PARSER)
    return {"skprot": top} | {f"skprot {name}": parser for name, parser in commands.items()}


def flags(command):
    """Describe each flag, and each positional argument under its place."""
    described, place = {}, 0
    for action in _parsers()[command]._actions:
        place += not action.option_strings
        facts = {"nargs": action.nargs, "required": action.required}
        facts = {key: fact for key, fact in facts.items() if fact is not None and fact is not False}
        if not action.option_strings:
            facts["name"] = action.dest
        if action.choices is not None:
            facts["choices"] = list(action.choices)
        # A switch has no value, so what stands for "off" is the command's own business.
        if action.nargs != 0 and action.default is not None:
            facts["default"] = repr(action.default)
        described |= dict.fromkeys(action.option_strings or [f"argument {place}"], facts)
    return described


def attributes(model):
    return models.attributes(models.fitted(model).model)


def _headings(table):
    return [str(name) for name in (*table.index.names, *table.columns) if name is not None]


def model_columns(key):
    model, _, question = key.rpartition(": ")
    case = models.fitted(model)
    with models.cautions_allowed():
        found = models.ask(case.model, question, case.X_new)
    if isinstance(found, dict):
        return list(found)
    return _headings(found) + (list(found.index) if question == "metrics" else [])


def _model_tables(model):
    case = models.fitted(model)
    for question in models.questions(case.model):
        # The columns of these are the user's features.
        if "transform" not in question:
            found = models.ask(case.model, question, case.X_new)
            if isinstance(found, pd.DataFrame | dict) and len(found):
                yield f"{model}: {question}"


def _write_study(folder, n_classes):
    X, y = models.table(n_classes)
    notes = {"Protein.Group": X.columns, "Genes": X.columns, "First.Protein.Description": "text"}
    pd.DataFrame(notes, X.columns).join(2**X.T).to_csv(folder / "pg.tsv", sep="\t", index=False)
    y.to_csv(folder / "samples.csv")
    return [str(folder / "pg.tsv"), str(folder / "samples.csv")]


def _without_a_panel():
    """Choosing one takes most of a run's time. 0.1.0 chose none, and 0.2.0 did it in ``cli``."""
    for name in ("skprot.workflow._discover", "skprot.cli._discover"):
        if hasattr(sys.modules.get(name), "add_classifiers"):
            return mock.patch.object(sys.modules[name], "add_classifiers")
    return nullcontext()


def markers_csv(key):
    method, _, n_classes = key.partition(" | ")
    with tempfile.TemporaryDirectory() as folder, _without_a_panel():
        files = _write_study(Path(folder), int(n_classes))
        model_files.run("discover", *files, "--out", folder, "--method", method, "--repeats", "0")
        return _headings(pd.read_csv(Path(folder, "markers.csv")))


def panel_csv(name):
    with tempfile.TemporaryDirectory() as folder:
        model_files.train(name, Path(folder))
        return _headings(pd.read_csv(Path(folder, "panel.csv")))


def predictions_csv(name):
    with tempfile.TemporaryDirectory() as folder:
        model_files.train(name, Path(folder))
        return _headings(model_files.predict(name, Path(folder, "model.skops"), Path(folder)))


@cache
def _function_tables():
    peaks, _ = datasets.make_feature_table(3, 4, n_preparations=2, n_runs=2, random_state=0)
    with tempfile.TemporaryDirectory() as folder, models.cautions_allowed():
        peaks.to_csv(Path(folder, "peaks.csv"), index=False)
        results, residuals = experiment.compare_groups(peaks, return_residuals=True)
        study = readers.read_study(*_write_study(Path(folder), 2))
        return {
            "make_feature_table": peaks,
            "compare_groups": results,
            "compare_groups: residuals": residuals,
            "variance_components": experiment.variance_components(peaks),
            "read_features": readers.read_features(Path(folder, "peaks.csv")),
            "read_study: features": study.features,
            "read_study: samples": study.samples,
        }


def function_columns(key):
    return _headings(_function_tables()[key])


# Each section of a snapshot, and what measures one of its entries.
SECTIONS = {
    "names": names,
    "signatures": signature,
    "fields": fields,
    "flags": flags,
    "attributes": attributes,
    "model columns": model_columns,
    "function columns": function_columns,
    "markers.csv": markers_csv,
    "panel.csv": panel_csv,
    "predictions.csv": predictions_csv,
}


def describe(version):
    """Discover all that the imported code offers, which is that of ``version``."""
    found = pkgutil.iter_modules(skprot.__path__)
    packages = [f"skprot.{module.name}" for module in found if not module.name.startswith("_")]
    paths = [f"{package}.{name}" for package in packages for name in names(package)]
    paths = [path for path in paths if callable(pkgutil.resolve_name(path))]
    classes = [path for path in paths if inspect.isclass(pkgutil.resolve_name(path))]
    members = [f"{c}.{name}" for c in classes for name in _own_members(pkgutil.resolve_name(c))]
    methods = [path for path in members if inspect.isfunction(pkgutil.resolve_name(path))]
    choices = flags("skprot discover")["--method"]["choices"]
    keys = {
        "names": ["skprot", *packages, *classes],
        "signatures": sorted(paths + methods),
        "fields": [path for path in paths if fields(path)],
        "flags": _parsers(),
        "attributes": models.names(version),
        "model columns": [key for model in models.names(version) for key in _model_tables(model)],
        "function columns": _function_tables(),
        "markers.csv": [f"{method} | {n_classes}" for method in choices for n_classes in (2, 3)],
    }
    if model_files.names(version):
        # One of each shape: other studies give the same columns.
        keys["panel.csv"] = ["plain", "peptides", "three classes"]
        keys["predictions.csv"] = ["save_model"]
    return {name: {key: SECTIONS[name](key) for key in keys[name]} for name in keys}
