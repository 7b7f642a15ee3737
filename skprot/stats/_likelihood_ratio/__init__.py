"""Likelihood ratios of classes against one normal, and their null distributions."""
