import os
import signal
import threading
from pathlib import Path

import pytest

from pyvrp_cwg.formats.generate import generate, write_instance

# A background job ignores Ctrl-C, and so would the processes that tests interrupt.
if threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def instances():
    """The folder of public instances."""
    folder = os.environ.get("CWG_INSTANCES")
    if not folder:
        pytest.skip("Set CWG_INSTANCES to a folder of public instances.")
    return Path(folder).resolve()


@pytest.fixture
def small_file(tmp_path):
    path = tmp_path / "small.vrp"
    write_instance(path, "small", generate(40, seed=1))
    return path
