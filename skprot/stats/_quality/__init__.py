"""Checks of a study: duplicate, outlying or mislabelled samples, and one-sided changes."""
