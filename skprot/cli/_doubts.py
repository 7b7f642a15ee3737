"""Warnings about a study, and about options that may not suit it."""

import re
from argparse import Namespace
from shlex import quote

from skprot.cli._inputs import Inputs
from skprot.cli._terminal import warn
from skprot.io import Study
from skprot.preprocessing import LogTransformer
from skprot.report import StudyChecks, check_study

_FEW_PROTEINS = 30
_UNEVEN_DEPTH = 1.5
_UNAFFECTED = re.compile(
    r"control|healthy|untreated|unaffected|wild.?type|(?<![a-z])"
    r"(ctr?ls?|ctr|con|hc|normal|wt|vehicle|dmso|mock|placebo|sham|baseline|neg|negative|benign)"
    r"(?![a-z])",
    re.IGNORECASE,
)
_AFFECTED = re.compile(r"controlled|unhealthy", re.IGNORECASE)


def raise_doubts(inputs: Inputs, options: Namespace) -> StudyChecks:
    """Check the study, and warn of what is serious."""
    study, design = inputs.study, inputs.design
    _doubt_normalisation(study, options)
    _doubt_positive_class(options.compare or sorted(study.y.unique()))
    logs = study.X
    if inputs.is_raw:
        logs = LogTransformer().set_output(transform="pandas").fit_transform(logs)
    checks = check_study(logs, study.y, study.samples, design.get("groups"), design.adjusted)
    for sentence in checks.serious:
        warn(sentence)
    return checks


def _doubt_normalisation(study: Study, options: Namespace) -> None:
    """Warn where it is doubtful that most proteins are unchanged."""
    if options.normalization == "none" or options.control_features or options.command == "demo":
        return
    seen = study.X.count(axis=1).groupby(study.y).median()
    if study.X.shape[1] < _FEW_PROTEINS:
        doubt = f"There are only {study.X.shape[1]} proteins"
    elif seen.max() > _UNEVEN_DEPTH * seen.min():
        ratio = seen.max() / seen.min()
        doubt = f"{seen.idxmax()} has {ratio:.1f} times the proteins of {seen.idxmin()}"
    else:
        return
    warn(
        f"{doubt}. Normalisation takes most proteins to be unchanged. If they are not, as in a "
        "targeted panel or a pull-down, pass --fixed-null, and --normalization none or "
        "--control-features."
    )


def _doubt_positive_class(classes: list[str]) -> None:
    sound_unaffected = [bool(_UNAFFECTED.search(_AFFECTED.sub("", str(name)))) for name in classes]
    if sound_unaffected == [False, True]:
        other, positive = map(str, classes)
        warn(
            f"The positive class is {positive!r}: sensitivity is for it, and a positive fold "
            f"change means higher in it. To turn that round, pass "
            f"--compare {quote(positive)} {quote(other)}."
        )
