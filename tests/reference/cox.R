# Writes cox_*.csv: a synthetic cohort with ties and missing values, and coxph's results on it.
# Run it in this folder.
library(survival)
set.seed(4)
n <- 90; p <- 24
risk <- rnorm(n)
samples <- data.frame(
  sample = sprintf("s%02d", 1:n), age = round(runif(n, 30, 80), 1),
  stage = sample(c("I", "II", "III"), n, TRUE), site = sample(c("u", "v", "w"), n, TRUE)
)
onset <- rexp(n, 0.1 * exp(risk + (samples$age - 55) / 30 + (samples$site == "v")))
end <- runif(n, 0, 30)
samples$exact <- round(pmin(onset, end), 6)
samples$time <- floor(samples$exact)
samples$event <- as.integer(onset <= end)
X <- outer(risk, seq(-1, 1, length.out = p)) + matrix(rnorm(n * p, 22, 0.7), n) + (samples$site == "w")
X[matrix(runif(n * p), n) < rep(c(0, 0.1, 0.4), each = n)] <- NA
X[samples$stage == "III", 2] <- NA
X[samples$site == "u", 5] <- NA
X[which(samples$time > 10)[1], 7] <- 60
X <- round(X, 3)
colnames(X) <- sprintf("P%02d", 1:p)
write.csv(cbind(samples, X), "cox_data.csv", row.names = FALSE, quote = FALSE, na = "")

models <- c(
  untied = "Surv(exact, event) ~ 1", tied = "Surv(time, event) ~ 1",
  covariates = "Surv(time, event) ~ age + stage", strata = "Surv(time, event) ~ strata(site)",
  both = "Surv(time, event) ~ age + stage + strata(site)"
)
control <- coxph.control(eps = 1e-11, iter.max = 100)
rows <- NULL
for (model in names(models)) for (feature in colnames(X)) {
  seen <- na.omit(cbind(samples, x = X[, feature]))
  without <- coxph(as.formula(models[model]), seen, control = control)
  fit <- coxph(as.formula(paste(models[model], "+ x")), seen, control = control)
  interval <- exp(confint(fit)["x", ])
  rows <- rbind(rows, data.frame(
    model, feature, coef = coef(fit)[["x"]], se = sqrt(vcov(fit)["x", "x"]),
    pvalue = pchisq(2 * (fit$loglik[2] - tail(without$loglik, 1)), 1, lower.tail = FALSE),
    low = interval[[1]], high = interval[[2]], n_observed = fit$n, n_events = fit$nevent
  ))
}
rows[3:7] <- signif(rows[3:7], 10)
write.csv(rows, "cox_coxph.csv", row.names = FALSE, quote = FALSE)
