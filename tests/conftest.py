import os

import pytest


@pytest.fixture(autouse=True, scope="session")
def build_cache(tmp_path_factory):
    """Keep the tests out of the user's cache."""
    os.environ["HEPFORM_CACHE"] = str(tmp_path_factory.mktemp("cache"))
