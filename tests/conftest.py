import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("SCIPPLUGIN_DATA")
    if not folder:
        pytest.skip("SCIPPLUGIN_DATA does not name the folder of public data")
    return Path(folder)
