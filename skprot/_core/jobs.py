"""Running many fits through joblib, on whichever backend is active."""

import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from sklearn.utils.parallel import Parallel, delayed

Result = TypeVar("Result")


def run_jobs(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    progress: str | None = None,
) -> list[Result]:
    """Call ``function(*task)`` for each task, in order; ``progress`` labels a count on stderr."""
    calls = (delayed(function)(*task) for task in tasks)
    if not progress:
        return Parallel(n_jobs)(calls)
    results: list[Result] = []
    # A terminal rewrites one line; a log gets a line for each quarter.
    in_place = sys.stderr.isatty()
    for done, result in enumerate(Parallel(n_jobs, return_as="generator")(calls), start=1):
        results.append(result)
        if in_place or 4 * done // len(tasks) > 4 * (done - 1) // len(tasks):
            end = "\r" if in_place and done < len(tasks) else "\n"
            print(f"{progress}: {done}/{len(tasks)}", end=end, file=sys.stderr, flush=True)
    return results
