"""The people of a season: where they live, when they are free, and how they answer. No policy sees this."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from assign import week
from assign.distance import EARTH_KM, great_circle_km, km_to_line, unit_vectors
from assign.rules import Need, Trip
from assign.simulate.city import DAY, HOUR, City
from assign.week import Moment

#: Seasons start on this Monday at midnight, and their clocks show UTC.
START = 1_704_067_200
MINUTE = 60
#: The chance that somebody who is busy looks at an offer all the same.
LOOKS_WHEN_BUSY = 0.15
#: The mean minutes until an offer is read: in a chat, and by a slow channel. Then until the work is done.
QUICK_READ, SLOW_READ, WORK = 8, 120, 60
WEEKDAYS, WEEKEND, EVERY_DAY = range(5), (5, 6), range(7)


def moment_at(seconds: float) -> Moment:
    days, rest = divmod(seconds - START, DAY)
    return Moment(int(days % 7), rest // MINUTE / 60)


class Journey(NamedTuple):
    """When somebody travels between home and work, in the terms of `week.trip_hours`."""

    days: str
    leaves_at: int
    returns_at: int | None


class Habit(NamedTuple):
    """The hours of the week in which somebody is free. Those of their journey are free too."""

    hours: set[int]
    journey: Journey | None = None


class Reply(NamedTuple):
    #: None: they never answer.
    at: float | None
    accepts: bool
    work_seconds: float
    km: float


def hours(days: Iterable[int], start: int = 0, stop: int = 24) -> set[int]:
    return {24 * int(day) + hour for day in days for hour in range(start, stop)}


class Town(ABC):
    """A run's people and flags. Luck belongs to a pair of them, so every policy gets the same answers."""

    #: After each offer that they do not take, the chance that somebody stops reading for good.
    LEAVING = 0.03
    KEENNESS = 0.0

    def __init__(self, rng: np.random.Generator, city: City, settings: Mapping[str, Any]) -> None:
        count = settings["volunteers"]
        #: By volunteer, the latitude and longitude of home and of work, as the site knows them.
        self.ends = np.array([_home_and_work(city, user) for user in city.sample_users(rng, count)])
        self.habits = [self.habit(rng) for _ in range(count)]
        self.tells, self.is_slow = rng.random((2, count)) < [[settings["tell"]], [settings["slow"]]]
        self.keenness = rng.normal(self.KEENNESS, 1.5, count)
        self.per_km = rng.lognormal(np.log(0.6), 0.5, count)
        self.is_reading = np.ones(count, bool)
        self._luck = int(rng.integers(2**62))
        self._draw_flags(rng, city, settings)
        self._home, self._work = _somewhere_near(rng, self.ends.reshape(count, 2, 2), settings["blur_km"])
        self._free, self._travelling = np.zeros((2, count, week.HOURS_IN_WEEK), bool)
        for row, (free, journey) in enumerate(self.habits):
            travelling = week.hours_in(week.trip_hours(*journey)) if journey else set()
            self._travelling[row, list(travelling)] = self._free[row, list(free | travelling)] = True

    @abstractmethod
    def habit(self, rng: np.random.Generator) -> Habit:
        """One person's week."""

    def logit(self, who: Any, km: np.ndarray, load: Any) -> np.ndarray:
        """The log-odds that somebody who looks at an offer finishes it."""
        return self.keenness[who] - self.per_km[who] * km - 0.4 * load

    def need(self, task: int, deadline: float, asked: int) -> Need:
        place = self.lat[task], self.lon[task], self.entropy[task]
        return Need(task, *place, deadline, campaign=0, category=0, places=1, asked=asked)

    def told_hours(self, who: int) -> str:
        return week.written(np.flatnonzero(self._free[who])) if self.tells[who] else week.ANY_TIME

    def told_trip(self, who: int) -> Trip | None:
        lat, lon, to_lat, to_lon = self.ends[who]
        journey = self.habits[who].journey
        if self.tells[who] and journey and (lat, lon) != (to_lat, to_lon):
            return Trip(lat, lon, to_lat, to_lon, week.trip_hours(*journey))
        return None

    def chance(self, task: int, who: Any, now: float, load: Any) -> np.ndarray:
        """That an offer which is read at once is finished."""
        hour = moment_at(now).hour_of_week
        looks = self.is_reading[who] * np.where(self._free[who, hour], 1, LOOKS_WHEN_BUSY)
        return looks * expit(self.logit(who, self._km(task, who, hour), load))

    def reply(self, task: int, who: int, now: float, load: int) -> Reply:
        """Half of those who look at an offer and will not take it say so. The rest stay silent."""
        dice = np.random.default_rng([self._luck, task, who])
        (looks, takes, declines, leaves), (delay, work) = dice.random(4), dice.exponential(size=2)
        read_at = now + MINUTE * np.ceil(delay * (SLOW_READ if self.is_slow[who] else QUICK_READ))
        hour = moment_at(read_at if self.is_slow[who] else now).hour_of_week
        if self.is_slow[who] and looks >= LOOKS_WHEN_BUSY:  # An email waits until they are free.
            read_at = self.next_free(who, read_at)
            hour = moment_at(read_at).hour_of_week
        km = self._km(task, who, hour)
        is_seen = self.is_reading[who] and (self._free[who, hour] or looks < LOOKS_WHEN_BUSY)
        accepts = bool(is_seen and takes < expit(self.logit(who, km, load)))
        if not accepts and leaves < self.LEAVING:
            self.is_reading[who] = False
        answers = accepts or (is_seen and declines < 0.5)
        return Reply(read_at if answers else None, accepts, MINUTE * np.ceil(work * WORK), float(km))

    def next_free(self, who: int, seconds: float) -> float:
        wait = int(np.roll(self._free[who], -moment_at(seconds).hour_of_week).argmax())
        return (seconds // HOUR + wait) * HOUR if wait else seconds

    def _km(self, task: int, who: Any, hour: int) -> np.ndarray:
        home = self._home[who]
        end = np.where(self._travelling[who, hour, None], self._work[who], home)
        return km_to_line(home, end, self.places[task])

    def _draw_flags(self, rng: np.random.Generator, city: City, settings: Mapping[str, Any]) -> None:
        """At venues, between 8 and 20 o'clock."""
        days = 7 * settings["weeks"]
        count = max(round(days * settings["tasks_a_day"]), 1)
        minutes = np.arange(count) * days // count * 24 * 60 + rng.integers(8 * 60, 20 * 60, count)
        self.flagged_at = START + np.sort(minutes) * float(MINUTE)
        venue = rng.integers(city.venues, size=count)
        self.lat, self.lon, self.entropy = city.venue_lat[venue], city.venue_lon[venue], city.entropy[venue]
        self.places = unit_vectors(self.lat, self.lon)


def _home_and_work(city: City, user: int) -> tuple[float, float, float, float]:
    """Their most visited venue, and the most visited one over 1 km from it. With none, they work at home."""
    venues, visits = np.unique(city.venue[city.user == user], return_counts=True)
    venues = venues[np.argsort(-visits, kind="stable")]
    lat, lon = city.venue_lat[venues], city.venue_lon[venues]
    work = (great_circle_km(lat[0], lon[0], lat, lon) > 1).argmax()
    return lat[0], lon[0], lat[work], lon[work]


def _somewhere_near(rng: np.random.Generator, ends: np.ndarray, km: float) -> np.ndarray:
    """Where people really live and work, as unit vectors. A site knows only the neighbourhood."""
    lat, lon = ends.T
    degrees = np.degrees(km * np.sqrt(rng.random(lat.shape)) / EARTH_KM)
    bearing = rng.uniform(0, 2 * np.pi, lat.shape)
    east = degrees * np.sin(bearing) / np.maximum(np.cos(np.radians(lat)), 0.01)
    return unit_vectors(lat + degrees * np.cos(bearing), lon + east)


class Commuters(Town):
    """Half are free while commuting and at weekends, a quarter by day, and a quarter only at weekends."""

    def habit(self, rng: np.random.Generator) -> Habit:
        commuter = Habit(hours(WEEKEND), Journey("01234", 8, 18))
        return [commuter, commuter, Habit(hours(EVERY_DAY, 10, 16)), Habit(hours(WEEKEND))][rng.integers(4)]


class Idle(Commuters):
    """The same people on the same journeys, but everybody is always free and nobody leaves."""

    LEAVING = 0

    def habit(self, rng: np.random.Generator) -> Habit:
        return Habit(hours(EVERY_DAY), super().habit(rng).journey)


class Regulars(Town):
    """Each keeps one part of the day free, most often the evening, on three to five days of their own."""

    def habit(self, rng: np.random.Generator) -> Habit:
        start, stop = [(8, 12), (12, 17), (17, 22), (17, 22)][rng.integers(4)]
        return Habit(hours(rng.permutation(7)[: rng.integers(3, 6)], start, stop))


class Wary(Commuters):
    """Commuters who seldom say yes, and are twice as quick to leave."""

    LEAVING = 0.06
    KEENNESS = -1.2


class Shifts(Town):
    """People work early or late shifts, and rest on Friday and Saturday. Distance puts them off abruptly.

    No constant of any policy is tuned on this town, so that it stays a fair test.
    """

    LEAVING = 0.04

    def habit(self, rng: np.random.Generator) -> Habit:
        working = (6, 0, 1, 2, 3)
        rest = hours((4, 5), 11, 21) if rng.random() < 0.6 else set()
        if rng.random() < 0.5:
            return Habit(rest | hours(working, 15, 21), Journey("01236", 14, None))
        return Habit(rest | hours(working, 8, 12), Journey("01236", 13, None))

    def logit(self, who: Any, km: np.ndarray, load: Any) -> np.ndarray:
        return self.keenness[who] - 2.5 * expit(4 * (km - 0.8 / self.per_km[who])) - 0.6 * load


TOWNS: dict[str, type[Town]] = {
    town.__name__.lower(): town for town in (Commuters, Idle, Regulars, Wary, Shifts)
}
