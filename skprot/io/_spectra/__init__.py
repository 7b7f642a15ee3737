"""Raw spectra: a file for each format, and the steps from files to one table."""
