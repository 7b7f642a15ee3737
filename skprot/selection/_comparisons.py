"""The comparisons that a user chooses among several classes, and their terms in the model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skprot._core.design import Design
from skprot._core.labels import Labels
from skprot._core.messages import listing
from skprot.stats import Moments, allow_for_dropout, by_appearance, indicators

_KINDS = ("reference", "rest")


class Comparison(NamedTuple):
    """One class less the mean of the controls' means. Classes are given by their codes."""

    name: str
    case: int
    controls: list[int]

    @property
    def classes(self) -> list[int]:
        return [*self.controls, self.case]

    def terms(self, design: Design) -> tuple[np.ndarray, np.ndarray]:
        """Give the columns to adjust for, and the one whose coefficient is this comparison.

        Together they span all classes, so every comparison has the same residuals.
        """
        members = indicators(design.labels.codes)
        others = [code for code in by_appearance(design.labels.codes) if code not in self.classes]
        # These sum to zero over the controls, which leaves their mean to the constant.
        among_controls = members[self.controls[1:]] - members[self.controls[0]]
        adjusted = np.hstack([design.covariates, members[others].T, among_controls.T])
        return adjusted, members[[self.case]].T

    def beyond_dropout(
        self, effect: np.ndarray, sd: np.ndarray, design: Design, moments: Moments
    ) -> np.ndarray:
        """Give the part of an effect that the loss of low values cannot have made."""
        if len(self.controls) == 1:
            return effect
        rates = moments.count[self.classes] / design.labels.counts[self.classes, None]
        return allow_for_dropout(effect, moments.mean[self.classes], rates, sd)


def check_comparisons(given: Any) -> None:
    """Require one of the kinds, or a list of pairs."""
    if given is None or (isinstance(given, str) and given in _KINDS):
        return
    if not (_is_list(given) and len(given) and all(map(_is_pair, given))):
        hint = f" For one pair, pass [{tuple(given)!r}]." if _is_pair(given) else ""
        raise ValueError(
            "comparisons must be 'reference', 'rest' or a list of pairs of classes, such as "
            f"[('control', 'treated')]; got {given!r}.{hint}"
        )


def _is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _is_pair(value: Any) -> bool:
    return _is_list(value) and len(value) == 2 and not any(map(_is_list, value))


def find_comparisons(given: Any, labels: Labels, reference: Any) -> list[Comparison]:
    """Spell out the parameter ``comparisons`` for the classes of a study."""
    kind, names = given if isinstance(given, str) else "pairs", labels.classes.tolist()
    if kind != "reference" and reference is not None:
        raise ValueError(
            f"reference={reference!r} has no use with comparisons={given!r}, which says what each "
            "class is measured from. Leave it out, or pass comparisons='reference'."
        )
    if kind == "rest":
        # In order of appearance, so that not even rounding depends on the names.
        codes = by_appearance(labels.codes).tolist()
        return [
            Comparison(f"{name}_vs_rest", case, [code for code in codes if code != case])
            for case, name in enumerate(names)
        ]
    if kind == "reference":
        control = labels.position(reference)
        pairs = [(control, case) for case in range(len(names)) if case != control]
    else:
        pairs = _find_pairs(given, names)
    return [Comparison(f"{names[b]}_vs_{names[a]}", b, [a]) for a, b in pairs]


def _find_pairs(given: Any, names: list[Any]) -> list[tuple[int, int]]:
    pairs: list[tuple[int, int]] = []
    for pair in given:
        if unknown := [label for label in pair if label not in names]:
            raise ValueError(
                f"comparisons names {listing(unknown[:1])}, which is not a class. Choose from "
                f"{listing(names, 20)}."
            )
        control, case = map(names.index, pair)
        if control == case:
            raise ValueError(
                f"comparisons sets class {names[case]!r} against itself. Name two classes."
            )
        if (control, case) in pairs or (case, control) in pairs:
            raise ValueError(
                f"comparisons has the pair {names[control]!r} and {names[case]!r} twice. Keep one: "
                "their order changes only the sign of the fold change."
            )
        pairs.append((control, case))
    return pairs
