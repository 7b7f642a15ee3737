"""Nothing that a release offers is gone or has moved."""

import argparse
import json
from collections import namedtuple
from functools import cache

import pandas as pd
import pytest

import skprot
from skprot import ModeratedTSelector
from skprot.report import Findings
from tests.release import breaks, models, releases, surface
from tests.release.releases import RELEASES, snapshot


@pytest.mark.parametrize("section", surface.SECTIONS)
def test_all_that_was_released_is_still_there(monkeypatch, section):
    # The releases share most entries, and some take a run of the command to measure.
    monkeypatch.setitem(surface.SECTIONS, section, cache(surface.SECTIONS[section]))
    assert snapshot(list(RELEASES)[-1])[section]
    found = [
        f"Since {version}, {text}"
        for version in RELEASES
        for text in breaks.in_surface(section, snapshot(version).get(section, {}))
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize("version", RELEASES)
def test_the_snapshot_is_what_the_commit_gives(version, recorded):
    assert json.loads((recorded(version) / "surface.json").read_text("utf-8")) == snapshot(version)


# The rest doctors today's code, to show that the test above can fail.


def report(section, key, version="0.1.0"):
    return "\n".join(breaks.in_surface(section, {key: snapshot(version)[section][key]}))


def test_a_lost_name_is_reported(monkeypatch):
    monkeypatch.delattr(skprot, "LogTransformer")
    monkeypatch.delattr(skprot.stats, "welch_t")
    monkeypatch.delattr(Findings, "answer")
    assert report("names", "skprot") == "skprot: LogTransformer is gone"
    assert "welch_t is gone" in report("names", "skprot.stats")
    assert "is gone or fails" in report("signatures", "skprot.stats.welch_t")
    assert "answer is gone" in report("names", "skprot.report.Findings")


@pytest.mark.parametrize(
    ("function", "complaint"),
    [
        (lambda moments, case=1, control=0, new=None, *, newer=1, **more: 0, None),
        (lambda moments=None, case=1, control=0: 0, None),
        (lambda moments, case=1: 0, "control is gone"),
        (lambda moments, control=0, case=1: 0, "the order"),
        (lambda moments, new=None, case=1, control=0: 0, "the positional parameters"),
        (lambda moments, case=1, *, control=0: 0, "the positional parameters"),
        (lambda moments, /, case=1, control=0: 0, "moments can no longer be passed by name"),
        (lambda moments, case=1, control=0, *, new: 0, "new is now required"),
        (lambda moments, case, control=0: 0, "case is now required"),
        (lambda moments, case=2, control=0: 0, "the default of case was 1 and is now 2"),
    ],
)
def test_a_changed_signature_is_reported(monkeypatch, function, complaint):
    monkeypatch.setattr(skprot.stats, "welch_t", function)
    found = report("signatures", "skprot.stats.welch_t")
    assert complaint in found if complaint else not found


def test_a_deliberate_default_excuses_that_value_only(monkeypatch):
    monkeypatch.setitem(releases.CHANGED_DEFAULTS, ("skprot.stats.welch_t", "case"), "2")
    monkeypatch.setattr(skprot.stats, "welch_t", lambda moments, case=2, control=0: 0)
    assert not report("signatures", "skprot.stats.welch_t")
    monkeypatch.setattr(skprot.stats, "welch_t", lambda moments, case=3, control=0: 0)
    assert "is now 3" in report("signatures", "skprot.stats.welch_t")


def test_a_tuple_that_no_longer_unpacks_is_reported(monkeypatch):
    longer = namedtuple("SimulatedStudy", "X y is_marker batches")
    monkeypatch.setattr(skprot.datasets, "SimulatedStudy", longer)
    assert "batches" in report("fields", "skprot.datasets.SimulatedStudy")


def test_a_lost_fitted_attribute_is_reported(monkeypatch):
    case = models.fit("ModeratedTSelector()")
    del case.model.pvalues_
    monkeypatch.setattr(models, "fitted", lambda name: case)
    assert "pvalues_ is gone" in report("attributes", "ModeratedTSelector()")


@pytest.mark.parametrize(
    ("doctor", "complaint"),
    [
        (lambda table: table.assign(new=1)[["new", *table]], None),
        (lambda table: table.rename(columns={"pvalue": "p"}), "pvalue is gone"),
        (lambda table: table.rename_axis("protein"), "feature is gone"),
        (lambda table: table.iloc[:, ::-1], "the order"),
    ],
)
@pytest.mark.parametrize(
    ("section", "key"),
    [("model columns", "ModeratedTSelector(): summary()"), ("markers.csv", "moderated-t | 3")],
)
def test_changed_columns_are_reported(monkeypatch, section, key, doctor, complaint):
    summary = ModeratedTSelector.summary
    monkeypatch.setattr(ModeratedTSelector, "summary", lambda self: doctor(summary(self)))
    found = report(section, key)
    assert complaint in found if complaint else not found


@pytest.mark.parametrize(
    ("section", "key", "column"),
    [("panel.csv", "plain", "if_missing"), ("predictions.csv", "save_model", "unlike_training")],
)
def test_a_column_that_is_no_longer_written_is_reported(monkeypatch, section, key, column):
    write = pd.DataFrame.to_csv

    def doctored(table, *args, **options):
        return write(table.drop(columns=column, errors="ignore"), *args, **options)

    monkeypatch.setattr(pd.DataFrame, "to_csv", doctored)
    assert report(section, key, "0.2.0") == f"{key}: {column} is gone"


@pytest.mark.parametrize(
    ("flag", "change", "complaint"),
    [
        ("--force", {"option_strings": ["--overwrite"]}, "--force is gone"),
        ("--scale", {"choices": ["raw"]}, "--scale log is gone"),
        ("--scale", {"choices": ["raw", "log", "new"]}, None),
        ("--quantity", {"choices": ["iBAQ"]}, "--quantity free text is gone"),
        ("--alpha", {"default": 0.1}, "the default of --alpha was 0.05 and is now 0.1"),
        ("--target", {"required": True}, "--target is now required"),
        ("--covariates", {"nargs": None}, "--covariates takes another number of values"),
    ],
)
def test_a_changed_flag_is_reported(monkeypatch, flag, change, complaint):
    create = argparse.Action.__init__

    def doctored(self, *args, **options):
        create(self, *args, **options)
        if flag in self.option_strings:
            vars(self).update(change)

    monkeypatch.setattr(argparse.Action, "__init__", doctored)
    found = report("flags", "skprot discover")
    assert complaint in found if complaint else not found


def test_a_lost_subcommand_is_reported(monkeypatch):
    def main(argv):
        parser = argparse.ArgumentParser()
        parser.add_subparsers(dest="command", required=True).add_parser("discover")
        parser.parse_args(argv)

    monkeypatch.setattr(skprot.cli, "main", main)
    assert "demo is gone" in report("flags", "skprot")
    assert "argument 2 is gone" in report("flags", "skprot discover")
