"""The profile models: how samples are described, and the regression on them."""
