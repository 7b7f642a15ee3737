"""A header with its rows, and what the readers of wide and long tables share."""
