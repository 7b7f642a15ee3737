"""The detection model: observed and missing values, weighed together across all features."""
