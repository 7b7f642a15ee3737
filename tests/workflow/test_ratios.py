"""Plexes that a pool bridges, and sites beside their proteins."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.special import expit

import skprot
from benchmarks.ratios import bridged_study, rates, site_study
from skprot.cli import main
from skprot.exceptions import PredictionWarning, StudyWarning
from skprot.io import Study

pytestmark = pytest.mark.usefixtures("quick_panel")


def run(command):
    return main(command.split())


def relabelled(study, **columns):
    return Study.from_frames(study.X, study.samples.assign(**columns))


def steps(study, **options):
    return skprot.marker_pipeline(study, return_arguments=True, **options)[0].named_steps


def assert_the_code_repeats(findings, **variables):
    exec(findings.code, variables)
    assert_frame_equal(variables["markers"], findings.selector.summary())


@pytest.mark.parametrize("layout", ["balanced", "uneven", "confounded"])
def test_bridged_plexes_hold_their_error_rate(layout):
    studies = (bridged_study(10, layout, seed, n_features=300) for seed in range(6))
    false, found = np.mean([rates(*one, batch="plex", method="moderated-t") for one in studies], 0)
    assert false < 0.1
    assert found > 0.5


def test_the_test_compares_within_plexes_where_it_can():
    for layout, argument in (("balanced", "covariates"), ("confounded", "blocks")):
        study = bridged_study(4, layout, n_features=20)[0]
        pipeline, given = skprot.marker_pipeline(study, batch="plex", return_arguments=True)
        assert [key for key in given if "selector" in key] == [
            f"detectioncurveselector__{argument}"
        ]
        assert (pipeline[0].unreferenced == "keep") == (layout == "balanced")
        assert set(given["y"]) == {"control", "treated"}


def test_references_are_named_by_class_or_by_sample():
    study = bridged_study(4, "balanced", n_features=20)[0]
    usual = steps(study, batch="plex")["referencenormalizer"].reference_table
    renamed = relabelled(study, group=study.y.replace("pool", "mixture 7"))
    for given in ("mixture 7", ["s8", "s9,s10", "s11"]):
        found = steps(renamed, batch="plex", references=given)["referencenormalizer"]
        assert_frame_equal(found.reference_table, usual)
    with pytest.raises(ValueError, match="batch 'plex3' of 'plex' has none"):
        steps(renamed, batch="plex", references=["s8", "s9", "s10"])
    with pytest.raises(ValueError, match="no class or sample 'mixture'"):
        steps(renamed, batch="plex", references="mixture")
    with pytest.raises(ValueError, match="needs batch"):
        steps(renamed, references="mixture 7")


@pytest.mark.parametrize(
    ("classes", "reason"),
    [
        (["pool", "pool", "pool", "blank"], "batch 'plex3' of 'plex' has none"),
        (["pool A", "pool A", "pool B", "pool B"], "no class of pool is in all"),
        (["carrier"] * 4, "Left out class 'carrier'"),
    ],
)
def test_pools_that_bridge_nothing_are_left_out(classes, reason):
    study = bridged_study(4, "balanced", n_features=20)[0]
    study = relabelled(study, group=[*study.y[:8], *classes])
    with pytest.warns(StudyWarning) as caught:
        assert "referencenormalizer" not in steps(study, batch="plex")
    assert reason in " ".join(str(warning.message) for warning in caught)


def test_a_pool_needs_no_class_if_another_column_names_it():
    study = bridged_study(4, "balanced", n_features=20)[0]
    kinds = np.where(study.y == "pool", "Reference", "patient")
    unlabelled = study.y.mask(study.y == "pool")
    assert relabelled(study, group=unlabelled, kind=kinds).y.equals(study.y)
    with pytest.raises(ValueError, match="write 'pool'"):
        relabelled(study, group=unlabelled, plex=study.samples["plex"].str.replace("plex", "pool"))


def test_a_quantity_is_bridged_too():
    study = bridged_study(4, "balanced", n_features=20)[0]
    study = relabelled(study, group=[*(np.arange(8) * 1.5).astype(str), *["pool"] * 4])
    pipeline, given = skprot.marker_pipeline(study, batch="plex", return_arguments=True)
    assert pipeline.fit(**given)[-1].outcome_ == "continuous"


@pytest.mark.filterwarnings("ignore::skprot.exceptions.ConfoundingWarning")
def test_a_bridged_model_calls_new_plexes(tmp_path, monkeypatch, unsaved_figures, capsys):
    monkeypatch.chdir(tmp_path)
    study = bridged_study(8, "confounded", n_features=120, missing=0)[0]
    rng, plexes = np.random.default_rng(1), pd.factorize(study.samples["plex"])[0]
    new = study.X + rng.normal(0, 1.5, (4, 120))[plexes] + rng.normal(0, 0.1, study.X.shape)
    new, sheet = new.rename(index="n{}".format), study.samples.rename(index="n{}".format)
    sheet = sheet.filter(["group"]).assign(plex="new " + sheet["plex"])
    for name, part in {"X": study.X, "s": study.samples, "nX": new, "ns": sheet}.items():
        part.drop(columns="sample", errors="ignore").to_csv(f"{name}.csv", index_label="sample")
    assert run("discover X.csv s.csv --batch plex --repeats 1 --out fit") == 0
    assert "no adjustment can tell" not in capsys.readouterr().err
    assert run("predict fit/model.skops nX.csv ns.csv --out new") == 0
    calls = pd.read_csv("new/predictions.csv", index_col=0)
    assert calls["predicted"].tolist() == sheet["group"][:16].tolist()

    is_pool, rows = sheet["group"] == "pool", ["ns0", "ns16"]
    alone = skprot.predict("fit/model.skops", new.loc[rows], references=is_pool[rows])
    assert_allclose(alone["probability_treated"], calls["probability_treated"][:1])
    with pytest.raises(ValueError, match=r"batches 'new plex0'.* has no reference"):
        skprot.predict("fit/model.skops", new[~is_pool], sheet["plex"][~is_pool])
    with pytest.raises(ValueError, match="does not say which batch"):
        skprot.predict("fit/model.skops", new, references=is_pool)


def test_sites_that_follow_their_protein_are_no_markers():
    studies = [site_study(10, seed, n_proteins=100) for seed in range(6)]
    beyond = np.mean(
        [rates(s, change, proteins=p, method="moderated-t") for s, p, change in studies], 0
    )
    assert beyond[0] < 0.1 < 0.5 < beyond[1]
    assert rates(studies[0][0], studies[0][2], method="moderated-t")[0] > 0.5


def test_sites_without_a_protein_are_marked(no_figures, tmp_path):
    study, proteins, _ = site_study(6, n_proteins=80)
    findings = skprot.discover(study, proteins=2**proteins, repeats=0)
    table, alone = findings.markers, skprot.discover(study, repeats=0).markers
    assert (
        table["protein_measured"]
        == table["protein"].isin(proteins.dropna(how="all", axis=1).columns)
    ).all()
    lacking = table[~table["protein_measured"]]
    assert len(lacking)
    assert not lacking["selected"].any()
    assert set(lacking["issue"]) == {"its protein was not measured"}
    assert_allclose(table["unadjusted_qvalue"], alone["qvalue"][table.index])
    assert_the_code_repeats(findings, study=study, proteins=2**proteins)

    findings.save(tmp_path)
    with pytest.warns(PredictionWarning, match="trained on"):
        calls = skprot.predict(tmp_path / "model.skops", study.X, proteins=proteins[::-1])
    assert (calls["predicted"] == study.y).all()
    with pytest.raises(ValueError, match="Give the proteins of these samples"):
        skprot.predict(findings.panel, study.X)


def test_proteins_are_matched_by_gene_and_by_another_run_name(no_classifiers):
    study, proteins, _ = site_study(4, n_proteins=60)
    expected = skprot.discover(study, proteins=proteins).markers["score"]
    study = replace(
        study,
        samples=study.samples.assign(total="total_" + study.X.index),
        features=study.features.assign(gene="G" + study.features["protein"]),
    )
    renamed = proteins.rename(index="total_{}".format, columns="G{}".format)[::-1]
    findings = skprot.discover(study, proteins=renamed)
    assert_allclose(findings.markers["score"], expected)
    assert_the_code_repeats(findings, study=study, proteins=renamed)
    with pytest.raises(ValueError, match="Sample 's0' is not in the table of proteins"):
        skprot.discover(study, proteins=proteins[1:])


def test_sites_in_bridged_plexes():
    study, proteins, change = site_study(9, n_proteins=80, missing=0)
    is_pool = np.isin(np.arange(18), [0, 1, 2])
    plexes, rng = np.arange(18) % 3, np.random.default_rng(0)
    sheet = pd.DataFrame({"group": study.y.mask(is_pool, "pool"), "plex": plexes})
    sites, proteins = (X + rng.normal(0, 1, (3, X.shape[1]))[plexes] for X in (study.X, proteins))
    study = Study.from_frames(sites, sheet, features=study.features, level="site", scale="log")
    findings = skprot.discover(
        study, batch="plex", proteins=proteins, normalization="none", repeats=0
    )
    listed = findings.markers.query("selected").index
    assert len(listed) > 5
    assert (change[listed] != 0).mean() > 0.8
    assert_the_code_repeats(findings, study=study, proteins=proteins)

    terms = findings.formula()
    used, markers = terms[:-1], terms.index[:-1]
    site, protein = (X.iloc[3] - X.iloc[0] for X in (sites[markers], proteins[used["protein"]]))
    values = site + used["reference_level"] - protein.to_numpy() + used["protein_mean"]
    with pytest.warns(PredictionWarning):
        calls = skprot.predict(findings.panel, sites, plexes, references=is_pool, proteins=proteins)
    by_hand = expit(values @ used["weight"] + terms["weight"].iloc[-1])
    assert_allclose(calls["probability_treated"].iloc[0], by_hand)


@pytest.mark.parametrize("damage", ["noise", "gaps"])
def test_a_failed_pool_is_named(damage):
    study, rng = (
        bridged_study(8, "balanced", n_features=120, missing=0)[0],
        np.random.default_rng(0),
    )
    findings = skprot.discover(study, batch="plex", repeats=0)
    assert not findings.cautions
    study.X.loc["s17"] += rng.normal(0, 1, 120) if damage == "noise" else [np.nan, 0] * 60
    with pytest.warns(StudyWarning) as caught:
        steps(study, batch="plex")
    assert "Reference 's17' looks failed" in str(caught[0].message)

    plexes, is_pool = study.samples["plex"], study.y == "pool"
    with pytest.warns(PredictionWarning) as caught:
        calls = skprot.predict(findings.panel, study.X, plexes, references=is_pool)
    assert "Reference 's17' looks failed" in str(caught[0].message)
    assert calls["unlike_training"].tolist() == (plexes[~is_pool] == "plex1").tolist()


def test_a_class_with_one_run_in_every_batch_is_pointed_out():
    study = bridged_study(8, "balanced", n_features=20)[0]
    with pytest.warns(StudyWarning, match="pass references='HeLa'"):
        steps(relabelled(study, group=study.y.replace("pool", "HeLa")), batch="plex")


def test_sites_of_a_plain_table_and_proteins_on_another_scale(no_classifiers):
    study, proteins, _ = site_study(4, n_proteins=60)
    expected = skprot.discover(study, proteins=proteins).markers["log2fc"]
    plain, natural = (
        Study.from_frames(pd.DataFrame(study.X.to_dict()), study.samples),
        proteins * np.log(2),
    )
    findings = skprot.discover(plain, proteins=natural, protein_scale="ln")
    assert findings.unit == "site"
    assert_allclose(findings.markers["log2fc"][expected.index], expected, atol=1e-3)
    assert_the_code_repeats(findings, study=plain, proteins=natural)


def test_plexes_that_are_numbered_afresh_at_each_site():
    study = bridged_study(8, "uneven", n_features=20)[0]
    expected = steps(study, batch="plex")["referencenormalizer"].reference_table
    number = pd.factorize(study.samples["plex"])[0]
    study = relabelled(study, site=number % 2, plex=number // 2)
    for columns in (["site", "plex"], ["plex", "site"]):
        pipeline, given = skprot.marker_pipeline(study, batch=columns, return_arguments=True)
        assert pipeline[0].reference_table.index.is_unique
        assert_allclose(pipeline[0].reference_table, expected)
        assert given["detectioncurveselector__blocks"].nunique() == 4


def test_a_blank_need_not_be_in_the_table(tmp_path, monkeypatch, no_classifiers, no_report):
    monkeypatch.chdir(tmp_path)
    study = bridged_study(4, "balanced", n_features=20)[0]
    study.X.to_csv("X.csv")
    (tmp_path / "s.csv").write_text(
        study.samples[["group", "plex"]].to_csv() + "wash,blank,plex0\n"
    )
    assert run("discover X.csv s.csv --batch plex --references pool --out fit") == 0
