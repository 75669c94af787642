import os
import signal
import threading
from pathlib import Path

import pytest

from pyvrp_cwg.formats.generate import generate, write_instance
from pyvrp_cwg.refine.batch.whole_job import SUPPORTS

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


@pytest.fixture
def client(tmp_path):
    """Of a local Dask cluster with two worker processes."""
    distributed = pytest.importorskip("distributed", reason="needs the extra dask")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": tmp_path,
    }
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, **options
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def general_path(monkeypatch):
    """For tests of what small problems would otherwise not reach."""
    monkeypatch.setattr(SUPPORTS, "covers", lambda _: False)
