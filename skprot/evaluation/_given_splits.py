"""Keeping a user's own splits from betraying the classes that they test."""

import numpy as np
import pandas as pd

from skprot._core.resampling import DEFAULT_FOLDS, Split, Subjects


def evened(splits: list[Split], subjects: Subjects, rng: np.random.RandomState) -> list[Split]:
    """Drop training subjects at random, until all folds have equally many of each class.

    What a fold tests is the rarer in its training, so a model that heeds the classes' shares leans
    the wrong way. With leave-one-out it can be wrong every time. The dropped runs follow the
    fold's own in its test set, so that each model has both classes to rank.
    """
    kind = np.unique(subjects.membership, axis=0, return_inverse=True)[1].ravel()
    trained = [np.unique(subjects.of_sample[train]) for train, _ in splits]
    fewest = np.min([np.bincount(kind[own], minlength=kind.max() + 1) for own in trained], axis=0)
    result = []
    for own, (train, test) in zip(trained, splits, strict=True):
        drawn = rng.permutation(own)
        kept = np.concatenate([drawn[kind[drawn] == k][:count] for k, count in enumerate(fewest)])
        is_kept = np.isin(subjects.of_sample[train], kept)
        result.append((train[is_kept], np.concatenate([test, train[~is_kept]])))
    return result


def needs_evening(
    splits: list[Split], subjects: Subjects, predicted: np.ndarray | None = None
) -> bool:
    """Tell whether the folds test one class at a time, or are not stratified and it matters.

    It matters in small folds. Evening large ones costs much of the training set, so it is done
    only if the classes that were ``predicted`` in them show the bias.
    """
    if _leaves_batches_out(splits, subjects):
        return False
    if not any(np.ptp(subjects.labels.codes[test]) for _, test in splits):
        return True
    member = subjects.membership
    trained = [np.unique(subjects.of_sample[train]) for train, _ in splits]
    if np.ptp([member[own].sum(axis=0) for own in trained], axis=0).max() <= 1:
        return False
    if (len(member) - min(map(len, trained))) * DEFAULT_FOLDS < len(member):
        return True
    standard_error = 0.5 / np.sqrt(len(member))
    return predicted is not None and _accuracy_lost(splits, subjects, predicted) > standard_error


def _accuracy_lost(splits: list[Split], subjects: Subjects, predicted: np.ndarray) -> float:
    """Measure what it costs that folds call a class the less often, the more of it they test."""
    tests = [test for _, test in splits]
    fold = np.repeat(np.arange(len(tests)), list(map(len, tests)))
    one_hot = np.eye(len(subjects.labels.classes))
    called = pd.DataFrame(one_hot[predicted]).groupby(fold).transform("mean").to_numpy()
    actual = one_hot[subjects.labels.codes[np.concatenate(tests)]]
    return float(((called.mean(axis=0) - called) * actual).sum(axis=1).mean())


def _leaves_batches_out(splits: list[Split], subjects: Subjects) -> bool:
    """A new batch does hold the classes in other shares than training did: that is no artefact."""
    if subjects.batches is None:
        return False
    batch = subjects.batches.codes
    return not any(np.isin(batch[test], batch[train]).any() for train, test in splits)


def are_same(splits: list[Split], others: list[Split]) -> bool:
    return len(splits) == len(others) and all(
        np.array_equal(one[1], other[1]) for one, other in zip(splits, others, strict=True)
    )


def moved(splits: list[Split], subjects: Subjects, donors: np.ndarray) -> list[Split]:
    """Give each subject the place in the splits of the donor whose class it took.

    Fixed splits may be stratified on the true classes. Left in place they would not be so on
    permuted ones, which would score lower for that alone, and p-values would be too small.
    """
    subject = subjects.of_sample
    stays = donors[subject] == subject

    def move(rows: np.ndarray) -> np.ndarray:
        times = np.bincount(rows, minlength=len(subject))
        of_subject = np.zeros(len(donors), dtype=int)
        np.maximum.at(of_subject, subject, times)
        return np.repeat(
            np.arange(len(subject)), np.where(stays, times, of_subject[donors[subject]])
        )

    return [(move(train), move(test)) for train, test in splits]
