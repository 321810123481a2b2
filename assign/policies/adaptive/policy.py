"""How many to ask now, among whom, and what to tell staff about it."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from assign.batch import Batch
from assign.policies.adaptive import context, features, pricing
from assign.policies.adaptive.crowd import Crowd
from assign.policies.adaptive.habits import Habits, People
from assign.policies.adaptive.routines import Routines
from assign.policies.adaptive.sharing import Group, Pick, Plan, Sharing
from assign.policies.adaptive.willingness import Situations, Willingness
from assign.policy import Policy
from assign.tables import Offers

#: The most tasks shared out jointly, and about how many candidates are weighed. They bound time and memory.
GROUP, CANDIDATES = 64, 400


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
        owed = np.where(single, np.inf, np.where(batch.tasks.hour_of_week < 0, untimed, 0))
        optimism = self.explore * bool((batch.tasks.hour_of_week >= 0).any())
        # Now and then curiosity runs high, so a newcomer gets a turn even beside somebody proven.
        curiosity = self.explore * self.rng.exponential()
        return Plan(np.maximum(size, places), owed, 2 / waves, curiosity, optimism)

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
        ids = batch.volunteers.id[volunteers].tolist()
        task_features = self._task_features(
            tasks.entropy[rows], context.hours_of_day(tasks)[rows], tasks.category[rows]
        )
        load = batch.volunteers.recent_offers[volunteers]
        asked = Situations(task_features, tasks.xyz[rows], km[:, columns], load, batch.now)
        forecast = self._model.forecast(ids, asked)
        people = People(ids, forecast.days_since, context.known_free(batch.volunteers)[volunteers])
        hours_left = (tasks.deadline[rows] - batch.now) / 3600
        crowd, hour = self._model.crowd, tasks.hour_of_week[rows]
        timing = self._habits.timing(people, hour, hours_left)
        prices = np.where(
            hour[:, None] < 0,
            pricing.UNTIMED * crowd.usual_chance,
            pricing.prices(crowd.usual_chance, self._habits.routines.outcomes, timing, batch.asked[rows]),
        )
        return Group(rows, volunteers, asked.km, allowed[:, columns], forecast, timing.looks, prices)

    def _task_features(self, *columns: np.ndarray, add: bool = False) -> np.ndarray:
        slot = self._model.crowd.slot
        return np.array(
            [
                features.of_task(entropy, hour if hour >= 0 else math.nan, slot(int(category), add=add))
                for entropy, hour, category in zip(*(column.tolist() for column in columns), strict=True)
            ]
        )

    def _observe(self, offers: Offers, finished: np.ndarray) -> None:
        stored = context.read(offers.context)
        for ids, rows in _turns(offers.volunteer.tolist()):
            self._learn(ids, stored[rows], finished[rows])

    def _learn(self, ids: list[Any], stored: np.ndarray, finished: np.ndarray) -> None:
        hour_of_day, hour_of_week, known_free = context.times(stored)

        def find_looked(if_looking: np.ndarray, days_since: np.ndarray) -> np.ndarray:
            return self._habits.learn(People(ids, days_since, known_free), hour_of_week, if_looking, finished)

        task_features = self._task_features(
            stored[:, context.ENTROPY], hour_of_day, stored[:, context.CATEGORY], add=True
        )
        km, load, time = stored.T[[context.KM, context.LOAD, context.TIME]]
        self._model.learn(
            ids, Situations(task_features, stored[:, context.PLACE], km, load, time), finished, find_looked
        )

    def save(self, volunteer_ids: Iterable[Any]) -> dict[Any, bytes]:
        """What is known of willingness, and then of habits. A memory from release 0.1 has only the first."""
        willingness = self._model.records.save(volunteer_ids)
        return {
            volunteer: willingness[volunteer] + habits
            for volunteer, habits in self._habits.records.save(willingness).items()
        }

    def load(self, memories: Mapping[Any, bytes]) -> None:
        size, given = (
            self._model.records.size,
            {volunteer: memory or b"" for volunteer, memory in memories.items()},
        )
        # Both parts are checked before either is replaced, so a bad memory changes nothing.
        willingness = self._model.records.checked(
            {volunteer: memory[:size] for volunteer, memory in given.items()}
        )
        self._habits.records.load({volunteer: memory[size:] for volunteer, memory in given.items()})
        self._model.records.replace(willingness)

    def save_shared(self) -> bytes:
        return self._habits.routines.save() + self._model.crowd.save()

    def load_shared(self, memory: bytes) -> None:
        size = Routines.SIZE if Routines.is_at_start_of(memory) else 0
        self._model.crowd, self._habits.routines = Crowd(memory[size:]), Routines(memory[:size])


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
    km = [pick.km for _, pick in picks]
    stored = context.write(batch, task, volunteer, km, [pick.earlier for _, pick in picks])
    reasons = [_reason(pick) for _, pick in picks]
    chances = [pick.chance for _, pick in picks]
    return batch.offers(task, volunteer, km=km, chance=chances, reason=reasons, context=stored)


def _reason(pick: Pick) -> str:
    """It quotes no distance, so it can be kept and shown where a position cannot."""
    offers = "offer" if pick.answers == 1 else "offers"
    history = f"finished {pick.finishes} of {pick.answers} {offers}" if pick.answers else "new"
    why = "Asked to learn more and spare likelier people" if pick.passed_over else "Among the likeliest"
    return f"{why}: {history}"
