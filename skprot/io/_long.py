"""Reports with a row for each run and protein, or each run and peptide."""

import pandas as pd

from skprot._core.messages import listing
from skprot.io._export import Export, choose_quantity, is_marked, run_names
from skprot.io._table import Table


def read_long(
    table: Table,
    tool: str,
    run: int | None,
    quantities: list[str],
    about: dict[str, list[str]],
    wanted: str | None,
) -> Export:
    """Read a report with a row for each run and protein, or for each run and peptide."""
    quantity = choose_quantity(table, tool, list(filter(table.has, quantities)), wanted)[0]
    rows = pd.DataFrame(
        table.text({"run": run} | {name: table.find(*names) for name, names in about.items()})
    )
    rows["value"] = table.numbers([table.find(quantity) or 0])[:, 0]
    if (rows["run"] == "").any():
        raise ValueError(
            f"{table.path}, line {table.lines[(rows['run'] == '').argmax()]} names no run. Fill "
            "it in."
        )
    if "decoy" in rows:
        # A decoy can carry its target's name, and must not be merged with it.
        is_decoy = is_marked(rows["decoy"].to_numpy())
        rows.loc[is_decoy, "id"] = "DECOY_" + rows.loc[is_decoy, "id"]
    runs, proteins = rows["run"].unique(), rows.drop_duplicates("id")
    values = rows[["id", "run", "value"]].dropna().drop_duplicates()
    if (clash := values.duplicated(["id", "run"])).any():
        protein, name, _ = values[clash].iloc[0]
        raise ValueError(
            f"{table.path} gives more than one {quantity} for protein {listing([protein])} in run "
            f"{listing([name])}. It may join several searches: export one."
        )
    wide = values.pivot(index="id", columns="run", values="value").reindex(
        index=proteins["id"], columns=runs
    )
    text = {name: proteins[name].to_numpy(object) for name in about}
    return Export(tool, quantity, run_names(list(runs)), text, wide.to_numpy(float, copy=True))
