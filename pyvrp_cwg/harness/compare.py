from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from pyvrp_cwg.formats.files import check_spared, instances_and_records
from pyvrp_cwg.formats.rounding import Rounding
from pyvrp_cwg.harness import storage
from pyvrp_cwg.harness.executors import Finished, run_locally, run_on_cluster
from pyvrp_cwg.harness.runs import (
    DEFAULT_METHODS,
    METHODS,
    NOT_RANDOM,
    SETS,
    Run,
    Setup,
    Task,
)
from pyvrp_cwg.harness.sources import collect
from pyvrp_cwg.harness.table import Comparison
from pyvrp_cwg.problem.checks import at_most, check_amount, check_count
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.seeding.settings import Settings
from pyvrp_cwg.writing import Where, check_writable

_MOST_SEEDS, _MOST_WORKERS = 10_000, 1024


def compare(
    instances: Any,
    *,
    budget: float = 10.0,
    seeds: int | Iterable[int] = 1,
    methods: Sequence[str] = DEFAULT_METHODS,
    round_func: str | None = None,
    effort: float | None = None,
    device: str = "auto",
    out: Where | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    display: bool = False,
    threads: int | None = None,
    tabu_size: int = SavingsParams.tabu_size,
    block_size: int = SavingsParams.block_size,
) -> Comparison:
    """Runs several methods on the same instances, and compares their costs and times.

    Parameters
    ----------
    instances
        A file, a folder, a ``ProblemData`` or a ``Model``; a list of those; or a
        dict that names them. A ``.sol`` beside a file is its best-known solution.
    budget
        Seconds for each whole call of PyVRP, with its start and neighbour lists.
    seeds
        How many seeds to run, or which.
    methods
        Some of these: ``"cw"`` (plain Clarke-Wright), ``"seed"`` (our seed),
        ``"pyvrp"`` (PyVRP alone), ``"from_cw"`` and ``"from_seed"`` (PyVRP from those
        starts), ``"seeded"`` (:func:`~pyvrp_cwg.solve`), and the paper's ``"cwc"``,
        ``"cwgf"`` and ``"cwg"``. ``"paper"`` stands for those three and ``"pyvrp"``,
        and ``"all"`` for every method.
    round_func
        A named rounding for files, as in :func:`~pyvrp_cwg.read`.
    effort, device
        As for :func:`~pyvrp_cwg.construct`. Without an effort, ``"seeded"`` shares the
        budget as :func:`~pyvrp_cwg.solve` does.
    out
        A folder for the tables, plots and report. Each run is saved there when it
        ends, and the same call resumes.
    workers
        How many local processes run at once.
    scheduler
        The address of a Dask scheduler, to run on instead.
    timeout
        Seconds after which a run counts as hung. By default, an ample margin.
    display
        Whether to show progress, on a terminal.
    threads
        For each run of ours. The default is one, which is what PyVRP uses.
    tabu_size, block_size
        For the paper's methods, as in :class:`~pyvrp_cwg.SavingsParams`.
    """
    from tqdm import tqdm

    setup = _checked(
        Setup(
            budget, round_func, effort, device, timeout, threads, tabu_size, block_size
        )
    )
    check_count("workers", workers, 1, _MOST_WORKERS)
    tasks = _tasks(instances, methods, seeds, setup)
    folder = None if out is None else Path(out, "runs")
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder.with_name("results.json"))
        _check_inputs_spared(tasks, folder.parent)

    done: dict[str, Run] = {}
    bar = tqdm(total=len(tasks), unit="run", disable=None if display else True)
    with closing(runs_of(tasks, folder, workers, scheduler)) as finished, bar:
        for task, run in finished:
            done[task.key] = run
            bar.set_postfix_str(f"{run.instance} {run.method}: {run.status}", False)
            bar.update()

    table = Comparison(setup, [done[task.key] for task in tasks])
    if out is not None:
        table.save(out)
    return table


def runs_of(
    tasks: list[Task],
    folder: Path | None,
    workers: int = 1,
    scheduler: str | None = None,
) -> Finished:
    """Yields the runs that the folder has, and then the others as it gains them."""
    todo = []
    for task in tasks:
        if folder and (run := storage.saved_run(folder / f"{task.key}.json")):
            yield task, run
        else:
            todo.append(task)
    if not todo:
        return
    with closing(
        run_on_cluster(todo, scheduler) if scheduler else run_locally(todo, workers)
    ) as finished:
        for task, run in finished:
            if folder:
                storage.write_json(folder / f"{task.key}.json", task.setup, [run])
            yield task, run


def _check_inputs_spared(tasks: list[Task], out: Path) -> None:
    kept = instances_and_records(
        {task.source.path for task in tasks if task.source.path}
    )
    replaced = (
        "results.json",
        "results.csv",
        "report.html",
        "*.png",
        "solutions/*/*.sol",
    )
    outputs = (path for pattern in replaced for path in out.glob(pattern))
    check_spared(outputs, kept, "Choose another folder for the results.")


def _checked(setup: Setup) -> Setup:
    """Makes every number a float, so that 10 resumes the runs of 10.0."""
    Settings(setup.effort, device=setup.device, threads=setup.threads)
    SavingsParams(tabu_size=setup.tabu_size, block_size=setup.block_size)
    check_amount("budget", setup.budget, 1e6)
    if setup.timeout is not None:
        check_amount("timeout", setup.timeout, 1e6)
    if Rounding(setup.round_func).function:
        raise ValueError(
            "compare takes a round_func by name. For a function, read the files first."
        )
    timeout = None if setup.timeout is None else float(setup.timeout)
    return Setup(
        float(setup.budget),
        setup.round_func,
        None if setup.effort is None else float(setup.effort),
        setup.device,
        timeout,
        1 if setup.threads is None else int(setup.threads),
        int(setup.tabu_size),
        int(setup.block_size),
    )


def _tasks(
    instances: Any, methods: Sequence[str], seeds: Any, setup: Setup
) -> list[Task]:
    named = [methods] if isinstance(methods, str) else methods
    wanted = {method for name in named for method in SETS.get(name, [name])}
    if not wanted or not wanted <= METHODS.keys():
        raise ValueError(
            f"methods must be some of {', '.join([*METHODS, *SETS])}, not {methods!r}."
        )
    if not isinstance(seeds, Iterable):
        check_count("seeds", seeds, 1, _MOST_SEEDS)
        seeds = range(seeds)
    seeds = list(dict.fromkeys(at_most("seeds", seeds, _MOST_SEEDS)))
    check_count("The number of seeds", len(seeds), 1)
    for seed in seeds:
        check_count("Each seed", seed, 0, (1 << 32) - 1)
    return [
        Task(source, method, int(seed), setup)
        for source in collect(instances)
        for method in METHODS
        if method in wanted
        for seed in (seeds[:1] if method in NOT_RANDOM else seeds)
    ]
