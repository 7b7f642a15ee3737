"""Writing results whole or not at all."""

import os
import tempfile
from collections.abc import Sequence
from itertools import count
from pathlib import Path


def new_folder(name: str) -> Path:
    candidates = (Path(name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(path for path in candidates if not path.exists())


def check_destination(
    folder: Path, overwrite: bool, inputs: list[Path], names: Sequence[str]
) -> None:
    """Refuse now what would otherwise fail after the work."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ValueError(f"{nearest} is not a folder that can be written to. Choose another --out.")
    for path in (folder / name for name in names):
        if path.is_dir() or (
            path.exists() and any(file.exists() and path.samefile(file) for file in inputs)
        ):
            raise ValueError(
                f"{path} is an input or a folder, and will not be replaced. Choose another --out."
            )
        if path.exists() and not overwrite:
            raise ValueError(f"{path} exists. Choose another --out, or pass --overwrite.")


def write_results(folder: Path, contents: dict[str, bytes], names: Sequence[str]) -> None:
    """Write everything aside first, and only then move it into place.

    ``names`` are all the files that the command can write; those not in ``contents`` are removed.
    """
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
