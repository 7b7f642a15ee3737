"""Applying a model to new samples, and validating it on them."""
