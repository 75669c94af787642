"""Gaps and times of the search on a fixed suite, paired by seed, on one thread each.

The baseline is another installed version (--against), PyVRP alone (--against pyvrp,
with --seconds), or else this version with its usual settings.
"""

import argparse
import json
from collections import defaultdict

import pyvrp_cwg.refine  # noqa: F401, as it makes the settings
from benchmarks.common import Skipped, show
from benchmarks.yardstick.mechanisms import MECHANISMS
from benchmarks.yardstick.report import pairs_of, show_moves, show_pairs
from benchmarks.yardstick.running import Contender, Race, run_races
from benchmarks.yardstick.suite import BEST_FOUND, FAMILIES, cases_of
from pyvrp_cwg.harness.environment import hardware, versions
from pyvrp_cwg.refine.tuning import all_settings, overridden

SEEDS = {1: 4, 5: 1}  # by effort
QUICK_SEEDS = 4


def parse(arguments):
    parser = argparse.ArgumentParser(
        "python -m benchmarks.yardstick", description=__doc__
    )
    add = parser.add_argument
    add("families", nargs="*", help="a quick run of these, at effort 1 (default: all)")
    add("--against", metavar="PYTHON", help="the interpreter that has the baseline")
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE[,...]",
        help="a contender with these settings",
    )
    add(
        "--off",
        action="append",
        default=[],
        choices=MECHANISMS,
        metavar="MECHANISM",
        help="a contender without it",
    )
    add(
        "--worth",
        action="store_true",
        help="switch each mechanism, or each of --off, off where it applies",
    )
    add("--moves", action="store_true", help="report what each move costs and gains")
    add("--effort", type=float)
    add("--default-effort", action="store_true", help="each version's own")
    add("--seconds", type=float, help="run `solve` for so long, in place of an effort")
    add("--seeds", type=int)
    add("--first-seed", type=int, default=0)
    add("--only", default="", metavar="TEXT", help="cases with this in their name")
    add("--by-case", action="store_true", help="a row for each case")
    add("--processes", type=int, default=2, help="runs at a time")
    add("--list", action="store_true", help="show families, mechanisms and settings")
    add("--record", action="store_true", help="keep cheaper plans' costs as references")
    options = parser.parse_args(arguments)
    try:
        options.contenders = _contenders(options)
    except ValueError as error:
        parser.error(str(error))
    return options


def _without(name, label):
    return Contender(label, MECHANISMS[name].settings, MECHANISMS[name].shortcuts)


def _contenders(options):
    """The baseline first."""
    changed = [_without(name, f"without {name}") for name in options.off]
    for text in options.set:
        items = (item.partition("=") for item in text.split(","))
        changed.append(
            Contender(text, {name: float(value) for name, _, value in items})
        )
    for one in changed:
        with overridden(one.overrides):  # which checks them
            pass
    ours = Contender("this version")
    if options.against == "pyvrp":
        if options.seconds is None:
            raise ValueError("--against pyvrp needs --seconds.")
        return [Contender("PyVRP alone", alone=True), *(changed or [ours])]
    if options.against:
        return [
            Contender("the other version", python=options.against),
            *(changed or [ours]),
        ]
    return [ours, *changed]


def _cases(families, options):
    for family in families:
        try:
            cases = [one for one in cases_of(family) if options.only in one.name]
        except Skipped as reason:
            print(f"Skipped {family}: {reason}")
            continue
        for case in cases:
            if case.rules and options.against == "pyvrp":
                print(f"Skipped {case.key}: PyVRP has no rules.")
            elif case.reference or options.record:
                yield case
            else:
                print(f"Skipped {case.key}: it has no reference cost. Use --record.")


def _seeds(options, usual):
    return range(options.first_seed, options.first_seed + (options.seeds or usual))


