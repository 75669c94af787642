"""Tables 3 to 6 of Guerriero and Saccomanno, from the runs of a comparison."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pyvrp_cwg.harness.runs import FULL_LISTS, METHODS, PHASES, Run, gap, label_of
from pyvrp_cwg.harness.summary import grouped, mean_of

Figure = Callable[[Mapping[str, list[Run]]], float | None]  # of an instance's runs


class Column(NamedTuple):
    title: str
    form: str  # for `format`
    figure: Figure


class Table(NamedTuple):
    title: str
    columns: list[Column]

    def rows(self, runs: Sequence[Run]) -> list[list[str]]:
        """The header, the instances, and the means of the columns that are full."""
        figures = {
            name: [column.figure(methods) for column in self.columns]
            for name, methods in grouped(runs).items()
        }
        rows = [*figures.items()]
        if len(rows) > 1:
            columns = zip(*figures.values())
            rows.append(("Mean", [None if None in c else mean_of(c) for c in columns]))
        return [["Instance", *(column.title for column in self.columns)]] + [
            [name, *map(shown, row, (column.form for column in self.columns))]
            for name, row in rows
        ]


def shown(value: float | None, form: str, unit: str = "") -> str:
    return "" if value is None else format(value, form) + unit


def paper_tables(runs: Sequence[Run]) -> dict[str, Table]:
    """Those that the methods of these runs can fill, by what they show."""
    return dict(_tables({run.method: label_of(run.method, runs) for run in runs}))


def _tables(labels: dict[str, str]) -> Iterator[tuple[str, Table]]:
    if {"cwg", "pyvrp"} <= labels.keys():
        cost, rival = _of("cwg", "feasible_cost"), _of("pyvrp", "feasible_cost")
        columns = [
            Column("BKS", ",.0f", _of("cwg", "bks")),
            Column("PyVRP", ",.0f", rival),
            Column("CWG", ",.0f", cost),
            Column("PyVRP to BKS, %", ".2f", _of("pyvrp", "gap_to_bks")),
            Column("CWG to BKS, %", ".2f", _of("cwg", "gap_to_bks")),
            Column("CWG to PyVRP, %", "z.2f", lambda one: gap(cost(one), rival(one))),
        ]
        yield "gaps", Table("Costs and gaps (the paper's Table 3)", columns)

    for method in filter(labels.__contains__, FULL_LISTS):
        titles = "Distances", "Savings", "Sort", "Merge", "Total"
        columns = [
            Column(title, ".3f", _of(method, name))
            for title, name in zip(titles, [*PHASES, "seconds"])
        ]
        if method != "cwc" and "cwc" in labels:
            speed_up = _ratio(_of("cwc", "seconds"), _of(method, "seconds"))
            columns.append(Column("Speed-up on CWC", ".2f", speed_up))
        yield method, Table(f"Seconds for {labels[method]} (Table 4)", columns)

    if "cwg" in labels:
        listed, removed = _of("cwg", "pairs_listed"), _of("cwg", "pairs_removed")
        columns = [
            Column("Pairs listed", ",.0f", listed),
            Column("Removed by LAPR", ",.0f", removed),
            Column("Left, %", ".1f", _rest(removed, listed)),
        ]
        yield "left", Table("The savings list of CWG (Table 5)", columns)

    if {"cwg", "cwgf"} <= labels.keys():
        times = {METHODS[name]: _of(name, "seconds") for name in ("cwgf", "cwg")}
        columns = [Column(title, ".3f", figure) for title, figure in times.items()]
        columns.append(Column("Saved, %", "z.1f", _rest(times["CWG"], times["CWGf"])))
        yield "lapr", Table("Seconds without and with LAPR (Table 6)", columns)


def _of(method: str, name: str) -> Figure:
    return lambda methods: mean_of(getattr(run, name) for run in methods[method])


def _ratio(part: Figure, whole: Figure) -> Figure:
    def figure(methods: Mapping[str, list[Run]]) -> float | None:
        above, below = part(methods), whole(methods)
        return above / below if above is not None and below else None

    return figure


def _rest(part: Figure, whole: Figure) -> Figure:
    """The percentage of the whole that is not in the part."""
    share = _ratio(part, whole)
    return lambda runs: None if (one := share(runs)) is None else 100 * (1 - one)
