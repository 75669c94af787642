from dataclasses import dataclass
from fractions import Fraction

from pyvrp_cwg.problem.checks import check_amount, check_count

_SHAPE_STEP, _LARGEST_SHAPE = 0.2, 2.0


@dataclass(frozen=True)
class SavingsParams:
    """Settings of the savings pipeline. Only ``shape`` can change the routes.

    Parameters
    ----------
    shape
        The weight on d(i, j) in ``d(i, depot) + d(depot, j) - shape * d(i, j)``,
        from 0 to 10. It is exact to three decimals. With an ``effort`` above 0, larger
        weights are tried too.
    lapr
        Whether to drop the pairs of dead route ends from the band being merged:
        the look-ahead parallel reduction of Guerriero and Saccomanno.
    tabu_size
        How many clients die between two reductions.
    band_size
        The most pairs that one band holds. By default the device chooses.
    block_size
        The side of a CUDA thread block, from 1 to 32.
    full_list
        Whether one band holds every pair, as in the paper. This takes quadratic
        time and memory, and overrides ``band_size``.
    """

    shape: float = 1.0
    lapr: bool = True
    tabu_size: int = 1000
    band_size: int | None = None
    block_size: int = 16
    full_list: bool = False

    def __post_init__(self) -> None:
        check_amount("shape", self.shape, 10)
        check_count("tabu_size", self.tabu_size, 1)
        check_count("block_size", self.block_size, 1, 32)
        if self.band_size is not None:
            check_count("band_size", self.band_size, 1)
        for name in ("lapr", "full_list"):
            if (value := getattr(self, name)) not in (True, False):
                raise ValueError(f"{name} must be True or False, not {value!r}.")


def shapes_from(shape: float) -> list[float]:
    """The larger shapes to try. Long routes come out far better with those."""
    shapes = [round(shape + _SHAPE_STEP, 3)]
    while shapes[-1] <= _LARGEST_SHAPE:
        shapes.append(round(shapes[-1] + _SHAPE_STEP, 3))
    return shapes[:-1]


def integer_weights(shape: float) -> tuple[int, int]:
    """Weights on the depot legs and on the link, so that savings stay integers."""
    ratio = Fraction(float(shape)).limit_denominator(1000)
    return ratio.denominator, ratio.numerator
