"""Writing an analysis down as Python, from the very objects that ran it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from skprot.cli._design import Argument, Design
from skprot.evaluation import MarkerEvaluation, evaluate_markers
from skprot.io import Study

_WIDTH = 100


@dataclass
class Script:
    """Runs the steps of an analysis, and keeps the Python of each one that succeeded."""

    study: Study
    design: Design
    loading: list[str]
    lines: list[str] = field(default_factory=list)
    _defined: set[str] = field(default_factory=set)
    _used: set[str] = field(default_factory=set)

    def fit(self, name: str, model: Pipeline) -> Pipeline:
        given = {
            f"{step}__{parameter}": Argument(argument.value, parameter)
            for step, estimator in model.steps
            for parameter, argument in self.design.arguments.items()
            if has_fit_parameter(estimator, parameter)
        }
        model.fit(self.study.X, self.study.y, **{key: one.value for key, one in given.items()})
        self._define(name, model)
        self._used.update(one.source for one in given.values())
        self._call(f"{name}.fit", ["X", "y", *(f"{k}={one.source}" for k, one in given.items())])
        return model

    def evaluate(
        self,
        result: str,
        name: str,
        model: Pipeline,
        settings: dict[str, Any],
        **running: Any,
    ) -> MarkerEvaluation:
        """Cross-validate. ``running`` are settings that change no result, and are not written."""
        given = {
            parameter: Argument(argument.value, parameter)
            for parameter, argument in self.design.arguments.items()
            # The folds need the subjects, whether or not a step does.
            if parameter == "groups" or any(has_fit_parameter(step, parameter) for step in model)
        } | {
            key: value if isinstance(value, Argument) else Argument(value, repr(value))
            for key, value in settings.items()
        }
        values = {key: one.value for key, one in given.items()}
        evaluation = evaluate_markers(model, self.study.X, self.study.y, **values, **running)
        self._define(name, model)
        self._used.update(one.source for one in given.values())
        self._call(
            f"{result} = skprot.evaluate_markers",
            [name, "X", "y", *(f"{key}={one.source}" for key, one in given.items())],
        )
        self.lines.append(f"print({result})")
        return evaluation

    def text(self) -> str:
        imports = ["from sklearn.pipeline import make_pipeline", "", "import skprot"]
        if any("PredefinedSplit(" in line for line in self.lines):
            imports.insert(0, "from sklearn.model_selection import PredefinedSplit")
        design = [
            f"{name} = {one.source}"
            for name, one in self.design.arguments.items()
            if name in self._used
        ]
        return "\n".join([*imports, *self.loading, *design, *self.lines])

    def _define(self, name: str, model: Pipeline) -> None:
        if name not in self._defined:
            self._defined.add(name)
            self.lines += ["", f"{name} = make_pipeline("]
            self.lines += [f"    {_source(step)}," for step in model]
            self.lines += [').set_output(transform="pandas")']

    def _call(self, function: str, arguments: Iterable[str]) -> None:
        arguments = list(arguments)
        if len(line := f"{function}({', '.join(arguments)})") <= _WIDTH:
            self.lines.append(line)
        else:
            self.lines += [f"{function}(", f"    {', '.join(arguments)}", ")"]


def keywords(values: dict[str, Any]) -> list[str]:
    """Spell arguments. An array is too long, and the code has a variable of its name."""
    return [
        f"{name}={name if isinstance(value, np.ndarray) else _source(value)}"
        for name, value in values.items()
    ]


def _source(value: Any) -> str:
    if not isinstance(value, BaseEstimator):
        return repr(value)
    defaults, settings = type(value)().get_params(deep=False), value.get_params(deep=False)
    changed = {
        name: setting
        for name, setting in settings.items()
        if isinstance(setting, np.ndarray) or setting != defaults[name]
    }
    return f"skprot.{type(value).__name__}({', '.join(keywords(changed))})"
