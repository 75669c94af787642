import pytest

from pyvrp_cwg.savings.cuda import runtime
from tests.savings.cuda.emulated import EmulatedGpu


@pytest.fixture
def plug_in(monkeypatch):
    """Makes ``device="cuda"`` use a new emulated GPU, and returns that."""

    def plug(**options):
        gpu = EmulatedGpu(**options)
        monkeypatch.setattr(runtime, "open_gpu", lambda: gpu)
        return gpu

    return plug
