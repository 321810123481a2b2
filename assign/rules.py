"""The rules of asking that hold whatever the policy.

The platform and the season simulator both run this code. Each describes its volunteers in a `Roster` and its
tasks as `Need`s, and from those this module builds the tables that a policy sees. See docs/asking.md.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from assign import week
from assign.tables import Offers, Tasks, Volunteers
from assign.week import Moment

HOUR = 3600
#: A volunteer gets only a part of their day's offers within this many seconds.
SPACING = 3 * HOUR
#: A task is fresh for this long, unless it has had to wait. After that it is part of the backlog.
FRESH_FOR = HOUR
#: How often a task that waits is put to its policy again. Quiet and free hours end on a quarter hour.
LOOK_EVERY = HOUR // 4
#: What due tasks are sorted by. The backlog rotates, since a task that has had a wave falls behind the rest.
TURN = ("in_backlog", "waves", "id")
#: The most tasks that are put to a policy at once.
BATCH = 50
#: A task that this many people in a row have not taken is left to staff.
MOST_IN_A_ROW = 10
#: Somebody who has left this many offers in a row unanswered is asked what they want, and then left alone.
MOST_IGNORED = 5
#: Once they have said what they want, they are taken at their word for this long.
REST_ASKED_EVERY = 30 * 24 * HOUR
#: By a slow channel, such as email, silence counts as a no only once it has lasted this long.
SLOW_SILENCE = 7 * 24 * HOUR


class Load(NamedTuple):
    """A volunteer's recent offers. Each is a number, or a column of them."""

    #: In the last 24 hours.
    today: Any = 0
    #: Within SPACING, and those among them that were not accepted.
    lately: Any = 0
    untaken: Any = 0


def left_today(offers_per_day: Any, load: Load) -> Any:
    return offers_per_day - load.today


def capacity(offers_per_day: Any, load: Load, *, is_fresh: bool) -> Any:
    """How many more offers a volunteer may get now.

    Within SPACING, fresh tasks may use just over half of the daily limit, and the backlog a sixth. The
    backlog also leaves the last third of the limit to fresh tasks.
    """
    if is_fresh:
        room = np.minimum(left_today(offers_per_day, load), offers_per_day // 2 + 1 - load.untaken)
    else:
        kept_back = (offers_per_day + 1) // 3
        room = np.minimum(left_today(offers_per_day, load) - kept_back, -(-offers_per_day // 6) - load.lately)
    return np.maximum(room, 0)


class Trip(NamedTuple):
    lat: float
    lon: float
    to_lat: float
    to_lon: float
    #: When it brings offers, as `week` writes it.
    hours: str


@dataclass
class Roster:
    """Volunteers, as columns."""

    id: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    radius_km: np.ndarray
    reputation: np.ndarray
    offers_per_day: np.ndarray
    quiet_from: np.ndarray
    quiet_until: np.ndarray
    free_hours: Sequence[str]
    load: Load
    #: By row, for those who have one.
    trips: dict[int, Trip]

    def table(self, moment: Moment, *, is_fresh: bool) -> Volunteers:
        """Outside their free hours and their trip's, and in their quiet hours, they have no capacity."""
        hour = moment.hour_of_week
        under_way = {row: trip for row, trip in self.trips.items() if trip.hours[hour] == "1"}
        is_free = np.array([week.allows(hours, hour) for hours in self.free_hours], bool)
        is_free[list(under_way)] = True
        room = capacity(self.offers_per_day, self.load, is_fresh=is_fresh)
        has_told = np.array([hours != week.ANY_TIME for hours in self.free_hours], bool)
        return self._table(
            under_way, capacity=room * (is_free & ~self._is_quiet(hour)), known_free=is_free & has_told
        )

    def in_time(self, moment: Moment) -> list[tuple[Volunteers, np.ndarray]]:
        """Everybody where they are, and then on their trips.

        With each table come the hours until each of them is next free there: infinite if they never are.
        """
        free = [hours or "1" * week.HOURS_IN_WEEK for hours in self.free_hours]
        ways = [(self._table({}), free)]
        if self.trips:
            never = "0" * week.HOURS_IN_WEEK
            travelling = [self.trips[row].hours if row in self.trips else never for row in range(len(free))]
            ways.append((self._table(self.trips), travelling))
        return [(table, self._hours_until(weeks, moment)) for table, weeks in ways]

    def _hours_until(self, weeks: list[str], moment: Moment) -> np.ndarray:
        hours = (moment.hour_of_week + np.arange(week.HOURS_IN_WEEK)) % week.HOURS_IN_WEEK
        marks = np.frombuffer("".join(weeks).encode(), "S1").reshape(len(weeks), -1)[:, hours]
        usable = (marks == b"1") & ~self._is_quiet(hours[:, None]).T
        return np.where(usable.any(axis=1), usable.argmax(axis=1) - moment.hour % 1, np.inf)

    def _is_quiet(self, hour: Any) -> np.ndarray:
        return week.is_quiet(hour, self.quiet_from, self.quiet_until)

    def _table(self, trips: dict[int, Trip], **columns: Any) -> Volunteers:
        ends = np.array([self.lat, self.lon, *np.full((2, len(self.id)), np.nan)])
        if trips:
            ends[:, list(trips)] = np.transpose([trip[:4] for trip in trips.values()])
        return Volunteers(
            id=self.id,
            **dict(zip(("lat", "lon", "trip_lat", "trip_lon"), ends, strict=True)),
            radius_km=self.radius_km,
            reputation=self.reputation,
            recent_offers=self.load.today,
            **columns,
        )


class Need(NamedTuple):
    """A task that wants volunteers. The names are those of `Tasks`' columns."""

    id: int
    lat: float
    lon: float
    entropy: float
    deadline: float
    campaign: int
    category: int
    places: int
    #: The offers in a row that nobody has finished: since the last one that was, or else all.
    asked: int


def task_table(needs: Sequence[Need], moment: Moment) -> Tasks:
    columns = {name: [need[place] for need in needs] for place, name in enumerate(Need._fields)}
    return Tasks(**columns, local_weekday=moment.weekday, local_hour=moment.hour)


def is_fresh(age_seconds: float, *, in_backlog: bool) -> bool:
    return age_seconds < FRESH_FOR and not in_backlog


def next_batch(due: Iterable[Any]) -> list[Any]:
    """The first few tasks in TURN. Those that have not had to wait are not held up by any that have."""
    first = sorted(due, key=attrgetter(*TURN))[:BATCH]
    return [task for task in first if task.in_backlog == first[0].in_backlog]


def is_unwanted(asked: int) -> bool:
    return asked >= MOST_IN_A_ROW


def within_a_row(offers: Offers, needs: Sequence[Need]) -> Offers:
    """Cuts later waves short at MOST_IN_A_ROW. A first wave is as large as staff have set it."""
    room = {need.id: MOST_IN_A_ROW - need.asked if need.asked else len(offers) for need in needs}
    made: Counter[int] = Counter()
    kept = []
    for row, task in enumerate(offers.task.tolist()):
        made[task] += 1
        if made[task] <= room[task]:
            kept.append(row)
    return offers if len(kept) == len(offers) else offers.take(np.array(kept, int))


def next_look(seconds: float) -> float:
    return (seconds // LOOK_EVERY + 1) * LOOK_EVERY
