"""Region entropy (To et al. 2016, equation 3): location entropy over all the visits inside a circle."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from assign.columns import Column, identifiers
from assign.distance import unit_vectors
from assign.neighbours import within
from assign.tables import Tasks

#: Circles are taken a few at a time, so that no step holds more pairs than this.
_MOST_PAIRS = 2_000_000


def region_entropy(tasks: Tasks, visitor: Any, lat: Any, lon: Any) -> np.ndarray:
    """The entropy in nats of each task's circle, from one `visitor`, `lat` and `lon` for each visit."""
    people, person = np.unique(identifiers("visitor", visitor), return_inverse=True)
    lat = Column(low=-90, high=90).read("lat", lat, len(person))
    lon = Column(low=-180, high=180).read("lon", lon, len(person))
    entropy = np.zeros(len(tasks))
    if not len(person):
        return entropy
    places, place = np.unique(lat + 1j * lon, return_inverse=True)
    points = unit_vectors(places.real, places.imag)
    visits = csr_array((np.ones(len(person)), (place, person)), shape=(len(places), len(people)))
    step = max(1, _MOST_PAIRS // max(visits.shape))
    for start in range(0, len(tasks), step):
        part = slice(start, start + step)
        circle, point, _ = within(tasks.xyz[part], tasks.radius_km[part], points)
        holds = csr_array((np.ones(len(point)), (circle, point)), shape=(len(entropy[part]), len(places)))
        entropy[part] = _row_entropies(holds @ visits)
    return entropy


def _row_entropies(counts: csr_array) -> np.ndarray:
    rows = counts.shape[0]
    row = np.repeat(np.arange(rows), np.diff(counts.indptr))
    shares = counts.data / np.bincount(row, counts.data, rows)[row]
    return np.abs(np.bincount(row, shares * np.log(shares), rows))
