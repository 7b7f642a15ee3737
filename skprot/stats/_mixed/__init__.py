"""Linear mixed models of the peptides or transitions of each protein."""
