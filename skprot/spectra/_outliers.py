"""Finding odd spectra, and subgroups within a class."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist, pdist
from sklearn.cluster import KMeans
from sklearn.utils.validation import check_is_fitted

from skprot._core.base import Estimator
from skprot._core.labels import refuse_survival
from skprot._core.parameters import check_integer, check_number
from skprot.stats import observed_median, scaled_mad

_MAX_CLUSTERS = 8
# Subgroups are apart if their closest members are this much further than a typical pair within.
_SEPARATION = 1.2


class SpectrumOutlierDetector(Estimator):
    """Report spectra unlike the rest of their class, and classes that fall into subgroups.

    K-means first sets aside spectra that form clusters of their own. Hierarchical clustering then
    divides the rest, if they fall into clearly separate groups. Normalise the spectra first, and
    average technical replicates, which would count as subgroups.

    Parameters
    ----------
    threshold : float, default=5
        Each spectrum has a distance to the median spectrum of its subgroup. It is an outlier if
        that distance is both this many robust standard deviations above the median distance in its
        class, and over twice that median.
    min_subgroup_size : int, default=3
        The fewest spectra that can form a subgroup.
    random_state : int, RandomState or None, default=0
        The seed of k-means.

    Attributes
    ----------
    outliers_ : ndarray of bool, of shape (n_spectra,)
        Whether each spectrum is an outlier. An empty spectrum always is.
    subgroups_ : ndarray of shape (n_spectra,)
        Numbered from 0 within each class; -1 for an outlier.

    Examples
    --------
    >>> from skprot import SpectrumOutlierDetector
    >>> from skprot.datasets import make_spectra
    >>> X, y, *_ = make_spectra(random_state=0)
    >>> X.iloc[3] = X.iloc[3].to_numpy()[::-1]
    >>> SpectrumOutlierDetector().fit(X, y).summary().query("outlier").index.tolist()
    ['sample003']
    """

    def __init__(
        self, threshold: float = 5, *, min_subgroup_size: int = 3, random_state: Any = 0
    ) -> None:
        self.threshold = threshold
        self.min_subgroup_size = min_subgroup_size
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Examine ``X`` (n_spectra, n_points), class by class if ``y`` is given."""
        check_number("threshold", self.threshold, 0)
        check_integer("min_subgroup_size", self.min_subgroup_size, 2)
        spectra = self._validate(X, reset=True)
        refuse_survival(type(self).__name__, y)
        # One class alone is a fair question here, and the same as giving no labels.
        is_labelled = y is not None and pd.Series(np.ravel(np.asarray(y))).nunique(dropna=False) > 1
        labels = self._validate_labels(X, y) if is_labelled else None
        codes = np.zeros(len(spectra), dtype=int) if labels is None else labels.codes
        is_empty = np.isnan(spectra).all(axis=1)
        self._fill = np.nan_to_num(observed_median(spectra, axis=0))
        self.subgroups_, excess = np.full(len(spectra), -1), np.full(len(spectra), np.inf)
        self._centres, self._limits = np.empty((0, spectra.shape[1])), np.empty(0)
        for code in np.unique(codes[~is_empty]):
            rows = (codes == code) & ~is_empty
            members = self._complete(spectra[rows])
            centres = self._subgroup_centres(members)
            distances = cdist(members, centres)
            nearest = distances.min(axis=1)
            usual = np.median(nearest)
            limit = max(usual + self.threshold * scaled_mad(nearest), 2 * usual, 1e-300)
            self.subgroups_[rows], excess[rows] = distances.argmin(axis=1), nearest / limit
            self._centres = np.vstack([self._centres, centres])
            self._limits = np.append(self._limits, [limit] * len(centres))
        self.outliers_ = excess > 1
        self.subgroups_[self.outliers_] = -1
        self._samples = _plain_labels(X.index) if hasattr(X, "iloc") else np.arange(len(spectra))
        self._report = {"excess": excess} | (
            {} if labels is None else {"class": labels.classes[codes]}
        )
        return self

    def _complete(self, spectra: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(spectra), self._fill, spectra).astype(float, copy=False)

    def _subgroup_centres(self, members: np.ndarray) -> np.ndarray:
        smallest, rows = self.min_subgroup_size, np.arange(len(members))
        # The same distances in as many dimensions as spectra, where clustering is cheap.
        centred = members - members.mean(axis=0)
        values, vectors = np.linalg.eigh(centred @ centred.T)
        points = vectors * np.sqrt(np.where(values > 1e-12 * values.max(), values, 0))
        n_distinct = len({member.tobytes() for member in members})
        n_clusters = min(len(members) // smallest, _MAX_CLUSTERS, n_distinct)
        groups = np.zeros(len(members), dtype=int)
        if n_clusters > 1:
            clusters = KMeans(n_clusters, n_init=3, random_state=self.random_state).fit_predict(
                points
            )
            lonely = np.bincount(clusters)[clusters] < smallest
            # Many clusters leave some ordinary spectra alone too; only the remote are set aside.
            reach = cdist(points, points[~lonely]).min(axis=1)
            rows = rows[reach <= _SEPARATION * np.median(pdist(points[~lonely]))]
            groups = _separate_groups(points[rows], smallest)
        return np.array([np.median(members[rows[groups == g]], axis=0) for g in pd.unique(groups)])

    def fit_predict(self, X: Any, y: Any = None) -> np.ndarray:
        """Return -1 for the spectra that are outliers in their class, and 1 for the others."""
        return np.where(self.fit(X, y).outliers_, -1, 1)

    def predict(self, X: Any) -> np.ndarray:
        """Return -1 for new spectra that are unlike every subgroup of every class, or else 1."""
        spectra = self._validate(X, reset=False)
        is_near = (cdist(self._complete(spectra), self._centres) <= self._limits).any(axis=1)
        return np.where(is_near & ~np.isnan(spectra).all(axis=1), 1, -1)

    def summary(self) -> pd.DataFrame:
        """Tabulate ``outlier``, ``subgroup``, ``excess`` and any ``class`` by training spectrum.

        ``excess`` is the distance to the nearest subgroup of the spectrum's class, divided by the
        limit that ``threshold`` sets. A spectrum with an excess above 1 is an outlier.
        """
        check_is_fitted(self, "outliers_")
        columns = {"outlier": self.outliers_, "subgroup": self.subgroups_, **self._report}
        return pd.DataFrame(columns, pd.Index(self._samples, name="sample"))


def _plain_labels(index: pd.Index) -> np.ndarray:
    """Spell labels that are objects of their own, such as periods, which skops cannot trust."""

    def plain(label: Any) -> Any:
        if isinstance(label, tuple):
            return tuple(map(plain, label))
        return label if label is None or np.isscalar(label) else str(label)

    labels = index.to_numpy()
    return np.frompyfunc(plain, 1, 1)(labels) if labels.dtype == object else labels


def _separate_groups(points: np.ndarray, smallest: int) -> np.ndarray:
    """Cut Ward's tree into the most groups that are all large enough and clearly apart."""
    distances = pdist(points)
    tree, (first, second) = linkage(distances, "ward"), np.triu_indices(len(points), 1)
    for count in range(min(_MAX_CLUSTERS, len(points) // smallest), 1, -1):
        groups = fcluster(tree, count, "maxclust") - 1
        together = groups[first] == groups[second]
        if np.bincount(groups).min() < smallest or together.all():
            continue
        spread = pd.Series(distances[together]).groupby(groups[first][together]).median().max()
        if distances[~together].min() > _SEPARATION * spread:
            return groups
    return np.zeros(len(points), dtype=int)
