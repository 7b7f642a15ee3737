"""The estimators that the options ask for, and the Python that builds the same ones."""

from argparse import Namespace
from dataclasses import dataclass
from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.validation import has_fit_parameter

import skprot.selection as selection
from skprot._core.parameters import check_number
from skprot.classification import MahalanobisClassifier
from skprot.preprocessing import LogTransformer, MedianNormalizer, QuantileNormalizer

METHODS = {
    "detection-curve": selection.DetectionCurveSelector(),
    "moderated-t": selection.ModeratedTSelector(trend=True),
    "bayes-diff": selection.BayesDiffSelector(),
    "likelihood-ratio": selection.LikelihoodRatioSelector(),
    "binda": selection.BinDASelector(),
    "random-field": selection.RandomFieldTTestSelector(),
    "ks-unimodal": selection.KSUnimodalSelector(),
}
_DEFAULT_PANEL = 10


def make_selector(options: Namespace) -> Any:
    check_number("--alpha", options.alpha, 0, 1, inclusive=False)
    if options.min_fold_change is not None:
        check_number("--min-fold-change", options.min_fold_change, 1)
    selector = clone(METHODS[options.method]).set_params(alpha=options.alpha, k=options.k)
    if "random_state" in selector.get_params():
        selector.set_params(random_state=options.seed)
    if options.compare:
        selector.set_params(reference=options.compare[0])
    for flag, name, value in (
        ("--min-fold-change", "min_fold_change", options.min_fold_change),
        ("--fixed-null", "empirical_null", False if options.fixed_null else None),
    ):
        if value is not None:
            if name not in selector.get_params():
                raise ValueError(f"{flag} needs --method detection-curve.")
            selector.set_params(**{name: value})
    for name in ("groups", "covariates"):
        if getattr(options, name) and not has_fit_parameter(selector, name):
            raise ValueError(
                f"--method {options.method} cannot use --{name}. Use detection-curve or "
                "moderated-t."
            )
    return selector


@dataclass(frozen=True)
class Recipe:
    """One analysis: the steps before the selector, the selector, and how to cross-validate."""

    prepare: list[Any]
    selector: Any
    validation: dict[str, Any]

    @classmethod
    def of(cls, options: Namespace, is_raw: bool) -> "Recipe":
        prepare: list[Any] = [LogTransformer()] if is_raw else []
        if options.normalization != "none":
            quantile = options.normalization == "quantile"
            prepare.append(
                QuantileNormalizer() if quantile else MedianNormalizer(options.normalization)
            )
        validation = {
            "n_repeats": options.repeats,
            "n_permutations": options.permutations,
            "random_state": options.seed,
        }
        if options.compare:
            validation["pos_label"] = options.compare[1]
        return cls(prepare, make_selector(options), validation)

    @property
    def panel_size(self) -> int:
        return self.selector.k or _DEFAULT_PANEL

    def markers(self) -> Pipeline:
        return clone(make_pipeline(*self.prepare, self.selector)).set_output(transform="pandas")

    def classifier(self) -> Pipeline:
        panel = clone(self.selector).set_params(k=self.panel_size)
        return make_pipeline(
            *self.prepare, panel, MahalanobisClassifier("uniform", covariance="pooled")
        )

    def code(self, loading: list[str], design: dict[str, str], validated: bool) -> str:
        """Write the analysis as Python; ``design`` gives the source of groups and covariates."""

        def pipeline(name: str, model: Pipeline, ending: str = "") -> list[str]:
            return [
                f"{name} = make_pipeline(",
                *(f"    {_source(step)}," for _, step in model.steps),
                f"){ending}",
            ]

        step = self.markers().steps[-1][0]
        lines = ["from sklearn.pipeline import make_pipeline", "", "import skprot", *loading]
        lines += [f"{name} = {source}" for name, source in design.items()]
        lines += ["", *pipeline("model", self.markers(), '.set_output(transform="pandas")')]
        lines += [
            f"model.fit({', '.join(['X', 'y', *(f'{step}__{name}={name}' for name in design)])})"
        ]
        lines += ["markers = model[-1].summary()", "print(markers[markers.selected])"]
        if validated:
            arguments = [f"{name}={name}" for name in design] + keywords(self.validation)
            lines += ["", *pipeline("classifier", self.classifier())]
            lines += [
                f"result = skprot.evaluate_markers(classifier, X, y, {', '.join(arguments)})",
                "print(result)",
            ]
        return "\n".join(lines)


def keywords(values: dict[str, Any]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items()]


def _source(estimator: Any) -> str:
    defaults = type(estimator)().get_params()
    changed = {
        name: value for name, value in estimator.get_params().items() if value != defaults[name]
    }
    return f"skprot.{type(estimator).__name__}({', '.join(keywords(changed))})"
