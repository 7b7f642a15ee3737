"""Understanding a study: its target, subjects, batches, covariates and features."""
