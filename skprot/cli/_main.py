"""The ``skprot`` command."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from sklearn.pipeline import make_pipeline

from skprot._matrix import LARGEST_LOG_INTENSITY
from skprot._messages import listing
from skprot.classification import MahalanobisKNNClassifier
from skprot.datasets import make_study
from skprot.evaluation import evaluate_markers
from skprot.preprocessing import LogTransformer, MedianNormalizer
from skprot.selection import DetectionCurveSelector


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = argparse.ArgumentParser(prog="skprot", description="Find protein markers.")
    commands = parser.add_subparsers(dest="command", required=True)
    discover = commands.add_parser("discover", help="analyse a CSV table with samples in rows")
    discover.add_argument("table", type=Path)
    discover.add_argument("samples", type=Path)
    discover.add_argument("--target", required=True, help="the sheet's column of classes")
    discover.add_argument("--out", type=Path, required=True)
    demo = commands.add_parser("demo", help="analyse a simulated study")
    demo.add_argument("--out", type=Path, default=Path("results"))
    options = parser.parse_args(argv)
    try:
        if options.command == "demo":
            print("This study is simulated.")
            X, y, is_marker = make_study(random_state=0)
            found = is_marker[_analyse(X, y, options.out)]
            print(
                f"Found {found.sum()} of {is_marker.sum()} true markers and {(~found).sum()} false."
            )
        else:
            _analyse(*_read(options.table, options.samples, options.target), options.out)
    except (OSError, ValueError) as error:
        print(f"skprot: error: {error}", file=sys.stderr)
        return 1
    return 0


def _read(table: Path, sheet: Path, target: str) -> tuple[pd.DataFrame, pd.Series]:
    X, samples = pd.read_csv(table, index_col=0), pd.read_csv(sheet, index_col=0)
    if target not in samples:
        raise ValueError(f"{sheet} has no column {target!r}. It has {listing(samples.columns)}.")
    if len(unmatched := X.index.symmetric_difference(samples.index)):
        raise ValueError(f"Sample {listing(unmatched)} is in only one of {table} and {sheet}.")
    return X, samples.loc[X.index, target]


def _analyse(X: pd.DataFrame, y: pd.Series, out: Path) -> pd.Index:
    is_raw = X.max(numeric_only=True).max() > LARGEST_LOG_INTENSITY
    prepare = [*([LogTransformer()] if is_raw else []), MedianNormalizer("ratio")]
    model = make_pipeline(*prepare, DetectionCurveSelector()).set_output(transform="pandas")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*selected no feature")
        summary = model.fit(X, y)[-1].summary()
    out.mkdir(parents=True, exist_ok=True)
    summary.to_csv(out / "markers.csv")
    markers = summary[summary.selected]
    print(f"{len(markers)} markers at a false discovery rate of 5%.")
    print(markers.head(10).filter(regex="^(log2fc(?!_low|_high)|qvalue)").to_string())
    model = make_pipeline(*prepare, DetectionCurveSelector(k=10), MahalanobisKNNClassifier())
    print("Accuracy of ten markers, chosen inside each fold:")
    print(evaluate_markers(model, X, y, n_repeats=4))
    return markers.index
