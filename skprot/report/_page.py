"""What every report shares: the templates, and the names of measures."""

import platform
from importlib import metadata
from typing import Any

from skprot._core.extras import require
from skprot.report import _outcomes

_PACKAGES = ("skprot", "scikit-learn", "numpy", "scipy", "pandas", "matplotlib")
METRIC_NAMES = {
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "auroc": "AUROC",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "ppv": "Positive predictive value",
    "npv": "Negative predictive value",
    "log_loss": "Log loss",
    "brier_score": "Brier score",
}


def render_page(template: str, **values: Any) -> str:
    """Fill a template of this folder. It also gets the names of measures, and the versions."""
    jinja2 = require("jinja2", "report")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    versions = {"Python": platform.python_version()} | {name: _version(name) for name in _PACKAGES}
    return environment.get_template(template).render(
        metric_names=METRIC_NAMES, outcomes=_outcomes, versions=versions, **values
    )


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed as a package"
