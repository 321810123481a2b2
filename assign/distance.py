"""Great-circle distance, by way of points on the unit sphere, where no meridian or pole is special."""

import numpy as np
from numpy.typing import ArrayLike

EARTH_KM = 6371.0088


def unit_vectors(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """Degrees to points on the unit sphere, with x, y and z along the last axis."""
    north, east = np.radians(lat), np.radians(lon)
    ring = np.cos(north)
    points = np.empty((*np.broadcast(north, east).shape, 3))
    points[..., 0] = ring * np.cos(east)
    points[..., 1] = ring * np.sin(east)
    points[..., 2] = np.sin(north)
    return points


def chord_to_km(chord: ArrayLike) -> np.ndarray:
    return 2 * EARTH_KM * np.arcsin(np.minimum(np.multiply(chord, 0.5), 1))


def km_to_chord(km: ArrayLike) -> np.ndarray:
    return 2 * np.sin(np.minimum(np.divide(km, 2 * EARTH_KM), np.pi / 2))


def km_between(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Kilometres between unit vectors. The two arrays broadcast."""
    gap = points - others
    return chord_to_km(np.sqrt(np.einsum("...i,...i->...", gap, gap)))


def great_circle_km(lat: ArrayLike, lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike) -> np.ndarray:
    """Kilometres between positions in degrees. The arguments broadcast."""
    return km_between(unit_vectors(lat, lon), unit_vectors(to_lat, to_lon))
