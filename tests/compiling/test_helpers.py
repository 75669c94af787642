"""A helper that fails is noticed once, and a thread compiles in its place."""

import subprocess
import sys
import threading

import pytest

from pyvrp_cwg.compiling import ahead, helpers
from pyvrp_cwg.compiling.warm_up import VARIANTS
from pyvrp_cwg.jit.kernels import NotCompiledError
from pyvrp_cwg.machine.processes import can_start_python
from tests.support import python


@pytest.fixture
def cold(monkeypatch, tmp_path):
    """The event is set once a thread has compiled."""
    compiled = threading.Event()

    def look(variant):
        if not compiled.is_set():
            raise NotCompiledError

    monkeypatch.setattr(helpers.cache, "folders", lambda: [tmp_path])
    monkeypatch.setattr(helpers, "warm_up", lambda variant: compiled.set())
    monkeypatch.setattr(ahead, "warm_up", look)
    monkeypatch.setattr(ahead, "helpers", helpers.Helpers())
    monkeypatch.setattr(ahead, "_ready", set())
    monkeypatch.setattr(ahead, "_seconds_unaided", 0.0)
    return compiled


@pytest.mark.parametrize(
    ("program", "cause"),
    [("raise OSError('Disk full')", "Disk full"), ("pass", "does not fit")],
)
def test_a_failure_is_said_once(program, cause, cold, monkeypatch, caplog):
    def launch(*_):
        command = [sys.executable, "-c", program]
        started.append(subprocess.Popen(command, stderr=subprocess.PIPE))
        started[-1].wait()
        return started[-1]

    started = []
    monkeypatch.setattr(helpers, "_launch", launch)
    for _ in range(4):
        assert not ahead.is_ready_or_begun(VARIANTS[0], 1)
    assert len(started) == 1 == len(caplog.records) and cause in caplog.text
    assert not cold.is_set()  # so short a program gains nothing by a thread

    assert not ahead.is_ready_or_begun(VARIANTS[0], 60)
    ahead.helpers._thread.join(60)
    assert ahead.is_ready_or_begun(VARIANTS[0])


@pytest.mark.slow
def test_no_helper_starts_while_another_process_has_one(cold, tmp_path):
    program = (
        "from pyvrp_cwg.compiling import helpers, warm_up; ours = helpers.Helpers();"
        "print(ours.start(warm_up.VARIANTS[0]), len(ours.processes))"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(helpers.cache, "folders", lambda: [tmp_path / "pyvrp_cwg"])
        with helpers.cache.claimed(helpers._lock_of(VARIANTS[0])):
            done = python("-c", program, env={"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.stdout == "True 0\n"


@pytest.mark.parametrize(
    ("name", "frozen", "expected"),
    [
        ("python3.13t", False, True),
        ("Python.exe", False, True),
        ("pythonw.exe", False, True),
        ("python-router", False, False),
        ("pythonic.exe", False, False),
        ("python", True, False),
        ("uwsgi", False, False),
    ],
)
def test_only_python_is_started(name, frozen, expected, monkeypatch):
    monkeypatch.setattr(sys, "executable", f"/opt/{name}")
    monkeypatch.setattr(sys, "frozen", frozen, raising=False)
    assert can_start_python() == expected
