import pytest
from mutants import SUBJECTS, survivors

from support import require_icarus


@pytest.mark.slow
@pytest.mark.parametrize("subject", SUBJECTS, ids=lambda subject: f"{subject[0]}-{subject[1]}")
def test_a_seeded_sample_is_caught(subject):
    require_icarus()
    count, passed, missed = survivors(subject, 4, seed=0)
    assert count == 4 and len(passed) < count and not missed
