# Writes variances_*.csv: a synthetic study with outlying variances, and limma's results on it.
# Run it in this folder. The sparse table is the complete one without its faint values.
library(limma)
set.seed(2)
n <- 12; p <- 300
samples <- data.frame(
  sample = sprintf("s%02d", 1:n), treatment = rep(c("a", "b"), 6), donor = rep(1:6, each = 2),
  age = round(runif(n, 20, 80), 1), genotype = rep(c("ko", "wt"), each = 6), line = rep(c("u", "v", "w"), 4)
)
level <- rnorm(p, 22, 2)
spread <- 0.4 * exp(-0.12 * (level - 22)) * sqrt(10 / rchisq(p, 10))
spread[21:32] <- spread[21:32] * 6
spread[33:36] <- spread[33:36] / 10
X <- level + spread * (matrix(rnorm(p * n), p) + 0.6 * matrix(rnorm(p * 6), p)[, samples$donor])
X[1:20, samples$treatment == "b"] <- X[1:20, samples$treatment == "b"] + 1.5
X <- round(X, 3)
dimnames(X) <- list(sprintf("P%03d", 1:p), samples$sample)
sparse <- replace(X, X + rnorm(p * n, 0, 1.2) < 20.7, NA)
seen <- rowSums(!is.na(sparse)) > 0  # limma refuses a robust trend with an empty row.
X <- X[seen, ]; sparse <- sparse[seen, ]

results <- list()
run <- function(name, values, formula, pattern, trend, robust, block = NULL) {
  design <- model.matrix(formula, samples)
  rho <- if (!is.null(block)) duplicateCorrelation(values, design, block = block)$consensus.correlation
  fit <- suppressWarnings(lmFit(values, design, block = block, correlation = rho))
  tested <- grep(pattern, colnames(design))
  fit <- eBayes(fit, trend = trend, robust = robust)
  results[[paste0(name, "_p")]] <<- fit$p.value[, tested]
  if (robust) results[[paste0(name, "_df")]] <<- fit$df.prior
  else results[[paste0(name, "_prior")]] <<- fit$s2.prior
}
run("complete", X, ~ treatment, "treatment", FALSE, TRUE)
run("complete_trend", X, ~ treatment, "treatment", TRUE, TRUE)
run("sparse", sparse, ~ treatment, "treatment", FALSE, TRUE)
run("sparse_trend", sparse, ~ treatment, "treatment", TRUE, TRUE)
run("paired_trend", sparse, ~ factor(donor) + treatment, "treatment", TRUE, TRUE)
run("slope", sparse, ~ age, "age", FALSE, TRUE)
run("interaction", sparse, ~ genotype * treatment, ":", FALSE, TRUE)
run("repeated", X, ~ age, "age", FALSE, TRUE, rep(1:4, c(2, 3, 3, 4)))
run("plain_unpaired", sparse, ~ treatment, "treatment", TRUE, FALSE)
run("plain_paired", sparse, ~ factor(donor) + treatment, "treatment", TRUE, FALSE)
run("plain_class_first", sparse, ~ treatment + factor(donor), "treatment", TRUE, FALSE)

write.csv(cbind(samples, t(X)), "variances_complete.csv", row.names = FALSE)
write.csv(t(sparse), "variances_sparse.csv", na = "")
write.csv(signif(as.data.frame(results), 9), "variances_limma.csv", na = "")
