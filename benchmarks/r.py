"""Running R, to time and check the peers."""

import shutil
import subprocess
from functools import cache


def run_r(code, folder=None):
    """Run R code in a folder, and return what it prints."""
    done = subprocess.run(["Rscript", "-e", code], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout


@cache
def has_r(package):
    check = f'cat(requireNamespace("{package}", quietly = TRUE))'
    return shutil.which("Rscript") is not None and run_r(check) == "TRUE"
