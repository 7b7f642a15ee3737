"""Predicting a quantity, or the risk of an event."""
