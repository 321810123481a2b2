"""How many to ask now, and what to tell staff about it."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from assign.batch import Batch
from assign.errors import InputError
from assign.policies.adaptive.crowd import Crowd
from assign.policies.adaptive.features import Setting
from assign.policies.adaptive.sharing import Pick, Sharing, Wave
from assign.policies.adaptive.willingness import Answer, Willingness
from assign.policies.wave import lowest
from assign.policy import Policy
from assign.tables import Offers

#: Tasks that are shared out jointly, and the candidates weighed for each. They bound time and memory.
GROUP, NEAREST = 64, 400
#: Once a task has had k offers, another must promise this share of what offers usually bring.
WORTH_ASKING = 0.4

# A row of `Offers.context`: km, load, entropy, hour (-1 if unknown), category, time, and the task's x, y, z.
_CONTEXT_WIDTH = 9


class Adaptive(Policy):
    memory_key = "adaptive"

    def __init__(self, rng: np.random.Generator, k: int, wait_minutes: float, explore: float) -> None:
        super().__init__(rng)
        self.k = k
        self.wait_minutes = wait_minutes
        self.explore = explore
        self._model = Willingness()

    def _choose(self, batch: Batch) -> Offers:
        waiting = batch.open.nonzero()[0]
        waiting = waiting[batch.tasks.deadline[waiting].argsort(kind="stable")]
        sharing = Sharing(batch.volunteers.capacity.copy(), np.zeros(len(batch.volunteers), int))
        picks: list[tuple[int, Pick]] = []
        for first in range(0, len(waiting), GROUP):
            if not sharing.capacity.any():
                break
            planned = (self._wave(batch, task, sharing.capacity) for task in waiting[first : first + GROUP])
            waves = [wave for wave in planned if wave]
            sharing.fill(waves)
            picks += [(wave.task, pick) for wave in waves for pick in wave.picks]
        return batch.offers(
            [task for task, _ in picks],
            [pick.volunteer for _, pick in picks],
            km=[pick.km for _, pick in picks],
            chance=[pick.chance for _, pick in picks],
            reason=[_reason(pick) for _, pick in picks],
            context=np.reshape([_context(batch, task, pick) for task, pick in picks], (-1, _CONTEXT_WIDTH)),
        )

    def _wave(self, batch: Batch, task: int, capacity: np.ndarray) -> Wave | None:
        tasks, volunteers = batch.tasks, batch.volunteers
        rows, km = batch.candidates(task, capacity)
        if not len(rows):
            return None
        places = min(int(tasks.places[task]), len(rows))
        bars = self._bars(places, int(batch.asked[task]), float(tasks.deadline[task]) - batch.now)
        if len(rows) > NEAREST + len(bars):
            near = lowest(km, NEAREST + len(bars))
            rows, km = rows[near], km[near]
        slot = self._model.crowd.slot(int(tasks.category[task]))
        setting = Setting(tasks.entropy[task], tasks.local_hour[task], slot)
        ids, load = volunteers.id[rows].tolist(), volunteers.recent_offers[rows]
        forecast = self._model.forecast(ids, setting, tasks.xyz[task], km, load, batch.now)
        # Now and then curiosity runs high, so a newcomer gets a turn even beside somebody proven.
        curiosity = self.explore * self.rng.exponential()
        return Wave(task, rows, km, forecast, curiosity, bars, np.eye(1, places)[0])

    def _bars(self, places: int, asked: int, seconds_left: float) -> list[float]:
        """For each offer that this wave may hold, the least that it must add to the task's chance."""
        if math.isinf(seconds_left):
            return [0.0] * max(self.k, places)
        waves_left = int(seconds_left / (self.wait_minutes * 60) + 1e-6)
        size = self.k if waves_left <= 1 else math.ceil((self.k - asked) / waves_left)
        owed, bar = self.k + places - 1 - asked, WORTH_ASKING * self._model.crowd.usual_chance
        return [0.0 if nth < owed else bar for nth in range(max(size, places))]

    def _observe(self, offers: Offers, finished: np.ndarray) -> None:
        if offers.context is None or offers.context.shape[1] != _CONTEXT_WIDTH:
            raise InputError("Offers.context must be the one that adaptive gave with these offers")
        for volunteer, context, done in zip(
            offers.volunteer.tolist(), offers.context, finished.tolist(), strict=True
        ):
            km, load, entropy, hour, category, time = context[:6].tolist()
            setting = Setting(
                entropy, hour if hour >= 0 else math.nan, self._model.crowd.slot(int(category), add=True)
            )
            self._model.learn(volunteer, Answer(setting, context[6:], km, load, time, done))

    def save(self, volunteer_ids: Iterable[Any]) -> dict[Any, bytes]:
        return self._model.records.save(volunteer_ids)

    def load(self, memories: Mapping[Any, bytes]) -> None:
        self._model.records.load(memories)

    def save_shared(self) -> bytes:
        return self._model.crowd.save()

    def load_shared(self, memory: bytes) -> None:
        self._model.crowd = Crowd(memory)


def _context(batch: Batch, task: int, pick: Pick) -> list[float]:
    tasks, load = batch.tasks, batch.volunteers.recent_offers[pick.volunteer] + pick.earlier
    hour = -1 if math.isnan(tasks.local_hour[task]) else tasks.local_hour[task]
    return [pick.km, load, tasks.entropy[task], hour, tasks.category[task], batch.now, *tasks.xyz[task]]


def _reason(pick: Pick) -> str:
    history = f"finished {pick.finishes} of {pick.answers} offers" if pick.answers else "new"
    why = "Asked to spread the work and learn more" if pick.passed_over_likelier else "Likeliest to finish"
    return f"{why}: {pick.km:.1f} km away, {history}"
