from importlib import import_module
from types import SimpleNamespace

import pytest

from pyvrp_cwg.machine import clock


@pytest.fixture
def time(monkeypatch):
    """Its one item is the time now."""
    now = [0.0]

    def tick():
        now[0] += 1e-3
        return now[0]

    monkeypatch.setattr(clock, "perf_counter", tick)
    module = import_module("pyvrp.stop.MaxRuntime")
    monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=tick))
    return now
