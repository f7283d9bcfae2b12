import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public evaluation data, which is not part of the repository."""
    folder = os.environ.get("CURVEREG_DATA")
    if not folder:
        pytest.skip("set CURVEREG_DATA to the folder of evaluation data")
    return Path(folder)