def compare(options, cases, effort, seeds):
    base, *others = contenders = options.contenders
    races = [Race(case, contenders, seeds, effort, options.seconds) for case in cases]
    results = list(run_races(races, options.processes))
    if options.record:
        return _record(results)
    work = f"effort {effort:g}" if effort else "the default effort"
    work = f"{options.seconds:g} s" if options.seconds else work
    for index, one in enumerate(others or [base], bool(others)):
        groups = defaultdict(list)
        for race, runs in results:
            name = race.case.key if options.by_case else race.case.family
            groups[name] += pairs_of(race.case, runs[0], runs[index])
        groups["All"] = [pair for pairs in groups.values() for pair in pairs]
        show_pairs(f"At {work}: {one.label}, against {base.label}", "Family", groups)


def worth(options):
    """Mechanisms that apply to a case at the same effort share its baseline."""
    wanted, groups = defaultdict(list), {name: [] for name in options.off or MECHANISMS}
    for name in groups:
        mechanism = MECHANISMS[name]
        for family in options.families or mechanism.families.split():
            effort = options.effort or mechanism.effort
            wanted[family, effort].append(_without(name, name))
    races = [
        Race(
            case,
            [Contender("with"), *others],
            _seeds(options, 6 if effort < 2 else 2),
            effort,
        )
        for (family, effort), others in wanted.items()
        for case in _cases([family], options)
    ]
    races = _without_idle_shortcuts(races, options)
    for race, runs in run_races(races, options.processes):
        for one, own in zip(race.contenders[1:], runs[1:]):
            if _has_acted(runs[0], own):
                key = f"{one.label}, {race.case.key}" if options.by_case else one.label
                groups.setdefault(key, []).extend(pairs_of(race.case, runs[0], own))
    show_pairs(
        "Each mechanism off, against on",
        "Mechanism",
        {name: pairs for name, pairs in sorted(groups.items()) if pairs},
    )


def _has_acted(base, runs):
    return any(a[:3] != b[:3] for a, b in zip(base, runs))


def _without_idle_shortcuts(races, options):
    """A shortcut applies to few of the cases, and a very short run shows which."""
    probes = [
        race._replace(
            contenders=[one for one in race.contenders if not one.overrides],
            seeds=range(1),
            effort=0.03,
        )
        for race in races
    ]
    for race, (probe, runs) in zip(races, list(run_races(probes, options.processes))):
        idle = [
            one
            for one, own in zip(probe.contenders[1:], runs[1:])
            if not _has_acted(runs[0], own)
        ]
        if len(kept := [one for one in race.contenders if one not in idle]) > 1:
            yield race._replace(contenders=kept)


def moves(options, cases):
    counting = [options.contenders[-1]._replace(counts_moves=True)]
    races = [
        Race(case, counting, _seeds(options, 2), options.effort or 1) for case in cases
    ]
    by_family = defaultdict(list)
    for race, (runs,) in run_races(races, options.processes):
        by_family[race.case.family] += runs
    for family, runs in by_family.items():
        show_moves(f"Moves on {family}", runs)


def _record(results):
    found = json.loads(BEST_FOUND.read_text())
    for race, runs in results:
        for run in (run for own in runs for run in own if run.feasible):
            known = [race.case.reference, found.get(race.case.key)]
            if all(cost is None or run.cost < cost for cost in known):
                found[race.case.key] = run.cost
    BEST_FOUND.write_text(json.dumps(found, indent=0, sort_keys=True) + "\n")


def main(arguments=None):
    options = parse(arguments)
    if options.list:
        print("Families:", *FAMILIES, "\nMechanisms:", *MECHANISMS)
        return show("Settings", ["Name", "Value"], [*map(list, all_settings().items())])
    print(f"{hardware()}\n{versions()}")
    if options.worth:
        return worth(options)
    cases = list(_cases(options.families or FAMILIES, options))
    if not cases:
        raise SystemExit("There is no case to run.")
    if options.moves:
        return moves(options, cases)
    if options.default_effort:
        return compare(options, cases, None, _seeds(options, QUICK_SEEDS))
    quick = options.families or options.effort or options.seconds
    for effort, count in (
        {options.effort or 1: QUICK_SEEDS} if quick else SEEDS
    ).items():
        compare(options, cases, effort, _seeds(options, count))


if __name__ == "__main__":
    main()
