"""How simulated volunteers decide. No policy sees any of this."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from assign.distance import great_circle_km
from assign.simulate.city import City

CATEGORIES = 4


@dataclass(frozen=True)
class Situation:
    """One task, as it looks to every volunteer."""

    km: np.ndarray
    recent_offers: np.ndarray
    venue: int
    hour: float
    category: int
    #: The share of the run's tasks that came before this one.
    progress: float


class World(ABC):
    VOLUNTEERS = 200
    DAILY_LIMIT = 3

    def __init__(
        self, rng: np.random.Generator, city: City, users: np.ndarray, settings: Mapping[str, Any]
    ) -> None:
        self.city = city
        self.users = users
        self.settings = settings
        self.draw(rng, len(users))

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> None:
        """Give each volunteer their habits."""

    @abstractmethod
    def logit(self, situation: Situation) -> np.ndarray:
        """The log-odds that each volunteer would finish the task."""

    def present(self, progress: float) -> np.ndarray | bool:
        """Who is a volunteer at this point of the run."""
        return True


class Paper(World):
    """Equation 1 of ul Hassan and Curry 2015. Nobody tires."""

    VOLUNTEERS = 50
    DAILY_LIMIT = 1_000_000

    def draw(self, rng: np.random.Generator, count: int) -> None:
        self.per_km = rng.normal(self.settings["mu_d"], self.settings["sigma_d"], count)
        self.per_visitor = rng.normal(self.settings["mu_e"], self.settings["sigma_e"], count)

    def logit(self, situation: Situation) -> np.ndarray:
        return self.per_km * situation.km + self.per_visitor * self.city.visitors[situation.venue]


class Street(World):
    """Everybody minds distance, likes a busy place a little, and tires of offers."""

    def draw(self, rng: np.random.Generator, count: int) -> None:
        self.keenness = rng.normal(0, 1.5, count)
        self.per_km = rng.lognormal(np.log(0.6), 0.5, count)

    def logit(self, situation: Situation) -> np.ndarray:
        appeal = 0.3 * np.log(self.city.visitors[situation.venue])
        return self.keenness - self.per_km * situation.km + appeal - 0.4 * situation.recent_offers


class Cliff(World):
    """Distance is nothing up to a personal limit and everything past it. Busy places put people off."""

    def draw(self, rng: np.random.Generator, count: int) -> None:
        self.keenness = rng.uniform(-2, 2, count)
        self.limit_km = rng.lognormal(np.log(2.5), 0.7, count)

    def logit(self, situation: Situation) -> np.ndarray:
        return np.where(situation.km < self.limit_km, self.keenness - self.city.entropy[situation.venue], -6)


class Picky(World):
    """Each is free for ten hours of the day and cares for about half of the categories."""

    def draw(self, rng: np.random.Generator, count: int) -> None:
        self.free_from = rng.uniform(0, 24, count)
        self.likes = rng.random((CATEGORIES, count)) < 0.5

    def logit(self, situation: Situation) -> np.ndarray:
        free = (situation.hour - self.free_from) % 24 < 10
        return -3 + 3 * free + 2.5 * self.likes[situation.category] - 1.2 * np.sqrt(situation.km)


class Fickle(World):
    """Once in the run, each at a different time, the keen lose interest and the idle take it up."""

    def draw(self, rng: np.random.Generator, count: int) -> None:
        self.keenness = rng.choice([-2.0, 2.0], count)
        self.turns_at = rng.uniform(0.2, 0.8, count)

    def logit(self, situation: Situation) -> np.ndarray:
        keenness = np.where(situation.progress < self.turns_at, self.keenness, -self.keenness)
        return keenness - 1.2 * np.log1p(situation.km) - 0.2 * situation.recent_offers


class Dormant(World):
    """Five in six never answer. The rest drive, and an offer makes them keener for the next."""

    def draw(self, rng: np.random.Generator, count: int) -> None:
        self.keenness = np.where(rng.random(count) < 1 / 6, rng.normal(0, 0.7, count), -8)

    def logit(self, situation: Situation) -> np.ndarray:
        return self.keenness - 0.08 * situation.km + 0.2 * situation.recent_offers


class Homebody(World):
    """People help near the venue they visit most, wherever they were last seen."""

    def draw(self, rng: np.random.Generator, count: int) -> None:
        self.keenness = rng.logistic(1, 0.5, count)
        self.home = [np.bincount(self.city.venue[self.city.user == user]).argmax() for user in self.users]

    def logit(self, situation: Situation) -> np.ndarray:
        lat, lon = self.city.venue_lat, self.city.venue_lon
        km = great_circle_km(lat[self.home], lon[self.home], lat[situation.venue], lon[situation.venue])
        return self.keenness - 0.8 * km


class Turnover(World):
    """People keep joining, walk everywhere, burn out fast, and leave after a third of the run."""

    VOLUNTEERS = 600

    def draw(self, rng: np.random.Generator, count: int) -> None:
        self.keenness = rng.normal(1.5, 1, count)
        self.joins_at = rng.uniform(-1 / 3, 1, count)

    def logit(self, situation: Situation) -> np.ndarray:
        return self.keenness - 1.5 * situation.km - situation.recent_offers

    def present(self, progress: float) -> np.ndarray:
        return (self.joins_at <= progress) & (progress < self.joins_at + 1 / 3)


WORLDS: dict[str, type[World]] = {
    world.__name__.lower(): world
    for world in (Paper, Street, Cliff, Picky, Fickle, Dormant, Homebody, Turnover)
}
