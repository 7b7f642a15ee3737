"""Sample sheets, and joining them to a table by sample name."""
