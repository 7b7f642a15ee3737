"""Evaluating the predictions of a quantity, or of the time to an event."""
