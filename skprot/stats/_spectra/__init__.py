"""Signal processing, peak matching and alignment of spectra."""
