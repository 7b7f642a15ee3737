"""The probability from which to call a sample positive, and what calling so gets right."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from skprot._core.messages import counted, listing, option, warn
from skprot._core.parameters import check_number
from skprot.evaluation._describe import describe_figures, describe_probability
from skprot.evaluation._metrics import BOUNDS, at_prevalence
from skprot.evaluation._result import MarkerEvaluation
from skprot.evaluation._scores import Scores, scores_of
from skprot.exceptions import OptionError, StudyWarning
from skprot.stats import held_out_limits, upper_limit

# The log odds that stand for a probability of 1. Larger ones round to it.
_CERTAIN = 37.0


@dataclass(repr=False, eq=False)
class Cutoff:
    """A cut-off between two classes, and how well it can be expected to do on new subjects.

    Attributes
    ----------
    probability : float
        A sample is called positive if its probability of the positive class is at least this.
    pos_label : class label
    metrics : DataFrame
        ``estimate``, and a 95% interval from ``low`` to ``high``, of ``sensitivity``,
        ``specificity``, ``ppv`` and ``npv``; with a prevalence also of ``ppv_at_prevalence`` and
        ``npv_at_prevalence``.
    confusion : DataFrame
        Subjects by their ``true`` class (rows) and the ``predicted`` one (columns). A subject whose
        runs or repeats were called differently is split between the columns.
    target : {"specificity", "sensitivity"} or None
        What the cut-off was chosen for; None if it was given.
    target_value : float or None
    prevalence : float or None
    caveat : str or None
        Why the study cannot support the target, if it cannot.
    """

    probability: float
    pos_label: Any
    metrics: pd.DataFrame
    confusion: pd.DataFrame
    target: str | None = None
    target_value: float | None = None
    prevalence: float | None = None
    caveat: str | None = None

    def __repr__(self) -> str:
        shown = describe_probability(self.probability)
        lines = [f"Cut-off: {self.pos_label} from a probability of {shown}"]
        if self.target_value is not None:
            lines.append(f"Chosen for a {self.target} of {_percent(self.target_value)}")
        if self.prevalence is not None:
            lines.append(f"Prevalence: {self.prevalence:.3g}")
        lines += [describe_figures(self.metrics), "Subjects:"]
        lines.append(self.confusion.round(1).to_string(float_format="{:g}".format))
        return "\n".join([*lines, self.caveat] if self.caveat else lines)


def choose_cutoff(
    evaluation: MarkerEvaluation,
    *,
    specificity: float | None = None,
    sensitivity: float | None = None,
    probability: float | None = None,
    prevalence: float | None = None,
) -> Cutoff:
    """Set a cut-off from an evaluation's probabilities, or measure one that is already set.

    A target is met on average in new subjects. It is not a guaranteed minimum: see the interval.
    The figures allow for the choice, as each subject is called by a cut-off chosen without that
    subject. Every subject counts once, however many runs and repeats it has.

    Parameters
    ----------
    evaluation : MarkerEvaluation
        Of two classes and a model that gives probabilities, from :func:`~skprot.evaluate_markers`
        or :func:`evaluate_predictions`. Its ``pos_label`` is the positive class.
    specificity, sensitivity : float, optional
        The target, between 0 and 1. A warning says if the study has too few subjects for it, or a
        model that may be guessing.
    probability : float, optional
        Instead of a target: the cut-off to measure. With none of the three, it is 0.5.
    prevalence : float, optional
        Also give predictive values for a population with this share of the positive class. By
        default the evaluation's, if it has one.

    Returns
    -------
    Cutoff

    Examples
    --------
    >>> from skprot import ProfileClassifier, evaluate_markers
    >>> from skprot.datasets import make_study
    >>> from skprot.evaluation import choose_cutoff
    >>> X, y, _ = make_study(random_state=0)
    >>> evaluation = evaluate_markers(ProfileClassifier(), X, y, n_repeats=2)
    >>> cutoff = choose_cutoff(evaluation, specificity=0.8)
    >>> model = ProfileClassifier(cutoff=cutoff.probability).fit(X, y)
    >>> cutoff.metrics.index.tolist()
    ['sensitivity', 'specificity', 'ppv', 'npv']
    """
    scores = scores_of(evaluation, "choose_cutoff")
    _check_request(specificity=specificity, sensitivity=sensitivity, probability=probability)
    if (prevalence := evaluation.prevalence if prevalence is None else prevalence) is not None:
        check_number("prevalence", prevalence, 0, 1, inclusive=False)

    target, caveat = None, None
    if (value := sensitivity if specificity is None else specificity) is None:
        probability = 0.5 if probability is None else float(probability)
        called = scores.probability >= probability
    else:
        target = "sensitivity" if specificity is None else "specificity"
        probability, called = _meet_target(scores, target, value)
        if caveat := _caveat(scores, target, value):
            warn(caveat, StudyWarning)

    is_case = scores.is_case
    rates = {
        "sensitivity": scores.share(called, is_case),
        "specificity": scores.share(~called, ~is_case),
        "ppv": scores.share(is_case, called),
        "npv": scores.share(~is_case, ~called),
    }
    metrics = pd.DataFrame(list(rates.values()), pd.Index(rates, name="metric"), BOUNDS)
    return Cutoff(
        probability,
        evaluation.pos_label,
        metrics if prevalence is None else at_prevalence(metrics, prevalence),
        scores.confusion(called),
        target,
        value,
        prevalence,
        caveat,
    )


def _check_request(**request: float | None) -> None:
    given = {name: value for name, value in request.items() if value is not None}
    if len(given) > 1:
        names = " and ".join(map(option, given))
        raise OptionError(f"{names} each fix the cut-off. Pass only one of them.")
    for name, value in given.items():
        check_number(name, value, 0, 1, inclusive=name == "probability")


def _target_class(scores: Scores, target: str) -> tuple[np.ndarray, int, np.ndarray]:
    """Mark the class that a target is about, and give its log odds of the wrong class.

    The sign turns those back into log odds of the positive class.
    """
    own, sign = (~scores.is_case, 1) if target == "specificity" else (scores.is_case, -1)
    return own, sign, sign * logit(scores.probability[own]).clip(-_CERTAIN, _CERTAIN)


def _meet_target(scores: Scores, target: str, value: float) -> tuple[float, np.ndarray]:
    """Give the cut-off, and each prediction's call by a cut-off that its subject had no say in."""
    own, sign, values = _target_class(scores, target)
    if scores.count(own) < 2:
        raise ValueError(
            f"A cut-off for a {target} needs at least 2 subjects of class "
            f"{listing([scores.name(target == 'sensitivity')])}, and the evaluation has "
            f"{scores.count(own)}."
        )
    subject = scores.subject[own]
    probability = expit(sign * upper_limit(values, subject, value))
    cutoffs = np.full(len(own), probability)
    cutoffs[own] = expit(sign * held_out_limits(values, subject, value))
    return float(probability), scores.probability >= cutoffs


