"""Quotas of containers, and threads beyond the cores."""

import threading

import pytest

from pyvrp_cwg.machine import cgroups, cores, memory, threads
from pyvrp_cwg.machine.threads import (
    num_threads,
)
from pyvrp_cwg.seeding.settings import Settings

SECOND = {
    "cpu.max": "max 100000",
    "job/cpu.max": "150000 100000",
    "job/step/cpu.max": "400000 100000",
    "job/memory.max": "9000",
    "job/memory.stat": "anon 1000\nfile 7000\nanon_thp 500\n",
    "job/step/memory.max": "max",
}
HIGH = SECOND | {"job/memory.max": "20000", "job/memory.high": "9000"}
FIRST = {
    "job/cpu.cfs_quota_us": "75000",
    "job/cpu.cfs_period_us": "50000",
    "job/step/cpu.cfs_quota_us": "-1",
    "job/step/cpu.cfs_period_us": "100000",
    "memory.limit_in_bytes": "9000",
    "memory.stat": "rss 5\ntotal_cache 7000\ntotal_rss 1000\n",
    "job/step/memory.limit_in_bytes": "9223372036854771712",
}


@pytest.fixture
def process(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(cgroups, "_levels", cgroups._levels.__wrapped__)
    return tmp_path


@pytest.mark.parametrize("root", ["", "/docker/abc"])
@pytest.mark.parametrize(
    ("files", "line", "kind"),
    [
        (SECOND, "0:", "cgroup2 cgroup2 rw"),
        (HIGH, "0:", "cgroup2 cgroup2 rw"),
        (FIRST, "3:cpu,memory", "cgroup cgroup rw,cpu,memory"),
    ],
)
def test_the_tightest_limit_at_any_level_counts(process, root, files, line, kind):
    mount = process / "groups"
    for name, text in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(text + "\n")
    (process / "cgroup").write_text(f"5:cpuset:/other\n{line}:{root}/job/step\n")
    (process / "mountinfo").write_text(
        f"33 32 0:30 {root or '/'} {mount} rw - {kind}\n"
    )
    assert cgroups.cpu_quota() == 1.5
    assert cgroups.memory_left() == memory.available_memory() == 8000


def test_without_control_groups_there_is_still_a_memory_guard(process):
    assert cgroups.cpu_quota() is cgroups.memory_left() is None
    assert memory.available_memory() > 10**8


@pytest.mark.parametrize(("quota", "expected"), [(0.5, 1), (2.5, 3), (None, 8)])
def test_threads_never_outnumber_the_cores(quota, expected, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(cores, "_quota", lambda: quota)
    assert num_threads(64) == expected


@pytest.mark.parametrize(("queuing", "expected"), [(0, 8), (3, 2), (20, 1)])
def test_a_call_plans_on_the_cores_that_it_gets(queuing, expected, monkeypatch):
    def read():
        vars(local)["readings"] = count = vars(local).get("readings", 0) + 1
        return count * 10**9, count * queuing * 10**9

    local = threading.local()
    monkeypatch.setattr(cores, "_running_and_queuing", read)
    monkeypatch.setattr(threads, "usable_cores", lambda: 8)
    run = Settings(threads=8).start_run()
    run.map(abs, range(8))
    assert run.cores == expected
    assert Settings(threads=8).start_run().cores == 8
