"""Putting the clauses in the order of the analysis."""

import platform
from importlib import import_module

import sklearn

from skprot._core.messages import plural
from skprot.preprocessing import LogTransformer
from skprot.report._features import NORMALIZERS
from skprot.report._findings import Findings
from skprot.report._methods._accuracy import describe_accuracy, describe_final_model
from skprot.report._methods._design import describe_adjustment, describe_question, describe_samples
from skprot.report._methods._models import describe_combined, describe_panel, describe_profile
from skprot.report._methods._sources import Source, references_in
from skprot.report._methods._steps import describe_steps, steps_before_last
from skprot.report._methods._tests import TESTS, describe_error_rate, describe_test
from skprot.report._methods._wording import sentence


def methods_paragraph(findings: Findings) -> str:
    """Write the methods section of a paper, from the objects that were fitted.

    It gives each step with its settings, the design, the error rate, the models and how their
    accuracy was measured. It says which methods are skprot's own, and cites the others. A step that
    it does not know is named by its class. The versions are those that are running now.

    Parameters
    ----------
    findings : Findings
        From :func:`skprot.discover`, or built by hand. Batches and covariates are described only
        for the first, as a fitted test does not keep their names.

    Returns
    -------
    str
        Plain text: one paragraph, a blank line, the line "References", and a line for each source.

    Examples
    --------
    >>> import skprot
    >>> from skprot.datasets import make_study
    >>> from skprot.io import Study
    >>> from skprot.report import methods_paragraph
    >>> X, y, _ = make_study(n_features=50, random_state=0)
    >>> findings = skprot.discover(Study.from_frames(X, y.to_frame()), repeats=0)
    >>> "false discovery rate of 5%" in methods_paragraph(findings)
    True
    """
    clauses = [
        _software(),
        *describe_samples(findings),
        *_preparation(findings),
        *_testing(findings),
        *describe_panel(findings),
        *describe_profile(findings),
        *describe_combined(findings),
        *describe_accuracy(findings),
        *describe_final_model(findings),
    ]
    paragraph = " ".join(" ".join(map(sentence, clauses)).split())
    return "\n".join([paragraph, "", "References", *references_in(paragraph)])


def _software() -> str:
    # By name, as the package imports this module, and a checkout's metadata can be stale.
    return (
        f"data were analysed with skprot {import_module('skprot').__version__}, on scikit-learn "
        f"{sklearn.__version__} ({Source.PEDREGOSA}) and Python {platform.python_version()}"
    )


def _preparation(findings: Findings) -> list[str]:
    clauses = describe_steps(findings.model, findings.level)
    kinds = set(map(type, steps_before_last(findings.model)))
    # What was left undone is known only of discover's own analyses.
    if "Scale" in findings.facts and LogTransformer not in kinds:
        clauses.insert(0, "values were analysed on the log2 scale")
    if "Normalisation" in findings.facts and kinds.isdisjoint(NORMALIZERS):
        vendor = findings.study.X.attrs.get("normalized_by")
        beyond = f" beyond {vendor}'s own" if vendor else ""
        clauses.append(f"no normalisation of samples was applied{beyond}")
    return clauses


def _testing(findings: Findings) -> list[str]:
    test, unit = findings.selector, findings.unit
    question = describe_question(findings) if type(test) in TESTS else ""
    clauses = [
        *describe_test(test, unit, question),
        *describe_adjustment(findings),
        *describe_error_rate(test, unit),
    ]
    if findings.has_regions and test.k is None:
        clauses.append("adjacent significant points were reported as one region")
    if findings.unadjusted is not None:
        clauses.append(f"the {plural(unit)} were also tested without adjustment for their proteins")
    return clauses
