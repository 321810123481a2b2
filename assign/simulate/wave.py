"""The experiment of ul Hassan and Curry 2015, with daily limits, waves, bursts and late answers added."""

import heapq
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from scipy.special import expit

from assign.batch import Batch, as_exclude
from assign.catalogue import WAIT_MINUTES, K
from assign.distance import km_between
from assign.options import Option
from assign.policies.wave import lowest
from assign.simulate.city import DAY, HOUR
from assign.simulate.experiment import Experiment, Metric, Trial
from assign.simulate.worlds import CATEGORIES, WORLDS, Situation
from assign.tables import Offers, Tasks, Volunteers

ALL_KNOWING = "all-knowing"


class Run:
    """A queue of events in time order: tasks arrive, waves go out, answers come back."""

    def __init__(self, trial: Trial) -> None:
        self.city, self.settings = trial.city, trial.settings
        self.policy = None if trial.policy == ALL_KNOWING else trial.create()
        rng, kind = trial.rng(), WORLDS[self.settings["world"]]
        self.users = self.city.sample_users(rng, self.settings["volunteers"] or kind.VOLUNTEERS)
        self.world = kind(rng, self.city, self.users, self.settings)
        self.daily_limit = self.settings["daily_limit"] or kind.DAILY_LIMIT
        self._draw_tasks(trial.rng(1))
        self.luck_seed, self.delays = int(rng.integers(2**62)), trial.rng(2)
        self.events: list[tuple[float, int, Callable[[], None]]] = []
        self.order = count()
        self.now = 0.0
        self.last_day: deque[tuple[float, int]] = deque()
        self.recent_offers = np.zeros(len(self.users), int)
        self.all_offers = np.zeros(len(self.users), int)
        self.asked: list[list[int]] = [[] for _ in self.venue]
        #: The trip of whoever took each task; NaN while nobody has.
        self.trip_km = np.full(len(self.venue), np.nan)
        self.taken_at = np.full(len(self.venue), np.nan)

    def measure(self) -> dict[str, float]:
        tasks, burst = np.arange(len(self.venue)), self.settings["burst"]
        for first in tasks[::burst]:
            self._at(self.arrival[first], self._wave, tasks[first : first + burst], self.settings["waves"])
        while self.events:
            self.now, _, event = heapq.heappop(self.events)
            event()
        taken = ~np.isnan(self.trip_km)
        trips, waits = self.trip_km[taken], (self.taken_at - self.arrival)[taken]
        takes_time = self.settings["waves"] > 1 or self.settings["delay_minutes"]
        return {
            "coverage": len(trips) / len(tasks),
            "offers_per_task": self.all_offers.sum() / len(tasks),
            "travel_km": float(np.median(trips)) if len(trips) else np.nan,
            "busiest_share": self.all_offers.max() / max(self.all_offers.sum(), 1),
            "minutes_to_yes": float(waits.mean()) / 60 if takes_time and len(waits) else np.nan,
        }

    def _draw_tasks(self, rng: np.random.Generator) -> None:
        tasks, burst, waves = (self.settings[name] for name in ("tasks", "burst", "waves"))
        self.venue = rng.integers(self.city.venues, size=tasks)
        self.category = rng.integers(CATEGORIES, size=tasks)
        start = rng.uniform(self.city.time[0], self.city.time[-1])
        gaps = rng.exponential(self.settings["gap_hours"] * HOUR * burst, tasks)
        self.arrival = np.round(start + gaps.cumsum()).repeat(burst)[:tasks]
        self.deadline = self.arrival + (waves * self.settings["wait_minutes"] * 60 if waves > 1 else np.inf)

    def _at(self, time: float, event: Callable[..., None], *arguments: object) -> None:
        action: Callable[[], None] = partial(event, *arguments)
        heapq.heappush(self.events, (time, next(self.order), action))

    def _wave(self, waiting: np.ndarray, waves_left: int) -> None:
        waiting = waiting[np.isnan(self.trip_km[waiting])]
        if not len(waiting):
            return
        tasks, volunteers = self._tasks(waiting), self._volunteers(waiting[0] / len(self.venue))
        pairs = [(task, volunteer) for task in waiting.tolist() for volunteer in self.asked[task]]
        exclude = as_exclude(pairs)
        if self.policy:
            offers = self.policy.choose(tasks, volunteers, self.now, exclude)
        else:
            offers = self._best(Batch(tasks, volunteers, self.now, exclude))
        self._send(offers, tasks, volunteers)
        if waves_left > 1:
            self._at(self.now + self.settings["wait_minutes"] * 60, self._wave, waiting, waves_left - 1)

    def _tasks(self, ids: np.ndarray) -> Tasks:
        venue = self.venue[ids]
        return Tasks(
            id=ids,
            lat=self.city.venue_lat[venue],
            lon=self.city.venue_lon[venue],
            entropy=self.city.entropy[venue],
            category=self.category[ids],
            deadline=self.deadline[ids],
            local_hour=(self.now / HOUR + self.city.venue_lon[venue] / 15) % 24,
        )

    def _volunteers(self, progress: float) -> Volunteers:
        while self.last_day and self.last_day[0][0] <= self.now - DAY:
            self.recent_offers[self.last_day.popleft()[1]] -= 1
        seen = self.city.last_checkins(self.users, self.now)
        return Volunteers(
            id=np.arange(len(seen)),
            lat=self.city.lat[seen],
            lon=self.city.lon[seen],
            capacity=(self.daily_limit - self.recent_offers) * self.world.present(progress),
            recent_offers=self.recent_offers,
            radius_km=self.settings["radius_km"] or None,
        )

    def _chances(self, tasks: Tasks, row: Any, volunteers: Volunteers, load: np.ndarray) -> np.ndarray:
        task, km = tasks.id[row], km_between(volunteers.xyz, tasks.xyz[row])
        hour, progress = tasks.local_hour[row], task / len(self.venue)
        situation = Situation(km, load, self.venue[task], hour, self.category[task], progress)
        return expit(self.world.logit(situation))

    def _best(self, batch: Batch) -> Offers:
        """The yardstick: for each task in turn the k likeliest, spread over the waves."""
        size = -(-self.settings["k"] // self.settings["waves"])
        capacity = batch.volunteers.capacity.copy()
        tasks, volunteers = [], []
        for task in range(len(batch.tasks)):
            load = self.recent_offers + batch.volunteers.capacity - capacity
            chance = self._chances(batch.tasks, task, batch.volunteers, load)
            rows, _ = batch.candidates(task, capacity)
            chosen = rows[lowest(-chance[rows], size)]
            capacity[chosen] -= 1
            tasks += [task] * len(chosen)
            volunteers += chosen.tolist()
        return batch.offers(tasks, volunteers)

    def _send(self, offers: Offers, tasks: Tasks, volunteers: Volunteers) -> None:
        finished = np.zeros(len(offers), bool)
        for task in dict.fromkeys(offers.task.tolist()):
            rows = offers.task == task
            asked = offers.volunteer[rows]
            chance = self._chances(tasks, tasks.id.searchsorted(task), volunteers, self.recent_offers)
            # Luck belongs to the pair, so whichever policy asks this volunteer gets the same answer.
            luck = np.random.default_rng([self.luck_seed, task]).random(len(self.users))
            finished[rows] = luck[asked] < chance[asked]
            self.asked[task] += asked.tolist()
            self.last_day.extend((self.now, volunteer) for volunteer in asked.tolist())
            self.recent_offers[asked] += 1
            self.all_offers[asked] += 1
        if not self.settings["delay_minutes"]:
            self._hear(offers, finished)
            return
        for row, minutes in enumerate(self.delays.exponential(self.settings["delay_minutes"], len(offers))):
            self._at(self.now + minutes * 60, self._hear_late, offers.take([row]), finished[[row]])

    def _hear_late(self, offer: Offers, finished: np.ndarray) -> None:
        """As on the platform: an offer is withdrawn once another is taken, and then teaches nothing."""
        task = offer.task[0]
        if np.isnan(self.trip_km[task]):
            self._hear(offer, finished & (self.now <= self.deadline[task]))

    def _hear(self, offers: Offers, finished: np.ndarray) -> None:
        if self.policy:
            self.policy.observe(offers, finished)
        assert offers.km is not None
        np.fmin.at(self.trip_km, offers.task[finished], offers.km[finished])
        self.taken_at[offers.task[finished]] = self.now


def _in_effect(settings: Mapping[str, Any]) -> dict[str, Any]:
    world = WORLDS[settings["world"]]
    own = {"volunteers": world.VOLUNTEERS, "daily_limit": world.DAILY_LIMIT}
    idle = [] if settings["world"] == "paper" else ["mu_d", "sigma_d", "mu_e", "sigma_e"]
    idle += [] if settings["waves"] > 1 else ["wait_minutes"]
    return {name: value or own.get(name, value) for name, value in settings.items() if name not in idle}


EXPERIMENT = Experiment(
    "wave",
    "Flag-verify-fix (ul Hassan and Curry 2015)",
    lambda trial: Run(trial).measure(),
    metrics=(
        Metric("coverage", "Coverage"),
        Metric("offers_per_task", "Offers per task", 2),
        Metric("travel_km", "Median trip (km)", 2),
        Metric("busiest_share", "Busiest volunteer's share"),
        Metric("minutes_to_yes", "Minutes to a yes", 1),
    ),
    options=(
        Option("world", str, "street", "How volunteers decide.", choices=tuple(WORLDS)),
        Option("tasks", int, 1000, "Tasks in a run.", 1, 1_000_000),
        Option("volunteers", int, 0, "Volunteers in a run; 0 for the world's own number.", 0, 100_000),
        Option(
            "daily_limit", int, 0, "The most offers to one person in 24 hours; 0 for the world's own.", 0, 1e6
        ),
        Option("radius_km", float, 0.0, "How far away a volunteer may be asked; 0 for no limit.", 0, 20_040),
        K,
        Option("gap_hours", float, 2.0, "The mean time between tasks (the paper's λ).", 0, 10_000),
        Option("burst", int, 1, "Tasks that arrive together.", 1, 1000),
        Option("waves", int, 1, "Waves that fit before a task's deadline.", 1, 100),
        replace(WAIT_MINUTES, help="The time between waves, where there are several."),
        Option("delay_minutes", float, 0.0, "The mean time to answer. Above 0, answers overlap.", 0, 1e6),
        Option("mu_d", float, -2.0, "Paper world: the mean weight of a kilometre.", -100, 100),
        Option("sigma_d", float, 1.0, "Paper world: the standard deviation of that weight.", 0, 100),
        Option("mu_e", float, 1.0, "Paper world: the mean weight of a venue's visitor.", -100, 100),
        Option("sigma_e", float, 0.33, "Paper world: the standard deviation of that weight.", 0, 100),
    ),
    yardsticks=(ALL_KNOWING,),
    sweeps={
        "k": (3, 5, 7, 9),
        "tasks": (100, 250, 500, 1000),
        "waves": (1, 2, 3, 6),
        "delay_minutes": (0, 30, 120, 480),
        "gap_hours": (1, 2, 4, 8, 16),
        "mu_d": (-4, -3, -2, -1),
        "sigma_d": (0.5, 1, 1.5, 2),
        "mu_e": (0.5, 1, 1.5, 2),
        "sigma_e": (0.1, 0.33, 0.66, 1),
        "world": tuple(WORLDS),
    },
    in_effect=_in_effect,
)
