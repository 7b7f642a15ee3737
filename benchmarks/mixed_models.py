"""The mixed models beside R's lmerTest, and their error rate and power in simulation."""

import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.data import DATA
from benchmarks.r import has_r, run_r
from skprot.datasets import make_feature_table
from skprot.experiment import compare_groups, sample_size

LMER_LOOP = """
suppressMessages(library(lmerTest))
d <- read.csv("table.csv"); d <- d[!is.na(d$y), ]
start <- Sys.time()
rows <- lapply(split(d, d$ProteinName), function(p) {
  for (v in c("G", "F", "S", "R")) p[[v]] <- factor(p[[v]])
  p$cell <- droplevels(interaction(p$G, p$F))
  shared <- intersect(p$F[p$G == "FIRST"], p$F[p$G == "SECOND"])
  formula <- y ~ 0 + cell TERMS
  mixed <- grepl("|", deparse1(formula), fixed = TRUE)
  m <- if (mixed) suppressMessages(lmer(formula, p, control = CONTROL)) else lm(formula, p)
  b <- if (mixed) fixef(m) else na.omit(coef(m))
  is_in <- function(group) names(b) %in% paste0("cell", group, ".", shared)
  L <- (is_in("FIRST") - is_in("SECOND")) / length(shared)
  out <- if (mixed) unlist(contest1D(m, L)[1:3]) else
    c(sum(L * b), sqrt(L %*% vcov(m, complete = FALSE) %*% L), df.residual(m))
  data.frame(protein = p$ProteinName[1], log2fc = out[1], se = out[2], df = out[3])
})
cat(as.numeric(Sys.time() - start, units = "secs"))
write.csv(do.call(rbind, rows), "fits.csv", row.names = FALSE)
"""


# lme4's default optimiser can stop early beside a zero variance, a few percent off in the df.
TIGHT = 'lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10))'


def lmer_test(table, first, second, terms, control=TIGHT):
    """Fit each protein in R, with a mean per condition and feature plus ``terms``."""
    is_heavy = table.IsotopeLabelType == "H"
    keys = ["PeptideSequence", "PrecursorCharge", "FragmentIon", "ProductCharge"]
    columns = {
        "G": table.Condition.astype(str).mask(is_heavy, "heavy"),
        "F": table.groupby(keys, dropna=False).ngroup(),
        "S": table.BioReplicate.astype(str).mask(is_heavy, "heavy"),
        "R": table.Run,
        "y": np.log2(table.Intensity),
    }
    code = (
        LMER_LOOP.replace("FIRST", str(first))
        .replace("SECOND", str(second))
        .replace("TERMS", terms)
    )
    code = code.replace("CONTROL", control)
    with tempfile.TemporaryDirectory() as folder:
        table[["ProteinName"]].assign(**columns).to_csv(Path(folder, "table.csv"), index=False)
        seconds = float(run_r(code, folder))
        return pd.read_csv(Path(folder, "fits.csv"), index_col=0), seconds


def real_cases():
    """Each real table, a contrast, the run scope, and the same model in R's notation."""
    yeast = pd.read_csv(DATA / "features" / "srm_yeast_timecourse.csv")
    yield yeast, (7, 1), "restricted", "+ R:F + (1|S) + (1|G:S)"
    yield yeast, (7, 1), "expanded", "+ (1|S) + (1|G:S) + (1|R) + (1|R:F)"
    yield pd.read_csv(DATA / "features" / "dda_spikein.csv"), ("C2", "C1"), "restricted", ""


def largest_gaps(ours, theirs):
    ours = ours.set_index("protein").loc[theirs.index]
    relative = (ours[["se", "df"]] / theirs[["se", "df"]] - 1).abs().max(skipna=False)
    return {"log2fc": (ours.log2fc - theirs.log2fc).abs().max(skipna=False), **relative}


def discoveries(seed, n_per_class, n_proteins=500, cap_df=True, **options):
    """Return the false discovery proportion and the power of one simulated study."""
    table, truth = make_feature_table(n_per_class, n_proteins, random_state=seed, **options)
    found, changed = (
        compare_groups(table, normalization=None, cap_df=cap_df).qvalue.to_numpy() <= 0.05,
        truth.to_numpy() != 0,
    )
    return (found & ~changed).sum() / max(found.sum(), 1), found[changed].mean()


def main():
    for design, n, cap_df in product(
        ({}, {"paired": True}, {"labelled": True}), (4, 6, 10), (False, True)
    ):
        runs = [
            discoveries(seed, n, 500, cap_df, missing=0.2, fold_change=3, **design)
            for seed in range(30)
        ]
        print(f"{n} per class, {design}, {cap_df=}: FDR, power", np.mean(runs, axis=0).round(3))
    plain = {"n_features": 1, "subject_sd": 0.5, "preparation_sd": 0, "run_sd": 0, "error_sd": 0}
    for small_sample in (False, True):
        n = sample_size(1.5, 0.25, small_sample=small_sample)
        runs = [
            discoveries(seed, n, 4000, marker_share=0.01, fold_change=1.5, **plain)
            for seed in range(30)
        ]
        print(
            f"promised power 0.8, small_sample={small_sample}: n = {n}, reached "
            f"{np.mean(runs, axis=0)[1]:.3f}"
        )
    if not has_r("lmerTest"):
        print("R with lmerTest is not installed, so the comparison is left out.")
        return
    for table, pair, run_scope, terms in real_cases():
        ours = compare_groups(table, [pair], run_scope=run_scope, normalization=None, cap_df=False)
        print(
            f"largest gaps to R, {terms or 'lm'}:",
            largest_gaps(ours, lmer_test(table, *pair, terms)[0]),
        )
    table, _ = make_feature_table(12, 2000, n_features=6, missing=0.1, random_state=0)
    start = time.perf_counter()
    ours = compare_groups(table, normalization=None, cap_df=False)
    seconds = time.perf_counter() - start
    theirs, r_seconds = lmer_test(table, "treated", "control", "+ (1|S)", "lmerControl()")
    print(
        f"2,000 proteins: {r_seconds / seconds:.0f} times as fast as lmerTest;",
        largest_gaps(ours, theirs),
    )


if __name__ == "__main__":
    main()
