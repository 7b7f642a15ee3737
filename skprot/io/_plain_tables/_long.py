"""A long table from no known tool: a row for each feature in each run."""

import numpy as np
import pandas as pd

from skprot._core.messages import listing, option
from skprot.io._names import run_names
from skprot.io._plain_tables._column_patterns import Columns, list_for, pick
from skprot.io._plain_tables._column_roles import Roles, name_rows
from skprot.io._tables._column_titles import declared_scale, is_amount, kind_words
from skprot.io._tables._export import Export
from skprot.io._tables._table import Table


def is_long(about: dict[str, np.ndarray]) -> bool:
    if "run" not in about:
        return False
    rows = len(about["id"])
    return 1 < len(set(about["run"])) < rows and len(set(about["id"])) < rows


def read_plain_long(
    table: Table, roles: Roles, about: dict[str, np.ndarray], columns: Columns | None
) -> Export:
    """Spread the one column that ``columns`` picks over the runs."""
    names = {p: table.header[p] for p in roles.numeric if p not in roles.places.values()}
    feature, run = (table.header[roles.places[role]] for role in ("id", "run"))
    picked = [] if columns is None else list(pick(columns, names))
    if len(picked) != 1:
        amounts = [
            p for p, name in names.items() if (words := kind_words(name)) and is_amount(words)
        ]
        choices = [list_for([place], names) for place in amounts or names]
        raise ValueError(
            f"{table.path} is a long table, with rows for each {feature!r} and {run!r}. "
            + (
                f"Name its one column of quantities: {option('columns', *choices[:8])}."
                if choices
                else "It has no quantities."
            )
        )
    level, runs = name_rows(about), about["run"]
    if "" in runs:
        raise ValueError(f"{table.path} has rows without a {run!r}. Fill it in, or delete them.")
    runs = np.array(run_names(runs.tolist()), dtype=object)
    if "channel" in about and pd.Series(about["channel"]).groupby(runs).nunique().max() > 1:
        runs = runs + " " + about["channel"]
    (rows, ids), (places, samples) = pd.factorize(about["id"]), pd.factorize(runs)
    repeats = pd.Series(rows * len(samples) + places).duplicated().to_numpy() & (about["id"] != "")
    if repeats.any():
        raise ValueError(
            f"{table.path} has several rows for {listing(about['id'][repeats][:1])} in "
            f"{listing(runs[repeats][:1])}, as a table of fragments or spectra does. Export one "
            "quantity for each protein or peptide, or read it with skprot.io.read_features."
        )
    values = np.full((len(ids), len(samples)), np.nan)
    values[rows, places] = table.numbers(picked)[:, 0]
    first = np.unique(rows, return_index=True)[1]
    return Export(
        "long table",
        names[picked[0]],
        list(samples),
        {role: column[first] for role, column in about.items()},
        values,
        ["No row was filtered by its q-value or score."],
        is_from_tool=False,
        level=level,
        scale=declared_scale([names[picked[0]]]),
    )
