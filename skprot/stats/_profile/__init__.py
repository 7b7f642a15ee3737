"""The profile classifier: how samples are described, and the regression on them."""
