"""The command's arguments."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from skprot import __version__
from skprot.cli._recipe import METHODS


class UsageError(Exception):
    """The arguments make no sense."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def as_flag(name: str, values: tuple[Any, ...]) -> str:
    """Spell an option of the library as the flag of the same name."""
    flag = "--" + name.replace("_", "-")
    return " or ".join(f"{flag} {value}" for value in values if value is not True) or flag


def _at_least(minimum: int) -> Callable[[str], int]:
    def number(text: str) -> int:
        if int(text) < minimum:
            raise argparse.ArgumentTypeError(f"must be a whole number from {minimum}, not {text}")
        return int(text)

    return number


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="skprot", description="Find protein markers in mass-spectrometry data.")
    parser.add_argument("--version", action="version", version=f"skprot {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    about = "find markers in a protein table, and write markers.csv and report.html"
    discover = commands.add_parser("discover", help=about, description=about)
    about = "do the same for a simulated study, whose true markers are known"
    demo = commands.add_parser("demo", help=about, description=about)

    add = discover.add_argument
    add("table", type=Path, help="a search engine's protein table, or a plain matrix")
    add("samples", type=Path, help="a sheet with a row for each sample, or SDRF")
    add(
        "--target",
        metavar="COLUMN",
        help="the sheet's column of classes (default: group, condition or class)",
    )
    add("--out", metavar="DIR", type=Path, required=True, help="the folder for the results")
    add(
        "--compare",
        nargs=2,
        metavar=("A", "B"),
        help="use these two classes only; fold changes are B over A",
    )
    add("--groups", metavar="COLUMN", help="the column of subjects, for replicates and pairing")
    add(
        "--batch",
        metavar="COLUMN",
        help="the column of sites, plexes or runs, to adjust and correct for; always categories",
    )
    add(
        "--covariates",
        nargs="+",
        metavar="COLUMN",
        help="columns to adjust for; numbers count as continuous",
    )
    add = discover.add_argument_group("reading").add_argument
    add("--quantity", help="such as iBAQ (default: the search engine's usual one)")
    add(
        "--scale",
        choices=["raw", "log"],
        help="whether values are raw or log2 (default: raw if values pass 100)",
    )
    add("--zero-is-missing", action="store_true", default=None, help="also in a table of logs")
    add("--keep-contaminants", action="store_true", default=None, help="do not drop them")
    add("--sample-column", metavar="COLUMN", help="the sheet's column of sample names")
    add("--samples-in", choices=["rows", "columns"], help="which way round a plain matrix is")
    add("--sheet", help="which sheet of a workbook holds the table")
    add("--encoding", help="such as cp1250, for text that is not Unicode")
    add(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="the decimal mark, where it is ambiguous",
    )
    add(
        "--max-bytes",
        type=_at_least(1),
        metavar="N",
        help="the largest file to read, unpacked (default: 2 GiB)",
    )

    demo.add_argument(
        "--out", metavar="DIR", type=Path, help="the folder for the results (default: a new one)"
    )
    demo.set_defaults(compare=None, groups=None, covariates=None, batch=None, scale=None)
    for command in (discover, demo):
        add = command.add_argument_group("analysis").add_argument
        add(
            "--method",
            choices=METHODS,
            default="detection-curve",
            metavar="NAME",
            help="%(choices)s (default: the first)",
        )
        add("--alpha", type=float, default=0.05, help="the false discovery rate (default: 0.05)")
        add("--k", type=_at_least(1), help="take the best K proteins instead")
        add(
            "--min-fold-change",
            type=float,
            metavar="RATIO",
            help="test for a change beyond this (detection-curve)",
        )
        add(
            "--fixed-null",
            action="store_true",
            help="do not take most proteins to be unchanged, as in pull-downs (detection-curve)",
        )
        add(
            "--normalization",
            choices=["ratio", "median", "quantile", "none"],
            default="ratio",
            help="(default: ratio)",
        )
        add(
            "--repeats",
            type=_at_least(0),
            default=4,
            metavar="N",
            help="of five-fold cross-validation; 0 skips it (default: 4)",
        )
        add(
            "--permutations",
            type=_at_least(0),
            default=0,
            metavar="N",
            help="for a p-value of the accuracy (default: 0)",
        )
        add(
            "--jobs",
            type=int,
            default=1,
            metavar="N",
            help="processes; -1 uses every core (default: 1)",
        )
        add("--seed", type=_at_least(0), default=0, metavar="N", help="(default: 0)")
        add = command.add_argument
        add("--overwrite", "--force", action="store_true", help="replace earlier results")
        add("--quiet", action="store_true", help="show no progress")
    return parser
