import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# A shell ignores Ctrl-C for its background jobs, and the tests that send it need it heard.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of published deployments and optima."""
    folder = os.environ.get("WSNSIM_TEST_DATA")
    if not folder:
        pytest.skip("set WSNSIM_TEST_DATA to the folder of published data")
    return Path(folder)
