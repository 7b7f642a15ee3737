"""Checks of a study's sheet and samples."""
