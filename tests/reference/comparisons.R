# Writes comparisons_*.csv: a synthetic study, and limma's contrasts in it. Run it in this folder.
library(limma)
set.seed(2)
n <- 18; p <- 40
samples <- data.frame(
  sample = sprintf("s%02d", 1:n), group = c(rep(c("A", "B", "C", "D"), 4), "A", "C"),
  age = round(runif(n, 20, 80)), sex = sample(rep(c("f", "m"), 9)),
  donor = c(rep(1:4, each = 4), 5, 5)
)
level <- rnorm(p, 22, 2)
spread <- 0.4 * exp(-0.1 * (level - 22)) * sqrt(5 / rchisq(p, 5))
effects <- matrix(rnorm(p * 4, sd = 1.5) * (runif(p * 4) < 0.2), p)
noise <- matrix(rnorm(p * n), p) + 0.7 * matrix(rnorm(p * 5), p)[, samples$donor]
X <- round(level + effects[, factor(samples$group)] + spread * noise, 3)
dimnames(X) <- list(sprintf("P%02d", 1:p), samples$sample)

contrasts <- cbind(
  B_vs_A = c(-1, 1, 0, 0), C_vs_D = c(0, 0, 1, -1), B_vs_rest = c(-1, 3, -1, -1) / 3
)
run <- function(model, formula, rows = 1:n, trend = FALSE, block = NULL) {
  design <- model.matrix(formula, samples[rows, ])
  rho <- if (!is.null(block)) duplicateCorrelation(X, design, block = block)$consensus.correlation
  fit <- lmFit(X[, rows], design, block = block, correlation = rho)
  padded <- rbind(contrasts, matrix(0, ncol(design) - 4, ncol(contrasts)))
  fit <- eBayes(contrasts.fit(fit, padded), trend = trend)
  do.call(rbind, lapply(colnames(contrasts), function(comparison) {
    table <- topTable(fit, comparison, number = Inf, sort.by = "none")
    values <- signif(table[c("logFC", "t", "P.Value", "adj.P.Val")], 9)
    data.frame(model, comparison, feature = rownames(X), values)
  }))
}
results <- rbind(
  run("plain", ~ 0 + group),
  run("covariates_trend", ~ 0 + group + age + sex, trend = TRUE),
  run("paired", ~ 0 + group + factor(donor), 1:16),
  run("random_subjects", ~ 0 + group, block = samples$donor)
)
write.csv(cbind(samples, t(X)), "comparisons_data.csv", row.names = FALSE, quote = FALSE)
write.csv(results, "comparisons_limma.csv", row.names = FALSE, quote = FALSE)
