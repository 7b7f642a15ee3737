"""Reading a study's files with the analysis in view."""

from pathlib import Path
from typing import Any

from skprot.io import Study, read_study, read_target
from skprot.workflow._options import Options
from skprot.workflow._study._target import plan_target

_SPECTRA = {".mzml", ".mzxml"}


def read_for_discovery(
    table: Path, samples: Path, options: Options, reading: dict[str, Any]
) -> Study:
    """Do as :func:`skprot.io.read_study`, but look at the sheet first.

    Blanks and pools need not be in the table, and should not sway the guess of its scale. So
    the classes that the analysis would leave out are not read at all.
    """
    refuse_spectra(table)
    plan = plan_target(read_target(samples, options.target, **reading), options)
    return read_study(
        table,
        samples,
        options.target,
        leave_out=plan.left_out,
        numeric_target=plan.is_continuous,
        **reading,
    )


def refuse_spectra(table: Path) -> None:
    if table.is_dir() or _SPECTRA.intersection(map(str.lower, table.suffixes[-2:])):
        raise ValueError(
            f"{table} {'is a folder' if table.is_dir() else 'holds spectra'}, and the command "
            "needs a table of proteins, peptides or sites. Spectra are analysed in Python, from "
            "skprot.io.read_spectra: see docs/guides/spectra-maldi.md (peaks) or "
            "docs/guides/spectra-random-field.md (whole spectra). LC-MS runs need a search engine."
        )
