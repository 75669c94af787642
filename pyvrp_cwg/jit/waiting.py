"""The time spent on compiling, which no limit and no reported time includes.

Any call of a kernel may have to compile, and is given no ``Run`` to tell. So this is
the one thing that is kept by thread: each has an account, and one call's wait never
moves another's clock.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

_local = threading.local()


class Account:
    """Runs for as long as any thread that shares it waits."""

    def __init__(self) -> None:
        self.lock, self.waiting = threading.Lock(), 0
        # The seconds of finished waits, and when the present one began.
        self.books: tuple[float, float | None] = 0.0, None
        # Called before anything is compiled.
        self.on_miss: Callable[[], object] | None = None


def own_account() -> Account:
    return vars(_local).get("account") or use_account(Account())


def use_account(account: Account) -> Account:
    """Makes this thread share the account of the call that it works on."""
    _local.account = account
    return account


def seconds_compiling(time: float) -> float:
    """Returns the time spent on compiling, up to this reading of ``perf_counter``."""
    finished, began = own_account().books
    return finished if began is None else finished + max(time - began, 0.0)


@contextmanager
def as_compiling() -> Iterator[None]:
    account = own_account()

    def count(change: int) -> None:
        with account.lock:
            account.waiting += change
            time = perf_counter()
            account.books = seconds_compiling(time), time if account.waiting else None

    count(1)
    try:
        yield
    finally:
        count(-1)
