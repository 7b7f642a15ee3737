"""Spectronaut's PTM site report, long and pivoted."""

import re

import numpy as np
import pandas as pd

from skprot.io._formats import TableFormat
from skprot.io._formats._spectronaut import RUN, pivot_columns, pivot_pattern, read_report
from skprot.io._names import key
from skprot.io._tables._export import Export, Request, choose_quantity
from skprot.io._tables._precursors import blanked
from skprot.io._tables._sites import SiteMatrix, name_sites
from skprot.io._tables._table import Table
from skprot.io._tables._wide import as_text, first_filled, read_wide

_TOOL = "Spectronaut sites"
_ABOUT = {
    "key": ["PTM.CollapseKey"],
    "protein": ["PTM.ProteinId"],
    "group": ["PG.ProteinGroups", "PG.ProteinAccessions", "PG.UniProtIds"],
    "residue": ["PTM.SiteAA"],
    "position": ["PTM.SiteLocation"],
    "multiplicity": ["PTM.Multiplicity"],
    "modification": ["PTM.ModificationTitle"],
    "gene": ["PG.Genes"],
    "description": ["PG.ProteinDescriptions", "PG.ProteinNames"],
    "decoy": ["PG.IsDecoy"],
}
_QUANTITIES = ["PTM.Quantity", "PTM.QuantityPerProtein"]
_PROBABILITY = "PTM.SiteProbability"
# As in P02768_S82_M1_3, where the last number stands for the modification.
_KEY = re.compile(
    r"(?P<protein>.+)_(?P<residue>[A-Z])(?P<position>\d+)_M(?P<multiplicity>\d+)"
    r"(?:_(?P<modification>\d+))?"
)


def _offered(table: Table) -> list[str]:
    if table.find(*RUN) is not None:
        return list(filter(table.has, _QUANTITIES))
    return [name for name in _QUANTITIES if pivot_columns(table, name)]


def _recognises(table: Table) -> bool:
    return table.has_any("^ptm(collapsekey|sitelocation|proteinid|siteaa)$") and bool(
        _offered(table)
    )


def _read(table: Table, request: Request) -> Export:
    wants_others = request.level == "protein" or key(request.quantity or "").startswith("pg")
    if wants_others and table.has_any("pg(ms[12]|log2)?quantity$"):
        return read_report(table, request)
    quantity = choose_quantity(table, "Spectronaut", _offered(table), request.quantity)[0]
    export = (_read_pivot if table.find(*RUN) is None else _read_long)(table, quantity)
    _complete(export.about)
    if not any(export.about["position"]) or not any(export.about["protein"]):
        raise ValueError(
            f"{table.path} is Spectronaut's site report, but does not say where its sites are. "
            "Export it with PTM.CollapseKey, or with PTM.ProteinId, PTM.SiteAA and "
            "PTM.SiteLocation."
        )
    export.scale = "ratio" if quantity == "PTM.QuantityPerProtein" else None
    return name_sites(export)


def _read_long(table: Table, quantity: str) -> Export:
    text = {role: table.find(*names) for role, names in (_ABOUT | {"run": RUN}).items()}
    numbers = {"value": table.find(quantity), "probability": table.find(_PROBABILITY)}
    matrix = SiteMatrix(table, quantity)
    for piece in table.pieces(text, numbers):
        matrix.add(piece)
    return matrix.export(_TOOL, [])


def _read_pivot(table: Table, quantity: str) -> Export:
    export = read_wide(table, _TOOL, {quantity: pivot_pattern(quantity)}, _ABOUT, None)
    # A site is listed again for each row of a finer column, such as PTM.Group.
    rows = pd.concat([pd.DataFrame(export.about), pd.DataFrame(export.values)], axis=1)
    probabilities = table.numbers(list(pivot_columns(table, _PROBABILITY)))
    best = np.fmax.reduce(probabilities, axis=1, initial=np.nan)
    export.about["localization_probability"] = best
    return export.keep(~rows.duplicated().to_numpy())


def _complete(about: dict[str, np.ndarray]) -> None:
    """Take from the key, or else from the protein group, what the report has no column for."""
    keys = list(map(_KEY.fullmatch, about["key"]))
    for role in _KEY.groupindex:
        prefix = "modification " * (role == "modification")
        in_keys = as_text(prefix + found[role] if found and found[role] else "" for found in keys)
        about[role] = first_filled(blanked(about[role]), in_keys)
    about["protein"] = first_filled(about["protein"], blanked(about["group"]))


FORMAT = TableFormat(_recognises, _read, ["PTM.CollapseKey", "PTM.SiteLocation"], rank=-2)
