"""Moderated tests: priors for the variances, and the statistic that uses them."""
