"""How a repair that may never succeed is watched."""

from collections.abc import Callable

# Asked between short runs: whether to give up.
GiveUp = Callable[[], bool]

STRIDE = 100  # work between two looks at the routes, at least
