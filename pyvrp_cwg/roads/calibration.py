"""Fits a problem's plane to its roads, so that straight lines say what is near."""

import numpy as np

from pyvrp_cwg.problem.metric import FORBIDDEN, Plane
from pyvrp_cwg.roads.asking import Asker
from pyvrp_cwg.roads.store import Roads

# By which the roads' own coordinates must beat the user's, in rank correlation. Real
# ones are a little worse too, as they know of no rivers, but they are right nearby.
_MARGIN = 0.25


def calibrate(roads: Roads, asker: Asker) -> None:
    """Gives the plane the scale and the speed of the roads between the landmarks.

    If its coordinates do not predict those roads, it gets coordinates that do.
    """
    if roads.fit is not None:
        return
    marks = roads.landmarks
    lengths, times = roads.between(marks, marks, asker)
    both_ways = _both_ways(lengths, lengths.T)
    fit = _correlation(roads.plane.coords[marks], lengths)
    if (
        own_fit := _correlation(_embedded(both_ways, both_ways), lengths)
    ) > fit + _MARGIN:
        into = roads.between(roads.sites, marks, asker)
        out_of = roads.between(marks, roads.sites, asker)
        coords, fit = np.zeros_like(roads.plane.coords), own_fit
        coords[roads.sites] = _embedded(both_ways, _both_ways(into[0], out_of[0].T))
        roads.move_to(Plane(coords), into, out_of)

    straight = _straight(roads.plane.coords[marks])
    usable = (straight > 0) & (lengths > 0) & (lengths < FORBIDDEN)
    if usable.any():
        scale = float(np.median(lengths[usable] / straight[usable]))
        speed = float(np.median(lengths[usable] / np.maximum(times[usable], 0.5)))
        roads.plane = roads.plane._replace(scale=scale, speed=speed)
    roads.fit = fit


def _straight(points: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[:, None] - points, axis=2)


def _both_ways(there: np.ndarray, back: np.ndarray) -> np.ndarray:
    """Returns the shorter way. Where there is none, it is as long as the longest."""
    shorter = np.minimum(there, back).astype(float)
    return np.minimum(shorter, shorter.max(initial=0, where=shorter < FORBIDDEN))


def _embedded(among: np.ndarray, to_landmarks: np.ndarray) -> np.ndarray:
    """Returns points whose straight lines to the landmarks are about so long.

    It is the landmark method of multidimensional scaling, by de Silva and Tenenbaum.
    """
    squares = among**2
    means = squares.mean(axis=0)
    centred = (means + means[:, None] - squares - means.mean()) / 2
    values, vectors = np.linalg.eigh(centred)
    points = np.zeros((len(to_landmarks), 2))
    for axis, (value, vector) in enumerate(zip(values[:-3:-1], vectors.T[::-1])):
        if value > 1e-9 * values[-1]:
            points[:, axis] = (means - to_landmarks**2) @ vector / (2 * np.sqrt(value))
    return points.round(3)


def _correlation(points: np.ndarray, lengths: np.ndarray) -> float:
    """Compares the ranks of straight lines and of roads. It is 1 if they agree."""
    usable = (lengths < FORBIDDEN) & ~np.eye(len(lengths), dtype=bool)
    ranks = [
        np.sort(one[usable]).searchsorted(one[usable])
        for one in (_straight(points), lengths)
    ]
    if not (ranks[0].any() and ranks[1].any()):
        return float(not ranks[1].any())  # where all roads are alike, none can mislead
    return float(np.corrcoef(ranks[0], ranks[1])[0, 1])
