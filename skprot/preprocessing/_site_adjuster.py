"""Modification sites, relative to their proteins."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from skprot._core.absent import marked_cells, with_marks
from skprot._core.base import Transformer
from skprot._core.blocks import map_rows, table_moments
from skprot._core.matrix import empty_rows
from skprot._core.messages import each_of, listing, name_samples
from skprot.preprocessing._accessions import find_groups
from skprot.stats import constant_values


class SiteAdjuster(Transformer):
    """Express each modification site relative to its protein, and drop the proteins' columns.

    ``X`` has the sites and the proteins of the same samples side by side, as log intensities. A
    site's output is its log ratio to its protein in that sample, plus the protein's training mean.
    Normalise afterwards, which removes the loading of both measurements at once.

    The output is NaN wherever the site or its protein is missing, so NaN no longer means that a
    site is low. Give :class:`~skprot.DetectionCurveSelector` ``use_missing=False``.

    Parameters
    ----------
    proteins : mapping or Series, optional
        The protein of each site, by the site's column name. The other columns are the proteins.
        A protein is found by its name, or else by an accession that only one column has. By
        default there are no protein columns, and nothing changes.

    Attributes
    ----------
    protein_columns_ : ndarray of shape (n_sites,)
        The column that each site is compared with. It is ``""`` if the protein was not measured,
        and the site is then NaN throughout.
    protein_means_ : ndarray of shape (n_sites,)
        The training mean of each site's protein; NaN if it has none.

    Examples
    --------
    >>> import pandas as pd
    >>> from skprot import SiteAdjuster
    >>> X = pd.DataFrame({"P04637_S15": [18.0, 21.0], "P04637": [24.0, 26.0]})
    >>> SiteAdjuster({"P04637_S15": "P04637"}).fit_transform(X).ravel()
    array([19., 20.])
    """

    _expect_logs = True

    def __init__(self, proteins: Any = None) -> None:
        self.proteins = proteins

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find each site's protein among the columns of ``X`` (n_samples, n_features)."""
        values, names = self._validate(X, reset=True), self._input_names()
        owners = self._proteins_by_site(names)
        self._is_site = np.array([name in owners for name in names])
        means = table_moments(values).mean
        # A constant column was filled in, and would leave its sites unadjusted without a word.
        measured = np.flatnonzero(
            ~self._is_site & ~np.isnan(means) & np.isnan(constant_values(values))
        )
        wanted = [owners[name] for name in names[self._is_site]]
        found = find_groups(wanted, names[measured].tolist())
        if self.proteins is not None and (found < 0).all():
            raise ValueError(
                f"No site's protein ({listing(dict.fromkeys(wanted), 3)}) is among the measured "
                f"proteins ({listing(names[measured], 3) or 'there are none'}). Give the proteins "
                "of the same samples beside the sites, named in the same way."
            )
        self._columns = np.append(measured, -1)[found]
        self.protein_columns_ = np.where(found < 0, "", names[self._columns]).astype(str)
        self.protein_means_ = np.where(found < 0, np.nan, means[self._columns])
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return an array of shape (n_samples, n_sites)."""
        values = self._validate(X, reset=False)
        if self.proteins is None:
            return np.copy(values)
        adjusted = map_rows(self._adjust, values, double=False)
        empty = np.flatnonzero(empty_rows(adjusted))
        missing = np.isnan(values[empty])
        has_proteins = ~missing[:, self._columns[self._columns >= 0]].all(axis=1)
        if (bare := empty[~has_proteins & ~missing[:, self._is_site].all(axis=1)]).size:
            raise ValueError(
                f"{each_of('sample', name_samples(X, bare), bare.size)} has values for sites, but "
                "none for their proteins. Add it to the table of proteins, or leave it out."
            )
        return with_marks(adjusted, self._absent_sites(marked_cells(values)))

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the sites."""
        return self._input_names(input_features)[self._is_site]

    def _adjust(self, rows: np.ndarray) -> np.ndarray:
        changes = rows.take(self._columns, axis=1) - self.protein_means_.astype(rows.dtype)
        return rows.compress(self._is_site, axis=1) - changes

    def _absent_sites(self, absent: np.ndarray) -> np.ndarray:
        """A site is absent if its protein is. The last axis runs over the columns."""
        return absent[..., self._is_site] | (absent[..., self._columns] & (self._columns >= 0))

    def _proteins_by_site(self, names: np.ndarray) -> dict[str, str]:
        if self.proteins is None:
            return dict.fromkeys(names, "")
        if not isinstance(self.proteins, Mapping | pd.Series):
            raise TypeError(
                "proteins must map each site's column name to its protein, as "
                f"study.features['protein'] does; got {type(self.proteins).__name__}."
            )
        owners = {
            str(site): "" if pd.isna(protein) else str(protein)
            for site, protein in self.proteins.items()
        }
        if owners.keys().isdisjoint(names):
            raise ValueError(
                f"No site in proteins ({listing(owners, 3)}) is a column of X. In a Pipeline, "
                "call set_output(transform='pandas')."
            )
        return owners
