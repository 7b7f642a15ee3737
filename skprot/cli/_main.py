"""The ``skprot`` command."""

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
        with spelling_options(as_flag), collect_warnings() as cautions, _sparing_the_collector():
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


@contextmanager
def _sparing_the_collector() -> Iterator[None]:
    """Look for cyclic garbage less often: walking all the libraries' objects is slow."""
    usual = gc.get_threshold()
    gc.set_threshold(50_000, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
