"""Linear mixed models: of each protein's peptides or transitions, and of visits and blocks."""
