"""Comparing conditions, protein by protein, from peptide or transition intensities."""

from typing import Any

import numpy as np
import pandas as pd

from skprot._core.parameters import check_option
from skprot.experiment._contrasts import contrast_matrix
from skprot.experiment._normalization import normalise
from skprot.experiment._table import Peaks, read_peaks
from skprot.stats import Model, benjamini_hochberg, compare_proteins


def compare_groups(
    table: pd.DataFrame,
    contrasts: Any = None,
    subject_scope: str = "expanded",
    run_scope: str = "restricted",
    normalization: str | None = "median",
    *,
    control_proteins: Any = None,
    equal_variance: bool = True,
    cap_df: bool = True,
    return_residuals: bool = False,
) -> Any:
    """Test each protein by a linear mixed model of its features' log2 intensities.

    A study may have up to 10,000 subjects and other random levels, and fewer with many proteins:
    about 2,000 with 3,000 proteins. A larger one is refused, as it would take many hours.

    Parameters
    ----------
    table : DataFrame
        One row per peak, in MSstats' columns: ``ProteinName``, ``PeptideSequence``,
        ``PrecursorCharge``, ``FragmentIon``, ``ProductCharge``, ``IsotopeLabelType`` (L or H),
        ``Condition``, ``BioReplicate``, ``Run`` and raw ``Intensity`` (0 or NaN if missing). A
        ``BioReplicate`` that occurs in several conditions is one subject, so the design is paired.
    contrasts : list, dict or DataFrame, optional
        Pairs such as ``[("Healthy", "Case")]``, first minus second, or weights such as
        ``[{"T2": 0.5, "T3": 0.5, "T1": -1}]``. A dict or DataFrame of them names each. By default,
        all pairs.
    subject_scope : {"expanded", "restricted"}, default="expanded"
        Whether conclusions are about the population, or about these subjects only. The restricted
        scope's p-values are tiny, and say nothing about anyone else.
    run_scope : {"restricted", "expanded"}, default="restricted"
        With a heavy reference: whether runs are fixed or random. Only random runs can learn from a
        peak whose counterpart is missing.
    normalization : {"median", "reference", "quantile"} or None, default="median"
        Equalise the runs' medians or distributions, of the heavy peaks if there are any.
        ``"reference"`` is ``"median"`` that insists on them.
    control_proteins : list, optional
        Take the medians over these proteins only.
    equal_variance : bool, default=True
        If False, weight each feature by its own residual variance.
    cap_df : bool, default=True
        Allow no more degrees of freedom than the subjects give. False gives lmerTest's numbers:
        a singular fit then takes those of the peaks, which lets through too many false markers in
        small or paired studies.
    return_residuals : bool, default=False
        Also give a table of the fitted values and residuals, for plots.

    Returns
    -------
    results : DataFrame
        ``protein``, ``contrast``, ``log2fc``, ``se``, ``df``, ``pvalue``, ``qvalue``
        (Benjamini–Hochberg within each contrast) and ``issue``, which says where a simpler model
        was used or none could be. ``attrs["design"]`` says what design was recognised.
    residuals : DataFrame
        Only with ``return_residuals``: the table with ``log2_intensity`` after normalisation,
        ``fitted`` and ``residual``.

    Examples
    --------
    >>> from skprot.datasets import make_feature_table
    >>> table, _ = make_feature_table(random_state=0)
    >>> compare_groups(table, [("treated", "control")]).attrs["design"]
    'label-free group comparison: 2 conditions, 12 subjects, 12 runs'
    """
    check_option("subject_scope", subject_scope, ("expanded", "restricted"))
    check_option("run_scope", run_scope, ("expanded", "restricted"))
    peaks = normalise(read_peaks(table), normalization, control_proteins)
    if run_scope == "expanded" and peaks.heavy is None:
        raise ValueError(
            "run_scope='expanded' needs a heavy reference; label-free models have no run term."
        )
    names, weights = contrast_matrix(contrasts, peaks.conditions)
    model = Model(
        peaks.codes("Condition"),
        peaks.codes("BioReplicate"),
        subject_scope,
        run_scope,
        equal_variance,
        cap_df,
    )
    tests = compare_proteins(peaks.light, peaks.heavy, peaks.owners, model, weights)
    pvalues = np.exp(tests.log_pvalues()).T
    results = pd.DataFrame(
        {
            "protein": np.tile(peaks.proteins, len(names)),
            "contrast": np.repeat(names, len(peaks.proteins)),
            "log2fc": tests.estimate.T.ravel(),
            "se": tests.se.T.ravel(),
            "df": tests.df.T.ravel(),
            "pvalue": pvalues.ravel(),
            "qvalue": np.concatenate([benjamini_hochberg(row) for row in pvalues]),
            "issue": tests.issue.T.ravel(),
        }
    )
    results.attrs["design"] = _describe(peaks, model)
    if not return_residuals:
        return results
    logs = peaks.by_row(peaks.light, peaks.heavy)
    residuals = peaks.by_row(tests.light_residuals, tests.heavy_residuals)
    return results, table.assign(log2_intensity=logs, fitted=logs - residuals, residual=residuals)


def _describe(peaks: Peaks, model: Model) -> str:
    label = "label-free" if peaks.heavy is None else "heavy-reference"
    layout = "paired or time-course design" if model.is_paired else "group comparison"
    replicates = " with technical replicates" if model.unit.max() + 1 < len(model.unit) else ""
    return (
        f"{label} {layout}{replicates}: {len(peaks.conditions)} conditions, "
        f"{model.subject.max() + 1} subjects, {len(model.subject)} runs"
    )
