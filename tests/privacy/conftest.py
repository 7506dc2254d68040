import itertools

import pytest

from analysis import load_study
from analysis.privacy import mode
from tests.privacy import planted


@pytest.fixture(scope="module", autouse=True)
def _past_the_question_of_the_period(request):
    """The planted town would be stopped for its period. All else must hide the patient even so, as in format 1."""
    with pytest.MonkeyPatch.context() as patch:
        if request.path.name != "test_period.py":
            patch.setattr(mode, "period_tells_a_date", lambda _: False)
        yield


@pytest.fixture
def private(tmp_path):
    """`private(events, toml)` reads a study in aggregate-only mode. By default it is the planted patient's town."""
    numbers = itertools.count()

    def load(events=None, toml=planted.STUDY, *, files=None, aggregate_only=True, **options):
        folder = planted.write_study(tmp_path / str(next(numbers)), events, toml)
        for name, text in (files or {}).items():
            (folder / name).write_text(text, encoding="utf-8")
        return load_study(folder, aggregate_only=aggregate_only, **options)

    return load