def _caveat(scores: Scores, target: str, value: float) -> str | None:
    is_sensitivity = target == "sensitivity"
    own, _, values = _target_class(scores, target)
    n_own, name = scores.count(own), listing([scores.name(is_sensitivity)])
    # A new subject lies beyond all n others once in n + 1 times.
    needed = math.ceil(round(value / (1 - value), 6))
    if n_own < needed:
        return (
            f"{counted(n_own, 'subject')} of class {name} {'is' if n_own == 1 else 'are'} too few "
            f"to set a cut-off for {_percent(value)} {target}, which takes at least {needed}. The "
            f"cut-off is at the {'lowest' if is_sensitivity else 'highest'} of their scores, where "
            f"about {n_own / (n_own + 1):.0%} can be expected."
        )
    if np.average(values >= _CERTAIN, weights=scores.weight[own]) > 1 - value:
        return (
            f"No cut-off gives {_percent(value)} {target}, as the model is certain of the wrong "
            f"class for too many subjects of class {name}. Calibrate the model."
        )
    # A calibrated model that finds little gives everyone about the same probability, and how far
    # the rest stray from it changes manyfold from one fit to the next.
    evaluation = scores.evaluation
    if evaluation.validation != "new samples" and evaluation.metrics["low"]["auroc"] <= 0.5:
        return (
            f"The cut-off for {_percent(value)} {target} cannot be relied on, as the model is not "
            "shown to beat guessing: the interval of its AUROC reaches 0.5. Fitted on all samples, "
            "such a model may put every new sample on one side of the cut-off."
        )
    return None


def _percent(share: float) -> str:
    return f"{100 * share:.6g}%"
