import pytest

from skprot._core.titles import names_batches, names_subjects

BATCHES = ["batch", "Batch ID", "msbatch", "TMT10plex", "TMTset", "SiteID", "plate_no", "cohorts"]
SUBJECTS = ["Patient ID", "mouse", "subjectid", "characteristics[individual]", "study subject"]
NEITHER = ["plate position", "days in hospital", "complex", "onset", "label", "patient sex", None]


@pytest.mark.parametrize("title", [*BATCHES, *SUBJECTS, *NEITHER])
def test_the_last_noun_says_what_a_column_holds(title):
    assert names_batches(title) == (title in BATCHES)
    assert names_subjects(title) == (title in SUBJECTS)
