"""Latitudes and longitudes as points on a plane, in metres."""

import warnings

import numpy as np

from pyvrp_cwg.exceptions import SeedWarning

EARTH_RADIUS = 6_371_008.8  # the mean, in metres
_ACCURATE, _USELESS = 0.005, 0.1  # errors in a distance
_FAULTY_ROW = (
    "Row {} of coords has {}. With geographic=True, each row is (latitude, longitude)."
)


def projected(degrees: np.ndarray, fault: str = _FAULTY_ROW) -> np.ndarray:
    """The azimuthal equidistant projection about the middle of the points.

    At an angle c from there it stretches distances by c / sin(c) at most. ``fault``
    is the error for a row and its wrong value.
    """
    for axis, name, limit in (0, "latitude", 90), (1, "longitude", 360):
        if (faulty := np.abs(degrees[:, axis]) > limit).any():
            row = int(faulty.argmax())
            value = f"{name} {degrees[row, axis]}, beyond {limit} degrees"
            raise ValueError(fault.format(row, value))
    latitude, longitude = np.radians(degrees.astype(float)).T
    across = np.cos(latitude)
    points = np.column_stack(
        [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    )
    middle = points.min(axis=0) + points.max(axis=0)
    frame = np.linalg.svd(middle[None])[2]  # the middle, and two axes square to it
    local = points @ frame.T
    sines = np.hypot(local[:, 1], local[:, 2])
    angles = np.arctan2(sines, local[:, 0] * np.copysign(1, frame[0] @ middle))

    error = 1 / max(float(np.sinc(angles.max() / np.pi)), 1e-9) - 1
    if error > _ACCURATE:
        radius = angles.max() * EARTH_RADIUS / 1000
        reach = f"The points lie up to {radius:,.0f} km from their middle"
        advice = (
            "Give PyVRP a matrix of great-circle distances, and use Problem.from_data."
        )
        if error > _USELESS:
            raise ValueError(f"{reach}, too far for geographic=True. {advice}")
        cause = f"{reach}, so distances may be {error:.1%} too long. {advice}"
        warnings.warn(cause, SeedWarning, stacklevel=3)
    return local[:, 1:] * (EARTH_RADIUS * angles / np.maximum(sines, 1e-300))[:, None]


def great_circle(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Returns the metres between points, each a longitude and a latitude in degrees."""
    (x, y), (other_x, other_y) = np.radians(one).T, np.radians(other).T
    across = np.cos(y) * np.cos(other_y) * np.sin((x - other_x) / 2) ** 2
    haversine = np.minimum(np.sin((y - other_y) / 2) ** 2 + across, 1)
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine))
