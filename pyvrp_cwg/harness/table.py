from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pyvrp_cwg.harness import storage
from pyvrp_cwg.harness.report import report
from pyvrp_cwg.harness.runs import Run, Setup
from pyvrp_cwg.harness.summary import summarise, with_best_routes, with_gaps_to_pyvrp
from pyvrp_cwg.writing import Where, whole_file


class Comparison:
    """The table of runs that :func:`~pyvrp_cwg.compare` returns. Print it.

    Attributes
    ----------
    runs
        One for each instance, method and seed. Iterating gives them too.
    """

    def __init__(self, setup: Setup, runs: Sequence[Run]) -> None:
        self._setup, self.runs = setup, with_gaps_to_pyvrp(with_best_routes(runs))

    def __len__(self) -> int:
        return len(self.runs)

    def __iter__(self) -> Iterator[Run]:
        return iter(self.runs)

    def __repr__(self) -> str:
        return report(self.runs, self.summary(), self._setup.budget)

    def summary(self) -> dict[str, Any]:
        """Means, wins and losses, and how soon PyVRP alone matches the seed."""
        return summarise(self.runs, self._setup.budget)

    def save(self, folder: Where) -> None:
        """Writes report.html, results.json, results.csv, plots and solutions."""
        from pyvrp_cwg.harness import page, plots

        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        storage.write_json(
            folder / "results.json", self._setup, self.runs, summary=self.summary()
        )
        storage.write_csv(folder / "results.csv", self._setup, self.runs)
        for run, path in storage.solution_files(folder, self.runs):
            path.parent.mkdir(parents=True, exist_ok=True)
            with whole_file(path) as file:
                file.write(run.solution)
        first, *more = plots.gaps_against_time(self.runs)
        figures = {
            "gap.png": first,
            **{f"gap-{number}.png": one for number, one in enumerate(more, 2)},
            "time.png": plots.time_against_size(self.runs),
        }
        for name, figure in figures.items():
            plots.save(figure, folder / name)
        pictures = [(folder / name).read_bytes() for name in figures]
        with whole_file(folder / "report.html") as file:
            file.write(page.as_html(self._setup, self.runs, self.summary(), pictures))

    @classmethod
    def load(cls, path: Where) -> "Comparison":
        """Opens a results.json, or the folder that holds one."""
        file = Path(path, "results.json") if Path(path).is_dir() else path
        return cls(*storage.read_json(file))
