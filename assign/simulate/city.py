"""Venues, and people who move between them."""

from functools import cached_property
from typing import Any

import numpy as np

from assign.columns import Column, identifiers, numbers
from assign.distance import EARTH_KM, km_between, unit_vectors
from assign.entropy import place_entropies, scaled
from assign.errors import InputError

HOUR = 3600
DAY = 24 * HOUR
_LAT, _LON = Column(low=-90, high=90), Column(low=-180, high=180)
_TIME = Column(np.nan, low=-1e11, high=1e11)
_MADE_UP_DAYS = 120


class City:
    """Check-ins in time order, with users and venues renumbered from 0.

    For each check-in: `user`, `venue`, `lat`, `lon` and `time` (Unix seconds; a gap gets a random time).
    For each venue: `venue_lat`, `venue_lon`, `visitors` (distinct) and `entropy` (LE / MaxLE).
    """

    def __init__(self, user: Any, venue: Any, lat: Any, lon: Any, time: Any, name: str = "check-ins") -> None:
        user, venue = identifiers("user", user), identifiers("venue", venue)
        if not len(user):
            raise InputError("A city needs at least one check-in")
        if len(venue) != len(user):
            raise InputError(f"venue must hold one value for each of {len(user)} check-ins")
        time = _dated(_TIME.read("time", time, len(user)))
        order = time.argsort(kind="stable")
        self.name = name
        self.time = time[order]
        self.lat = _LAT.read("lat", lat, len(user))[order]
        self.lon = _LON.read("lon", lon, len(user))[order]
        self.user, _ = _renumber(user[order])
        self.venue, first_visit = _renumber(venue[order])
        self.users, self.venues = int(self.user.max()) + 1, len(first_visit)
        self.venue_lat, self.venue_lon = self.lat[first_visit], self.lon[first_visit]
        entropy, self.visitors = place_entropies(self.venue, self.user, self.venues)
        self.entropy, self.max_entropy = scaled(entropy), float(entropy.max())

    def __len__(self) -> int:
        return len(self.time)

    @classmethod
    def generate(cls, seed: int = 0, *, users: int = 600, venues: int = 3000, width_km: float = 24) -> "City":
        """A made-up city of districts of many sizes, denser towards its middle."""
        rng = np.random.default_rng(seed)
        districts = rng.normal(0, width_km / 5, (40, 2))
        pull = np.exp(-np.hypot(*districts.T) / (width_km / 5))
        district = rng.choice(len(districts), venues, p=pull / pull.sum())
        spread = rng.uniform(0.01, 0.05, len(districts)) * width_km
        north, east = np.degrees(
            (districts[district] + rng.normal(size=(venues, 2)) * spread[district, None]) / EARTH_KM
        ).T
        return cls.around(north, east, seed, users=users, name="a generated city")

    @classmethod
    def around(
        cls, lat: Any, lon: Any, seed: int = 0, *, users: int = 600, name: str = "the given places"
    ) -> "City":
        """Made-up people among real places: each lives at one, works at another, and visits those near."""
        places = numbers("lat", lat).size
        if not places or users < 1:
            raise InputError("A city needs at least one place and one user")
        lat, lon = _LAT.read("lat", lat, places), _LON.read("lon", lon, places)
        rng = np.random.default_rng(seed)
        points, appeal = unit_vectors(lat, lon), rng.lognormal(0, 1, places)
        visits = [_haunts(rng, points, appeal) for _ in range(users)]
        # Every place gets one passer-by as well, so that none is left out of the city.
        venue = np.concatenate([*visits, np.arange(places)])
        user = np.append(
            np.repeat(np.arange(users), [len(v) for v in visits]), rng.integers(users, size=places)
        )
        time = rng.integers(_MADE_UP_DAYS, size=len(venue)) * DAY + rng.normal(14, 4, len(venue)) % 24 * HOUR
        return cls(user, venue, lat[venue], lon[venue], time, name)

    def sample_users(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """`count` users, all different unless the city has too few."""
        return np.resize(rng.permutation(self.users), count)

    def last_checkins(self, users: np.ndarray, time: float) -> np.ndarray:
        """The row of each user's last check-in by `time`, or else their first. Past its end, time loops."""
        rows, keys, starts = self._by_user
        moment = self.time[0] + (time - self.time[0]) % (self.time[-1] - self.time[0] + 1)
        passed = self.time.searchsorted(moment, "right")
        return rows[np.maximum(keys.searchsorted(users * len(self) + passed) - 1, starts[users])]

    @cached_property
    def _by_user(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = self.user.argsort(kind="stable")
        return rows, self.user[rows] * len(self) + rows, self.user[rows].searchsorted(np.arange(self.users))


def _dated(time: np.ndarray) -> np.ndarray:
    gaps = np.isnan(time)
    first, last = (0, _MADE_UP_DAYS * DAY) if gaps.all() else (np.nanmin(time), np.nanmax(time))
    time[gaps] = np.random.default_rng(0).uniform(first, last, gaps.sum())
    return time


def _renumber(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Numbers in order of first appearance, so that how a file spells its ids changes no result."""
    _, first, inverse = np.unique(ids, return_index=True, return_inverse=True)
    return first.argsort().argsort()[inverse], np.sort(first)


def _haunts(rng: np.random.Generator, points: np.ndarray, appeal: np.ndarray) -> np.ndarray:
    km = km_between(points[rng.integers(len(points), size=2), None], points).min(axis=0)
    weight = appeal / (1 + km) ** 3
    favourites = rng.choice(len(points), 40, p=weight / weight.sum())
    return rng.choice(favourites, 10 + int(rng.exponential(80)))
