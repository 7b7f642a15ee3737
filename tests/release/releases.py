"""The releases whose promises are kept, and how to run their code.

To add one, put its commit in ``RELEASES``, list in ``models.VARIANTS`` the settings that it
brought, and write its snapshot with ``python -m tests.release.releases VERSION``.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

RELEASES = {
    "0.1.0": "28405abf4d995918abaa4e8499b0e8e01e2a4bec",
    "0.2.0": "38b857064c60e7bf10593990e84aff91dd2ce53f",
}

# Defaults changed on purpose, which docs/upgrading.md must explain. Each entry is
# (function, class or subcommand; parameter or flag): repr of today's default, for example
# ("skprot.selection.BinDASelector", "k"): "20" or ("skprot demo", "--repeats"): "5".
CHANGED_DEFAULTS = {
    ("skprot.io.read_features", "max_bytes"): str(2**38),
    ("skprot.io.read_intensities", "max_bytes"): str(2**38),
    ("skprot discover", "--repeats"): "None",
    ("skprot demo", "--repeats"): "None",
    ("skprot discover", "--normalization"): "'auto'",
    ("skprot demo", "--normalization"): "'auto'",
    # Still the detection curve, unless there is an event.
    ("skprot discover", "--method"): "None",
    ("skprot demo", "--method"): "None",
    ("skprot.experiment.compare_groups", "cap_df"): "True",
    ("skprot.selection.MixedModelSelector", "cap_df"): "True",
}

ROOT = Path(__file__).parents[2]


def snapshot_path(version):
    return Path(__file__).parent / "snapshots" / f"{version}.json"


def snapshot(version):
    return json.loads(snapshot_path(version).read_text("utf-8"))


def why_unavailable(version, root=ROOT):
    """Say why the code of a release cannot be had here, or give None if it can."""
    if not (root / ".git").exists() or shutil.which("git") is None:
        return f"The code of {version} comes from git history, and this is not a git clone."
    command = ["git", "cat-file", "-e", f"{RELEASES[version]}^{{commit}}"]
    if subprocess.run(command, cwd=root, capture_output=True).returncode:
        return f"This clone lacks the commit of {version}. If it is shallow: git fetch --unshallow."
    return None


def record(version, folder):
    """Have the release's own code write ``surface.json`` and its saved models into a folder."""
    command = ["git", "archive", "--format=zip", RELEASES[version], "skprot"]
    archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    finished = run_recorder(version, folder)
    if finished.returncode:
        raise RuntimeError(f"The code of {version} could not be recorded:\n{finished.stderr}")


def run_recorder(version, folder):
    path = os.pathsep.join([str(folder), str(ROOT)])
    return subprocess.run(
        [sys.executable, "-m", "tests.release.recorder", version],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        timeout=300,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(sys.argv[1], scratch)
        shutil.copyfile(Path(scratch, "surface.json"), snapshot_path(sys.argv[1]))
