"""From files of spectra to one table."""

from collections import defaultdict
from typing import Any

import pandas as pd

from skprot._core.messages import LOG, listing, warn
from skprot._core.parameters import check_option
from skprot.exceptions import ReadingWarning
from skprot.io._cells._bytes import FileOptions
from skprot.io._spectra._axis import on_one_axis
from skprot.io._spectra._files import read_all
from skprot.io._spectra._naming import name_spectra
from skprot.io._spectra._spectrum import Spectrum

# Lower than that of tables, which are read in pieces.
FILE_LIMIT = 2**31


def read_spectra(
    path: Any,
    *,
    mz: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_bytes: int = FILE_LIMIT,
) -> pd.DataFrame:
    """Read whole spectra from two-column text, mzML, mzXML or Bruker flex.

    Spectra with different axes are interpolated linearly onto the densest, in the range that all
    cover. Peak lists and LC-MS runs are refused. A calibration that cannot be applied is named in a
    warning, as are the files in a folder that are not spectra.

    Parameters
    ----------
    path : str, Path or list
        A file, a folder with its subfolders, or a list of either. Text, mzML and mzXML may be
        gzipped. The last two need the ``files`` extra.
    mz : array-like, optional
        The axis to interpolate onto. For new spectra, pass the columns of the training table.
        Points beyond a spectrum's ends are NaN.
    decimal : {".", ","}, optional
        The decimal mark of text, if the numbers leave it in doubt.
    encoding : str, optional
        That of text, if it is neither marked nor UTF-8.
    max_bytes : int, optional
        The most that one file may hold, unpacked; by default 2 GiB.

    Returns
    -------
    DataFrame of shape (n_spectra, n_points)
        Rows are named after the files, and columns are m/z. ``attrs["notes"]`` says what was
        dropped or interpolated.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "serum.txt").write_text("1000 4\\n1001 9\\n1002 5\\n")
    ...     read_spectra(folder).loc["serum"].to_dict()
    {1000.0: 4.0, 1001.0: 9.0, 1002.0: 5.0}
    """
    if decimal is not None:
        check_option("decimal", decimal, (".", ","))
    spectra = read_all(path, FileOptions(encoding=encoding, decimal=decimal, max_bytes=max_bytes))
    return as_table(dict(zip(name_spectra(spectra), spectra, strict=True)), mz)


def as_table(spectra: dict[str, Spectrum], mz: Any) -> pd.DataFrame:
    """Put spectra on one axis, and say once what holds for several."""
    cautions, remarks = defaultdict(list), defaultdict(list)
    for name, spectrum in spectra.items():
        for text in spectrum.cautions:
            cautions[text].append(name)
        for text in spectrum.notes:
            remarks[text].append(name)
    for text, names in cautions.items():
        warn(f"{listing(names)}: {text}.", ReadingWarning)
    axis, values, notes = on_one_axis(spectra, mz)
    notes[:0] = [f"{text} in {listing(names, 2)}." for text, names in remarks.items()]
    for note in notes:
        LOG.warning("%s", note)
    rows, columns = pd.Index(list(spectra), name="sample"), pd.Index(axis, name="mz")
    X = pd.DataFrame(values, rows, columns, copy=False)
    X.attrs = {
        "format": ", ".join(dict.fromkeys(one.format for one in spectra.values())),
        "quantity": "intensity",
        "scale": "raw",
        "level": "spectrum",
        "notes": notes,
    }
    return X
