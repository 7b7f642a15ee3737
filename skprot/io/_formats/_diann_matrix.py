"""DIA-NN's matrices of protein groups, genes and precursors."""

from skprot.io._cells._numbers import is_text_column
from skprot.io._formats import TableFormat
from skprot.io._names import key, run_name, run_names
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._precursors import precursor_names
from skprot.io._tables._table import Table
from skprot.io._tables._wide import read_text

_ABOUT = {
    "protein": ["Protein.Group", "Genes"],
    "gene": ["Genes"],
    "description": ["First.Protein.Description", "Protein.Names"],
    "n_peptides": ["N.Sequences", "N.All.Sequences"],
    "precursor": ["Precursor.Id"],
    "sequence": ["Modified.Sequence", "Stripped.Sequence"],
    "charge": ["Precursor.Charge"],
}
_OTHERS = ["Protein.Ids", "N.Proteotypic.Sequences", "Proteotypic", "X", ""]
_ANNOTATIONS = {key(name) for names in [*_ABOUT.values(), _OTHERS] for name in names}


def _runs(table: Table) -> list[int]:
    return [place for place, name in enumerate(table.header) if key(name) not in _ANNOTATIONS]


def _recognises(table: Table) -> bool:
    if table.has("Protein.Group"):
        return table.has_any(
            "^protein(names|ids)$|^firstproteindescription$|^genes$|^pgmaxlfq$|^precursorid$"
        )
    # Any table may have a column of genes, but only DIA-NN's has nothing else than raw files.
    names = [table.header[place] for place in _runs(table)]
    return table.has("Genes") and (
        table.has("N.Proteotypic.Sequences") or all(run_name(name) != name for name in names)
    )


def _read(table: Table, request: Request) -> Export:
    if table.has_any("^(global|lib)?(pg)?qvalue$|^pgmaxlfq$|^precursor(normalised|quantity)$"):
        raise ValueError(
            f"{table.path} is DIA-NN's long report, but names no runs. Export it with Run."
        )
    columns = _runs(table)
    if columns:
        cells = table.sample(columns).T
        columns = [c for c, some in zip(columns, cells, strict=True) if not is_text_column(some)]
    is_precursors = table.find(*_ABOUT["precursor"], *_ABOUT["sequence"]) is not None
    quantity = "PG.MaxLFQ" if table.has("Protein.Group") else "Genes.MaxLFQ"
    quantity = "Precursor.Normalised" if is_precursors else quantity
    choose_quantity(table, "DIA-NN", [quantity] if columns else [], request.quantity)
    about = read_text(table, _ABOUT)
    parts = [about.pop(name) for name in ("precursor", "sequence", "charge")]
    about["id"] = precursor_names(about["protein"], *parts) if is_precursors else about["protein"]
    samples = run_names([table.header[column] for column in columns])
    level = "peptide" if is_precursors else "protein"
    return Export("DIA-NN", quantity, samples, about, table.numbers(columns), level=level)


FORMAT = TableFormat(_recognises, _read, ["Protein.Group"])
