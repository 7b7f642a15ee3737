"""What an analysis says while it runs: warnings, facts and progress."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from skprot._core.messages import LOG, one_line, warn
from skprot.exceptions import EmptySelectionWarning

_LOG = LOG.getChild("workflow")


def log_facts(facts: dict[str, str]) -> None:
    """Tell whoever listens what was recognised and assumed, before the slow part starts."""
    for heading, fact in facts.items():
        _LOG.info("%s: %s", heading, fact)


@dataclass
class Feedback:
    """Shows the steps of one analysis if asked to, and keeps their warnings for its report."""

    progress: bool = False
    cautions: list[str] = field(default_factory=list)

    @contextmanager
    def step(self, title: str | None = None) -> Iterator[None]:
        """Run a step, and then pass on each new warning once, however many folds gave it."""
        if self.progress and title:
            print(f"{title}...", file=sys.stderr, flush=True)
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                # Finding no marker is a result.
                warnings.simplefilter("ignore", EmptySelectionWarning)
                yield
        finally:
            for warning in caught:
                if (text := one_line(warning.message)) not in self.cautions:
                    self.cautions.append(text)
                    warn(warning.message)
