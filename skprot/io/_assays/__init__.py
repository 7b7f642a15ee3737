"""What is special to the panels of Olink and SomaScan: controls, QC and IDs."""
