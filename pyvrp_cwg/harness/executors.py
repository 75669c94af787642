"""Spreads tasks over local processes or a Dask cluster, and yields what finishes."""

from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from queue import SimpleQueue
from typing import Any

from pyvrp_cwg.harness.environment import code_digest, versions
from pyvrp_cwg.harness.isolation import Isolated
from pyvrp_cwg.harness.runs import Run, Task, failed

Finished = Generator[tuple[Task, Run], None, None]


def run_locally(tasks: list[Task], workers: int) -> Finished:
    processes = [Isolated(tasks[0].setup.threads) for _ in range(workers)]
    idle: SimpleQueue[Isolated] = SimpleQueue()
    for process in processes:
        idle.put(process)

    def run(task: Task) -> tuple[Task, Run]:
        process = idle.get()
        try:
            return task, process.run(task)
        finally:
            idle.put(process)

    pool = ThreadPoolExecutor(workers)
    try:
        for future in as_completed([pool.submit(run, task) for task in tasks]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.close()


def connect(scheduler: str) -> Any:
    """A Dask client, to use in a ``with``."""
    try:
        import distributed
    except ImportError:
        raise ValueError(
            "A scheduler needs Dask. In a clone of pyvrp_cwg, run: "
            "pip install '.[dask]'"
        ) from None
    return distributed.Client(scheduler, set_as_default=False)


def run_on_cluster(tasks: list[Task], scheduler: str) -> Finished:
    """Dask itself runs again whatever a lost worker had not finished."""
    with connect(scheduler) as client:
        import distributed

        pending = {
            client.submit(_run_here, task, pure=False, priority=-place): task
            for place, task in enumerate(tasks)
        }
        for future in distributed.as_completed(list(pending), loop=client.loop):
            task = pending.pop(future)
            try:
                yield task, future.result()
            except distributed.KilledWorker:
                yield task, failed(task, "Every Dask worker that tried this run died.")
            except Exception as error:  # the cluster's fault, so the run stays undone
                raise RuntimeError(
                    f"The cluster failed ({error!r}). Each worker needs this version "
                    "of pyvrp_cwg. Finished runs are kept in the output folder, if any."
                ) from error


def _run_here(task: Task) -> Run:
    """A process for each task: a Dask worker outlives the comparison, and must not
    be left with one.
    """
    if task.code != code_digest():
        raise RuntimeError(f"A worker has {versions()}.")
    with closing(Isolated(task.setup.threads)) as process:
        return process.run(task)
