"""Folds, subsamples and permutations that keep a subject's runs together."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from skprot._core.labels import Labels, check_class_sizes, encode_groups
from skprot._core.messages import listing
from skprot._core.parameters import check_integer
from skprot.stats import by_appearance

Split = tuple[np.ndarray, np.ndarray]
DEFAULT_FOLDS = 5


@dataclass(frozen=True)
class Subjects:
    """Who each sample came from. Without ``groups``, every sample is its own subject."""

    labels: Labels
    of_sample: np.ndarray
    groups: np.ndarray | None

    @classmethod
    def of(cls, X: Any, labels: Labels, groups: Any) -> "Subjects":
        if groups is None:
            return cls(labels, np.arange(len(labels.codes)), None)
        return cls(labels, encode_groups(X, groups), np.asarray(groups))

    @property
    def membership(self) -> np.ndarray:
        """Mark the classes (columns) in which each subject (row) has samples."""
        member = np.zeros((self.of_sample.max() + 1, len(self.labels.classes)), dtype=bool)
        member[self.of_sample, self.labels.codes] = True
        return member

    def require(self, owner: str, minimum: int) -> int:
        """Check that every class has enough subjects, and return the fewest."""
        counted = Labels(self.labels.classes, np.nonzero(self.membership)[1])
        check_class_sizes(owner, counted, minimum, "samples" if self.groups is None else "subjects")
        return int(counted.counts.min())

    def _shuffled_strata(self, rng: np.random.RandomState) -> list[np.ndarray]:
        """Sort subjects by the classes that they are in, so paired ones stay among themselves."""
        # In order of appearance, so that the names of the classes do not change what is drawn.
        member = self.membership[:, by_appearance(self.labels.codes)]
        strata = np.unique(member, axis=0, return_inverse=True)[1].ravel()
        return [rng.permutation(np.flatnonzero(strata == s)) for s in range(strata.max() + 1)]

    def splits(
        self, owner: str, cv: Any, n_repeats: int, X: Any, rng: np.random.RandomState
    ) -> list[Split]:
        """Turn ``cv`` into splits. None or a number gives stratified folds of whole subjects."""
        if cv is not None and not isinstance(cv, Integral):
            return self._given_splits(cv, X)
        n_folds = DEFAULT_FOLDS if cv is None else int(cv)
        check_integer("cv", n_folds, 2)
        n_folds = min(n_folds, self.require(owner, 2))
        splits = []
        for _ in range(n_repeats):
            fold = np.argsort(np.concatenate(self._shuffled_strata(rng)))[self.of_sample] % n_folds
            splits += [
                (np.flatnonzero(fold != f), np.flatnonzero(fold == f)) for f in range(n_folds)
            ]
        return splits

    def _given_splits(self, cv: Any, X: Any) -> list[Split]:
        y = self.labels.classes[self.labels.codes]
        splitter = check_cv(cv, y, classifier=True)
        splits = list(splitter.split(X, y, self.groups if takes_groups(splitter) else None))
        if not splits:
            raise ValueError("cv gave no splits. If it is a generator, pass it as a list.")
        for train, test in splits if self.groups is not None else []:
            shared = test[np.isin(self.of_sample[test], self.of_sample[train])]
            if self.groups is not None and shared.size:
                raise ValueError(
                    f"cv puts runs of subject {listing(dict.fromkeys(self.groups[shared]))} on "
                    "both sides of a split, which leaks. Use cv=None or StratifiedGroupKFold."
                )
        return splits

    def halves(self, n_subsamples: int, rng: np.random.RandomState) -> list[np.ndarray]:
        """Draw half the subjects of each class, at least two, and then the other half."""
        subsamples = []
        for _ in range(-(-n_subsamples // 2)):
            strata = self._shuffled_strata(rng)
            for direction in (1, -1):
                drawn = np.concatenate([s[::direction][: max(len(s) // 2, 2)] for s in strata])
                subsamples.append(np.flatnonzero(np.isin(self.of_sample, drawn)))
        return subsamples[:n_subsamples]

    def permuted(self, rng: np.random.RandomState) -> "Subjects":
        """Swap classes between one-class subjects, and within subjects that are in several."""
        member = self.membership
        renamed = np.zeros(member.shape, dtype=int)
        is_single = member.sum(axis=1) == 1
        renamed[is_single] = rng.permutation(member[is_single].argmax(axis=1))[:, None]
        order = by_appearance(self.labels.codes)
        for subject in np.flatnonzero(~is_single):
            own = order[member[subject, order]]
            renamed[subject, own] = rng.permutation(own)
        codes = renamed[self.of_sample, self.labels.codes]
        return Subjects(Labels(self.labels.classes, codes), self.of_sample, self.groups)


def takes_groups(splitter: Any) -> bool:
    """Tell whether a splitter reads ``groups``; scikit-learn's others warn when given them."""
    if not type(splitter).__module__.startswith("sklearn."):
        return hasattr(splitter, "split") and not isinstance(splitter, str)
    return bool(splitter.get_metadata_routing().consumes("split", ["groups"]))
