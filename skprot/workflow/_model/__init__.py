"""Saving a fitted model with a summary of its training samples, and opening it safely."""
