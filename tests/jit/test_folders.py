"""Where kernels are stored, and which folders are not trusted."""

import errno
import os

import pytest

from pyvrp_cwg.cli import doctor, main
from pyvrp_cwg.jit import cache, folders
from tests.support import posix

NAME = "kernel-0123-4567.o"


@pytest.fixture
def two(tmp_path, monkeypatch):
    """The chosen folder, and the user's own."""
    monkeypatch.setattr(folders, "numba_setting", lambda name: tmp_path / "chosen")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "own"))
    monkeypatch.setattr(cache, "_in_use", {})
    monkeypatch.setattr(cache, "failures", [])
    return tmp_path / "chosen" / "pyvrp_cwg", tmp_path / "own" / "pyvrp_cwg"


def fill(monkeypatch, *full):
    replace = os.replace

    def unless_full(draft, path):
        if path.parent in full:
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(draft, path)

    monkeypatch.setattr(os, "replace", unless_full)


def test_a_full_disk_leads_to_the_next_folder(two, monkeypatch):
    fill(monkeypatch, two[0])
    assert cache.write(NAME, b"code") == two[1] and cache.read(NAME) == b"code"
    assert not list(two[0].iterdir()) and not cache.failures


def test_the_doctor_fails_where_nothing_can_be_stored(two, monkeypatch, capsys):
    fill(monkeypatch, *two)
    monkeypatch.setattr(
        doctor, "compile_everything", lambda: cache.write(NAME, b"code")
    )
    assert main(["doctor"]) == 1
    said = capsys.readouterr().out
    assert "No space left" in said and "ready" not in said


def test_gathering_completes_the_chosen_folder(two, monkeypatch):
    with monkeypatch.context() as patch:
        fill(patch, two[0])
        cache.write(NAME, b"code")
    assert cache.gather() == {two[0]} and (two[0] / NAME).exists()


@posix
def test_a_folder_that_anyone_can_write_to_is_passed_over(two, caplog):
    cache.write(NAME, b"code")
    two[0].chmod(0o1777)
    assert cache.read(NAME) is None and cache.write(NAME, b"code") == two[1]
    assert caplog.text.count(f"passes over its cache in {two[0]}") == 1


@posix
def test_a_file_that_anyone_can_write_to_is_not_loaded(two):
    cache.write(NAME, b"code")
    (two[0] / NAME).chmod(0o666)
    assert cache.read(NAME) is None


@posix
def test_below_an_open_folder_the_owner_decides(two, monkeypatch):
    cache.write(NAME, b"code")
    two[0].parent.chmod(0o1777)
    assert cache.read(NAME) == b"code"
    if os.geteuid() == 0:
        os.chown(two[0], 4242, 4242)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: 4242)
        monkeypatch.setattr(folders, "_installer", lambda: 4242)
    assert cache.read(NAME) is None


@posix
def test_a_lax_umask_still_gives_a_cache_that_serves_when_read_only(two):
    usual = os.umask(0)
    try:
        assert cache.write(NAME, b"code") == two[0]
    finally:
        os.umask(usual)
    two[0].chmod(0o555)
    assert cache.read(NAME) == b"code"


def test_nothing_is_stored_inside_the_package(monkeypatch):
    monkeypatch.setattr(folders, "numba_setting", lambda name: None)
    assert not any(one.is_relative_to(folders.PACKAGE) for one in folders.folders())
