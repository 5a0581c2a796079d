import os
from pathlib import Path

import pytest


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("real_data") and not os.environ.get("SRJPE_SHARED"):
            item.add_marker(pytest.mark.skip(reason="set SRJPE_SHARED to the folder of public data"))
        if item.get_closest_marker("slow") and not os.environ.get("SRJPE_SLOW_TESTS"):
            item.add_marker(pytest.mark.skip(reason="set SRJPE_SLOW_TESTS=1 to run the slow tests"))


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/, reference/, field-files/ and carcass/."""
    return Path(os.environ["SRJPE_SHARED"]).resolve()
