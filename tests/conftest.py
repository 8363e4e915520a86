import os

import pytest


@pytest.fixture(autouse=True, scope="session")
def build_cache(tmp_path_factory):
    """Keep the tests out of the user's cache. Parallel workers share one."""
    folder = tmp_path_factory.getbasetemp()
    os.environ["HEPFORM_CACHE"] = str(
        (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "cache"
    )
