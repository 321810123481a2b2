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


def km_to_line(start: np.ndarray, end: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Kilometres from points to the shortest way between two ends, which may be the same. All broadcast."""
    normal = _cross(start, end - start)
    size = np.sqrt(np.vecdot(normal, normal))
    beside = (np.vecdot(_cross(normal, start), points) > 0) & (np.vecdot(_cross(end, normal), points) > 0)
    across = np.abs(np.vecdot(normal, points - start)) / np.maximum(size, 1e-300)
    to_an_end = np.minimum(km_between(start, points), km_between(end, points))
    return np.where(beside, np.minimum(EARTH_KM * np.arcsin(np.minimum(across, 1)), to_an_end), to_an_end)


def _cross(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Several times as fast as `np.cross` on a few rows."""
    return one[..., [1, 2, 0]] * other[..., [2, 0, 1]] - one[..., [2, 0, 1]] * other[..., [1, 2, 0]]


def great_circle_km(lat: ArrayLike, lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike) -> np.ndarray:
    """Kilometres between positions in degrees. The arguments broadcast."""
    return km_between(unit_vectors(lat, lon), unit_vectors(to_lat, to_lon))
