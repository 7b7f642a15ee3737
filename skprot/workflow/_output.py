"""Writing results whole or not at all."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from skprot._core.messages import option


def check_destination(
    folder: Any, names: Sequence[str], overwrite: bool, inputs: Sequence[Any]
) -> None:
    """Refuse a folder in which these files can't be written, or would replace what must stay."""
    folder, another = Path(folder), "Choose another folder for the results"
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ValueError(f"{nearest} is not a folder that can be written to. {another}.")
    read = [file for file in inputs if isinstance(file, str | Path) and Path(file).exists()]
    for path in (folder / name for name in names):
        if path.is_dir() or (path.exists() and any(map(path.samefile, read))):
            raise ValueError(
                f"{path} is an input or a folder, and will not be replaced. {another}."
            )
        if path.exists() and not overwrite:
            raise ValueError(f"{path} exists. {another}, or pass {option('overwrite', True)}.")


def write_results(folder: Any, contents: dict[str, bytes], names: Sequence[str]) -> list[Path]:
    """Write everything aside first, and only then move it into place.

    ``names`` are all the files of this kind of result; those not in ``contents`` are removed.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".skprot-", dir=folder) as aside:
        for name, content in contents.items():
            Path(aside, name).write_bytes(content)
        for name in names:
            if name in contents:
                Path(aside, name).replace(folder / name)
            else:
                # An earlier result would contradict the new ones.
                (folder / name).unlink(missing_ok=True)
    return [folder / name for name in contents]
