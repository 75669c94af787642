"""Makes the calls that arrive on standard input, with the installed version."""

import json
import sys
import warnings
from pathlib import Path
from time import perf_counter

sys.path.append(str(Path(__file__).parents[2]))  # last, so that the installed one wins

from benchmarks.wide.calls import CALLS

_WARM_UP = 60  # stops, so that no timed call loads a kernel


def answer(name, size, seed, is_first):
    maker = CALLS[name][0]
    try:
        if is_first:
            maker(seed, _WARM_UP)()
        call, began = maker(seed, size), perf_counter()
        cost = call()
    except AttributeError:  # of a call that this version lacks
        return None
    return perf_counter() - began, cost and float(cost)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        print(json.dumps(answer(*json.loads(line))), flush=True)
