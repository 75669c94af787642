"""The assignment problem, for sparse gains and columns that take several rows.

It is solved by shortest augmenting paths with a price on each column. SciPy has the
dense kind, but would be a large dependency for these few lines.
"""

from collections.abc import Mapping, Sequence
from heapq import heappop, heappush

NONE = -1


def best_assignment(
    gains: Sequence[Mapping[int, float]], room: Sequence[int]
) -> list[int]:
    """A column for each row, or ``NONE``, so that the gains add up to the most.

    ``gains`` has the columns that each row may go to, and ``room`` is by column.
    """
    columns, prices = [NONE] * len(gains), [0.0] * len(room)
    members: list[set[int]] = [set() for _ in room]
    for new in range(len(gains)):
        # What it loses to move a row to a column, and whether that column is full.
        heap: list[tuple[float, bool, int, int]] = []
        reached: dict[int, tuple[float, int]] = {}
        movers, loss, column, is_full = [new], 0.0, NONE, True
        while is_full:
            for row in movers:
                base = loss + (gains[row][column] - prices[column] if reached else 0)
                heappush(heap, (base, False, NONE, row))
                for other, gain in gains[row].items():
                    if other not in reached:
                        is_taken = len(members[other]) >= room[other]
                        heappush(
                            heap, (base - gain + prices[other], is_taken, other, row)
                        )
            while (entry := heappop(heap))[2] in reached:
                pass
            loss, is_full, column, row = entry
            reached[column] = loss, row
            movers = sorted(members[column]) if is_full else []

        for other, (own_loss, _) in reached.items():
            if other != NONE:
                prices[other] += loss - own_loss
        while True:  # each row on the path moves up into the place that was made
            row = reached[column][1]
            if column != NONE:
                members[column].add(row)
            columns[row], column = column, columns[row]
            if row == new:
                break
            members[column].remove(row)
    return columns
