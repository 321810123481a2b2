"""How many to ask now, among whom, and what to tell staff about it."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from assign.batch import Batch
from assign.errors import InputError
from assign.policies.adaptive import features, pricing
from assign.policies.adaptive.crowd import Crowd
from assign.policies.adaptive.habits import Habits, looking
from assign.policies.adaptive.sharing import Group, Pick, Plan, Sharing
from assign.policies.adaptive.willingness import Situations, Willingness
from assign.policy import Policy
from assign.tables import Offers, Tasks, Volunteers
from assign.week import HOURS_IN_WEEK

#: The most tasks shared out jointly, and about how many candidates are weighed. They bound time and memory.
GROUP, CANDIDATES = 64, 400

# A row of `Offers.context`. An unknown hour is -1, since JSON has no NaN. Release 0.1's rows end at _PLACE.
_KM, _LOAD, _ENTROPY, _HOUR, _CATEGORY, _TIME = range(6)
_PLACE = slice(6, 9)
_HOUR_OF_WEEK, _KNOWN_FREE = 9, 10
_LOWEST = np.array([0, 0, 0, -1, 0, -np.inf, -1, -1, -1, -1, 0])
_HIGHEST = np.array([np.inf, np.inf, 1, 24, 2**53, np.inf, 1, 1, 1, HOURS_IN_WEEK - 1, 1])


class Adaptive(Policy):
    memory_key = "adaptive"

    def __init__(self, rng: np.random.Generator, k: int, wait_minutes: float, explore: float) -> None:
        super().__init__(rng)
        self.k = k
        self.wait_minutes = wait_minutes
        self.explore = explore
        self._model = Willingness()
        self._habits = Habits()

    def _choose(self, batch: Batch) -> Offers:
        waiting = batch.open.nonzero()[0]
        waiting = waiting[batch.tasks.deadline[waiting].argsort(kind="stable")]
        sharing = Sharing(batch, self._plan(batch))
        size = sharing.plan.size
        # With several groups, each task gets the offers that it needs before any group gets spare ones.
        for stage in [batch.tasks.places, size] if len(waiting) > GROUP else [size]:
            short = waiting[sharing.made[waiting] < stage[waiting]]
            for first in range(0, len(short), GROUP):
                if group := self._group(batch, sharing, short[first : first + GROUP], stage):
                    sharing.fill(group, stage)
        return _offers(batch, [(task, pick) for task in waiting.tolist() for pick in sharing.picks[task]])

    def _plan(self, batch: Batch) -> Plan:
        places, deadline = batch.tasks.places, batch.tasks.deadline
        waves = np.maximum(np.floor((deadline - batch.now) / (self.wait_minutes * 60) + 1e-6), 1)
        single = np.isinf(waves)
        size = np.where(single | (waves == 1), self.k, np.ceil((self.k - batch.asked) / waves))
        # Without the time of the week it cannot tell that a better moment is coming, so it does not wait.
        untimed = np.where(batch.asked == 0, np.inf, places + 1 - batch.asked)
        owed = np.where(
            single,
            np.inf,
            untimed * (_hours_of_week(batch.tasks) < 0)
            if False
            else np.where(_hours_of_week(batch.tasks) < 0, untimed, 0),
        )
        # Now and then curiosity runs high, so a newcomer gets a turn even beside somebody proven.
        curiosity = self.explore * self.rng.exponential()
        prices = pricing.prices(self._model.crowd, (deadline - batch.now) / 3600, batch.asked)
        return Plan(
            np.maximum(size, places), owed, prices, pricing.OPTIMISM * self.explore, 2 / waves, curiosity
        )

    def _group(self, batch: Batch, sharing: Sharing, rows: np.ndarray, size: np.ndarray) -> Group | None:
        tasks, free = batch.tasks, sharing.capacity.nonzero()[0]
        km = batch.volunteers.km_to(tasks.xyz[rows, None], free)
        allowed = batch.allows(rows[:, None], free, km)
        for row in sharing.made[rows].nonzero()[0]:
            allowed[row] &= ~np.isin(free, [pick.volunteer for pick in sharing.picks[rows[row]]])
        columns = _candidates(km, allowed, int(size[rows].sum()))
        if not len(columns):
            return None
        volunteers = free[columns]
        hour = _hours_of_week(tasks)[rows]
        task_features = self._task_features(
            tasks.entropy[rows], tasks.local_hour[rows], hour, tasks.category[rows]
        )
        load = batch.volunteers.recent_offers[volunteers]
        asked = Situations(task_features, tasks.xyz[rows], km[:, columns], load, batch.now)
        forecast = self._model.forecast(batch.volunteers.id[volunteers].tolist(), asked)
        timing = self._timing(batch, rows, volunteers, hour)
        return Group(rows, volunteers, asked.km, allowed[:, columns], forecast, *timing)

    def _timing(
        self, batch: Batch, rows: np.ndarray, volunteers: np.ndarray, hour: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        shape = len(rows), len(volunteers)
        looks, better_later, doubt = np.ones(shape), np.zeros(shape, bool), np.zeros(shape)
        if hour.max() < 0:
            return looks, better_later, doubt
        ids = batch.volunteers.id[volunteers].tolist()
        reading, free = self._habits.forecast(ids, self._model.days_since(ids, batch.now))
        free[_known_free(batch.volunteers)[volunteers]] = 1
        ahead = np.clip((batch.tasks.deadline[rows] - batch.now) // 3600 - 1, 0, HOURS_IN_WEEK - 1).astype(
            int
        )
        for now in np.unique(hour[hour >= 0]).tolist():
            alike = hour == now
            coming = np.roll(free * self._habits.routines.asking_hours, -now, axis=1)
            best = np.maximum.accumulate(coming, axis=1)[:, ahead[alike]].T
            looks[alike] = reading * looking(free[:, now])
            doubt[alike] = pricing.DOUBT * reading * free[:, now] * (1 - free[:, now])
            better_later[alike] = looking(free[:, now]) < pricing.GOOD_ENOUGH * looking(best)
        return looks, better_later, doubt

    def _task_features(self, *columns: np.ndarray, add: bool = False) -> np.ndarray:
        slot = self._model.crowd.slot
        return np.array(
            [
                features.of_task(
                    entropy, hour if hour >= 0 > of_week else math.nan, slot(int(category), add=add)
                )
                for entropy, hour, of_week, category in zip(
                    *(column.tolist() for column in columns), strict=True
                )
            ]
        )

    def _observe(self, offers: Offers, finished: np.ndarray) -> None:
        context = offers.context
        if (
            context is None
            or context.shape[1] != len(_LOWEST)
            or ((context < _LOWEST) | (context > _HIGHEST)).any()
        ):
            raise InputError("Offers.context must be the one that adaptive gave with these offers")
        for ids, rows in _turns(offers.volunteer.tolist()):
            part = context[rows]
            task_features = self._task_features(
                part[:, _ENTROPY], part[:, _HOUR], part[:, _HOUR_OF_WEEK], part[:, _CATEGORY], add=True
            )
            asked = Situations(task_features, part[:, _PLACE], part[:, _KM], part[:, _LOAD], part[:, _TIME])
            self._model.learn(
                ids, asked, finished[rows], partial(self._learn_habits, ids, part, finished[rows])
            )

    def _learn_habits(self, ids, context, finished, if_looking, days_since) -> np.ndarray:
        looked = np.ones(len(ids))
        for row in np.flatnonzero(context[:, _HOUR_OF_WEEK] >= 0).tolist():
            looked[row] = self._habits.learn(
                ids[row],
                int(context[row, _HOUR_OF_WEEK]),
                days_since=days_since[row],
                if_looking=if_looking[row],
                known_free=context[row, _KNOWN_FREE],
                done=finished[row],
            )
        return looked

    def save(self, volunteer_ids: Iterable[Any]) -> dict[Any, bytes]:
        return self._model.records.save(volunteer_ids)

    def load(self, memories: Mapping[Any, bytes]) -> None:
        self._model.records.load(memories)

    def save_shared(self) -> bytes:
        return self._model.crowd.save()

    def load_shared(self, memory: bytes) -> None:
        self._model.crowd = Crowd(memory)


def _hours_of_week(tasks: Tasks) -> np.ndarray:
    """-1 where the weekday or the hour is unknown."""
    return np.fmax((24 * tasks.local_weekday + np.floor(tasks.local_hour)) % HOURS_IN_WEEK, -1).astype(int)


def _known_free(volunteers: Volunteers) -> np.ndarray:
    return volunteers.on_trip | (volunteers.known_free > 0)


def _candidates(km: np.ndarray, allowed: np.ndarray, wanted: int) -> np.ndarray:
    """The columns among any task's nearest. Each task has enough to be left some by all the others."""
    count = max(CANDIDATES // len(km), 32) + wanted
    if km.shape[1] > max(count, CANDIDATES):
        reach = np.partition(np.where(allowed, km, np.inf), count - 1)[:, count - 1, None]
        allowed = allowed & (km <= reach)
    return np.flatnonzero(allowed.any(axis=0))


def _turns(volunteers: list[Any]) -> Iterator[tuple[list[Any], list[int]]]:
    """Ids and rows of answers that can be learned together: a few dozen, and nobody's twice."""
    turns: list[dict[Any, int]] = []
    next_turn: dict[Any, int] = {}
    for row, volunteer in enumerate(volunteers):
        turn = max(next_turn.get(volunteer, 0), row // 50)
        if turn == len(turns):
            turns.append({})
        turns[turn][volunteer] = row
        next_turn[volunteer] = turn + 1
    return ((list(turn), list(turn.values())) for turn in turns)


def _offers(batch: Batch, picks: list[tuple[int, Pick]]) -> Offers:
    task = np.array([task for task, _ in picks], int)
    volunteer = np.array([pick.volunteer for _, pick in picks], int)
    context = np.empty((len(picks), len(_LOWEST)))
    context[:, _KM] = km = [pick.km for _, pick in picks]
    context[:, _LOAD] = batch.volunteers.recent_offers[volunteer] + [pick.earlier for _, pick in picks]
    context[:, _ENTROPY] = batch.tasks.entropy[task]
    context[:, _HOUR] = np.fmax(batch.tasks.local_hour[task], -1)
    context[:, _CATEGORY] = batch.tasks.category[task]
    context[:, _TIME] = batch.now
    context[:, _PLACE] = batch.tasks.xyz[task]
    context[:, _HOUR_OF_WEEK] = _hours_of_week(batch.tasks)[task]
    context[:, _KNOWN_FREE] = _known_free(batch.volunteers)[volunteer]
    reasons = [_reason(pick) for _, pick in picks]
    chances = [pick.chance for _, pick in picks]
    return batch.offers(task, volunteer, km=km, chance=chances, reason=reasons, context=context)


def _reason(pick: Pick) -> str:
    """It quotes no distance, so it can be kept and shown where a position cannot."""
    offers = "offer" if pick.answers == 1 else "offers"
    history = f"finished {pick.finishes} of {pick.answers} {offers}" if pick.answers else "new"
    why = "Asked to learn more and spare likelier people" if pick.passed_over else "Among the likeliest"
    return f"{why}: {history}"
