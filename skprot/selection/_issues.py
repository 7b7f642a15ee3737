"""Why a feature could not be tested, or has no fold change."""

import numpy as np

from skprot.stats import Moments, add_issue, pooled_moments

_ISSUES = np.array(
    [
        "",
        "never observed",
        "too few observed values",
        "constant",
        "observed in one class only",
        "no variation within classes",
        "not estimable from the observed values",
    ],
    dtype=object,
)
# These leave no doubt about why there is no fold change either.
_LACK_OF_DATA = _ISSUES[1:5]


def explain_untested(scores: np.ndarray, moments: Moments) -> np.ndarray:
    """Say why each feature without a score has none."""
    untested = np.isnan(scores)
    moments = Moments(*(field[:, untested] for field in moments))
    pooled = pooled_moments(moments)
    n_classes = len(moments.count)
    reasons = [
        (pooled.count == 0, 1),
        (pooled.count == 1, 2),
        (pooled.squares == 0, 3),
        ((np.count_nonzero(moments.count, axis=0) == 1) & (n_classes > 1), 4),
        ((moments.count < 2).any(axis=0) | (pooled.count < 4), 2),
        (~moments.squares.any(axis=0), 5),
    ]
    codes = np.zeros(len(untested), dtype=int)
    codes[untested] = np.select([when for when, _ in reasons], [code for _, code in reasons], 6)
    return _ISSUES[codes]


def explain_missing_changes(
    issues: np.ndarray,
    effects: np.ndarray,
    count: np.ndarray,
    classes: np.ndarray,
    reference: int,
    obstacle: str,
) -> np.ndarray:
    """Add to ``issues`` why a fold change is NaN.

    ``obstacle`` is the reason where the feature was observed in both classes.
    """
    lacking = np.isnan(effects)
    lacking[reference] = False
    suspects = np.flatnonzero(lacking.any(axis=0))
    lacking[:, suspects[np.isin(issues[suspects], _LACK_OF_DATA)]] = False
    issues = issues.astype(object)
    unseen = count == 0
    add_issue(
        issues,
        lacking.any(axis=0) & unseen[reference],
        f"no fold change: not observed in the reference class, {classes[reference]}",
    )
    for label, gaps, absent in zip(classes, lacking & ~unseen[reference], unseen, strict=True):
        what = "no fold change" if len(classes) == 2 else f"no fold change for {label}"
        add_issue(issues, gaps & absent, f"{what}: not observed in {label}")
        add_issue(issues, gaps & ~absent, f"{what}: {obstacle}")
    return issues


def explain_comparison(
    scores: np.ndarray,
    changes: np.ndarray,
    moments: Moments,
    classes: np.ndarray,
    compared: list[int],
    obstacle: str,
) -> np.ndarray:
    """Say why one comparison, of the classes ``compared``, has no score or no fold change.

    ``obstacle`` is the reason where the feature was observed in all of them.
    """
    issues = explain_untested(scores, moments)
    lacking = np.isnan(changes) & (pooled_moments(moments).squares > 0)
    reasons = np.full(len(scores), "", dtype=object)
    for code in sorted(compared):
        absent = lacking & (moments.count[code] == 0)
        reasons[absent] += np.where(reasons[absent] == "", "not observed in ", " or ")
        reasons[absent] += str(classes[code])
    reasons[reasons == ""] = obstacle
    reasons[~np.isnan(scores)] = "no fold change: " + reasons[~np.isnan(scores)]
    return np.where(lacking, reasons, issues)


def join_issues(issues: np.ndarray, names: list[str]) -> np.ndarray:
    """Put the comparisons' issues into one for each feature. One that all share is said once."""
    is_shared = (issues == issues[0]).all(axis=0)
    joined = np.where(is_shared, issues[0], "")
    for name, own in zip(names, issues, strict=True):
        for issue in set(own[~is_shared]) - {""}:
            add_issue(joined, ~is_shared & (own == issue), f"{name}: {issue}")
    return joined
