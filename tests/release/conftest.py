import os
import time

import pytest

from tests.release import releases


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """Gives the folder that a release's code wrote. It runs once, also among parallel workers."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def folder_of(version):
        folder = shared / f"release-{version}"
        outcome = folder / "outcome.txt"
        if not folder.exists() and (reason := releases.why_unavailable(version)):
            pytest.skip(reason)
        try:
            folder.mkdir()
        except FileExistsError:
            patience = time.monotonic() + 330
            while not outcome.exists() and time.monotonic() < patience:
                time.sleep(0.1)
        else:
            draft = folder / "outcome.draft"
            draft.write_text("The recording was interrupted.", "utf-8")
            try:
                releases.record(version, folder)
                draft.write_text("", "utf-8")
            except Exception as error:
                draft.write_text(f"{type(error).__name__}: {error}", "utf-8")
            finally:
                draft.replace(outcome)
        if failure := outcome.read_text("utf-8"):
            pytest.fail(failure, pytrace=False)
        return folder

    return folder_of
