# Writes designs_*.csv: a synthetic study, and limma's results on it. Run it in this folder.
library(limma)
set.seed(1)
n <- 24; p <- 150
samples <- data.frame(
  sample = sprintf("s%02d", 1:n), age = round(runif(n, 20, 80), 1), sex = sample(rep(c("f", "m"), 12)),
  treatment = rep(c("a", "b"), 12), genotype = rep(c("ko", "wt"), each = 12),
  line = rep(c("u", "v", "w"), each = 8), animal = rep(1:8, each = 3), day = rep(c("d0", "d1", "d2"), 8),
  donor = c(rep(1:8, each = 2), 9:16)
)
spread <- 0.4 * sqrt(5 / rchisq(p, 5))
X <- rnorm(p, 22, 2) + spread * (matrix(rnorm(p * n), p) + matrix(rnorm(p * 8), p)[, samples$animal])
X[1:15, ] <- X[1:15, ] + rep(0.02 * samples$age + (samples$treatment == "b" & samples$genotype == "wt"), each = 15)
X[runif(p * n) < 0.2] <- NA
X <- round(X, 4)
dimnames(X) <- list(sprintf("P%03d", 1:p), samples$sample)

results <- list(); correlations <- list()
run <- function(name, formula, pattern, block = NULL) {
  design <- model.matrix(formula, samples)
  rho <- if (!is.null(block)) duplicateCorrelation(X, design, block = block)$consensus.correlation
  fit <- eBayes(suppressWarnings(lmFit(X, design, block = block, correlation = rho)))
  tested <- grep(pattern, colnames(design))
  results[[paste0(name, "_logfc")]] <<- fit$coefficients[, tested]
  results[[paste0(name, "_t")]] <<- fit$t[, tested]
  results[[paste0(name, "_p")]] <<- fit$p.value[, tested]
  if (!is.null(block)) correlations[[name]] <<- rho
}
run("slope", ~ age, "age")
run("adjusted_slope", ~ sex + age, "age")
run("interaction", ~ genotype * treatment, ":")
run("slope_interaction", ~ genotype * age, ":")
run("visits", ~ day + genotype, "genotype", samples$animal)
run("partly_paired", ~ treatment, "treatment", samples$donor)
run("repeated_slope", ~ age, "age", samples$animal)

write.csv(cbind(samples, t(X)), "designs_data.csv", row.names = FALSE, na = "")
write.csv(signif(as.data.frame(results), 11), "designs_limma.csv", na = "")
write.csv(data.frame(correlation = unlist(correlations)), "designs_correlations.csv")
