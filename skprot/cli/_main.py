"""The ``skprot`` command."""

import sys
from collections.abc import Sequence
from io import TextIOWrapper

from skprot._core.messages import spelling_options
from skprot.cli._arguments import as_flag, build_parser
from skprot.cli._flags import UsageError
from skprot.cli._terminal import collect_warnings, one_line


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = build_parser().parse_args(argv)
        with spelling_options(as_flag), collect_warnings() as cautions:
            options.run(options, cautions)
    except (UsageError, ValueError, ImportError, OSError, MemoryError) as error:
        reason = (
            f"{error.filename}: {error.strerror}."
            if isinstance(error, OSError) and error.filename
            else error
        )
        print(f"skprot: error: {one_line(reason) or 'Out of memory.'}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        print("skprot: interrupted.", file=sys.stderr)
        return 130
    return 0
