import pytest

from app.admin.authority import Operator
from app.importing import plans
from app.importing.columns import titles
from app.importing.plans import Source


@pytest.fixture
def plan_of(site):
    """Plans the import of some texts, with a choice for each title in `choices`."""

    def plan(*files, choices=None):
        contents = [file.encode() if isinstance(file, str) else file for file in files]
        sources = [Source(f"file{n}", content) for n, content in enumerate(contents, start=1)]
        chosen = {titles.key(title): column for title, column in (choices or {}).items()}
        return plans.draft(Operator(), sources, choices=chosen)

    with site.context():
        yield plan
