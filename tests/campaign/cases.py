"""What a seed stands for: a model, and the checks that it goes through."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from pyvrp_cwg.problem.shortcuts import SHORTCUTS
from pyvrp_cwg.problem.traits import PYVRP_MODELS, Trait
from tests.campaign import whole
from tests.campaign.drafts import Draft
from tests.campaign.models import EXCLUSIVE, HABITS, model, with_implied
from tests.campaign.shortcuts import CHECKS, TINY

_TINY_MODELS = 6  # for each seed, as they are quick
_ON_EVERY_MODEL = whole.savings, whole.against_pyvrp
_IN_TURN = (
    whole.general_path,
    whole.large_problem,
    whole.from_a_start,
    whole.with_rules,
    whole.with_any_rules,
    whole.through_a_day,
)
RUNS = {name: check.run for name, check in CHECKS.items()} | {
    run.__name__: run for run in _ON_EVERY_MODEL + _IN_TURN
}


class Case(NamedTuple):
    check: str
    draft: Draft
    seed: int

    def run(self, **options):
        return RUNS[self.check](self.draft, np.random.default_rng(self.seed), **options)


def claimed_pairs(shortcut):
    """The pairs of its traits that a model can have, beside those that it needs."""
    check = CHECKS[shortcut]
    needed = check.traits
    for habit in check.habits:
        needed |= HABITS[habit]
    pairs = (one | other for one, other in combinations(SHORTCUTS[shortcut].traits, 2))
    claimed = SHORTCUTS[shortcut].traits
    return [
        pair
        for pair in pairs
        if EXCLUSIVE not in pair | needed and with_implied(pair | needed) in claimed
    ]


def _drawn(rng, size, among, traits, habits=()):
    """With the given traits and habits, and a random choice of others."""
    # A few stops leave little to go wrong, unless many traits come together.
    share = rng.choice([0.3, 0.5] if size <= TINY[1] else [0.05, 0.15, 0.3, 0.6])
    others = [name for name, needs in HABITS.items() if needs in among]
    habits = [*habits, *(name for name in others if rng.random() < 0.05 + share / 4)]
    chosen = traits
    for trait in among:
        if rng.random() < (0.5 if trait in Trait.MATRICES | Trait.LOADS else share):
            chosen |= trait
    if Trait.RESTRICTED_PLANE in traits:
        chosen &= ~Trait.MATRICES
        habits = [name for name in habits if Trait.MATRICES not in HABITS[name]]
    return model(rng, size, chosen, habits)


def shortcut_case(shortcut, pair, seed, repeat=0):
    rng, check = np.random.default_rng([seed, 1, repeat]), CHECKS[shortcut]
    size = rng.integers(check.sizes[0], check.sizes[1] + 1)
    among = SHORTCUTS[shortcut].traits
    draft = _drawn(rng, size, among, pair | check.traits, check.habits)
    return Case(shortcut, draft, seed)


def cases_of(seed):
    """Seeds go through the shortcuts in turn, and through each one's pairs.

    A shortcut gets a model with its own traits. The other checks get one with any.
    """
    turn, index = divmod(seed, len(CHECKS))
    pairs = claimed_pairs(shortcut := [*CHECKS][index])
    repeats = _TINY_MODELS if CHECKS[shortcut].sizes == TINY else 1
    for repeat in range(repeats):
        pair = pairs[(turn * repeats + repeat) % len(pairs)]
        yield shortcut_case(shortcut, pair, seed, repeat)

    rng = np.random.default_rng(seed)
    every = [*combinations(PYVRP_MODELS, 2)]
    one, other = every[seed % len(every)]
    size = rng.choice([rng.integers(3, 13), rng.integers(13, 41)], p=[0.2, 0.8])
    size *= 1 if seed % 25 else 3
    draft = _drawn(rng, size, PYVRP_MODELS, one | other)
    for run in *_ON_EVERY_MODEL, _IN_TURN[rng.integers(len(_IN_TURN))]:
        yield Case(run.__name__, draft, seed)
