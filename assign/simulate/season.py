"""A season: weeks in which tasks stay open for days, and people keep their own hours, tire and leave."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from assign import rules
from assign.batch import Batch, as_exclude
from assign.catalogue import WAIT_MINUTES, K
from assign.options import Option
from assign.policy import Policy
from assign.simulate.city import DAY, HOUR
from assign.simulate.desk import Desk, Site
from assign.simulate.experiment import Experiment, Metric, Trial
from assign.simulate.towns import MINUTE, START, TOWNS, Reply, Town, moment_at
from assign.simulate.wave import ALL_KNOWING
from assign.tables import Offers

#: The all-knowing chooser asks nobody whose true chance is lower.
WORTH_ASKING = 0.3
#: What has no effect under the bare rules, where every answer comes at once and positions are exact.
_NOT_BARE = {"slow": 0.0, "blur_km": 0.0}


class Season:
    """Plays a town's people against a site, which may be the simulated one or the real platform."""

    def __init__(self, town: Town) -> None:
        self.town = town
        #: Every offer: when it was made, its task, and its volunteer.
        self.offers: list[tuple[float, int, int]] = []
        self._offered_at: defaultdict[int, list[float]] = defaultdict(list)
        #: For each task that was done: the seconds since its flag, and the kilometres that it took.
        self._done: dict[int, tuple[float, float]] = {}
        self._events: list[tuple[float, int, Callable[[float], object]]] = []
        self._order = count()

    def play(self, site: Site) -> dict[str, float]:
        for task, moment in enumerate(self.town.flagged_at.tolist()):
            self._at(moment, partial(site.flag, task))
        while (now := min(site.next_due(), self._events[0][0] if self._events else math.inf)) < math.inf:
            while self._events and self._events[0][0] <= now:
                heapq.heappop(self._events)[2](now)
            sent = site.work(now)
            for task, who in sorted(sent.offers):
                if (reply := self._offer(task, who, now)).at is not None:
                    self._at(reply.at, partial(self._answer, site, task, who, reply))
            for who in sent.asked_to_rest:
                if self.town.is_reading[who]:
                    self._at(self.town.next_free(who, now + HOUR), partial(site.want_fewer, who))
        return self._figures()

    def play_bare(self, policy: Policy, settings: Mapping[str, Any]) -> dict[str, float]:
        """Only the policy's contract: one call for each wait, with all open tasks, and answers at once.

        Radius, daily limit, quiet hours and told hours hold. The rest of `assign.rules` does not.
        """
        town, roster = self.town, Desk(self.town, policy, settings).roster
        deadline = town.flagged_at + settings["open_hours"] * HOUR
        asked: defaultdict[int, list[int]] = defaultdict(list)
        for now in np.arange(START, deadline[-1], settings["wait_minutes"] * MINUTE).tolist():
            is_open = np.flatnonzero((town.flagged_at <= now) & (now < deadline)).tolist()
            volunteers = roster.table(moment_at(now), is_fresh=True)
            if not (volunteers.capacity.any() and (ids := [id for id in is_open if id not in self._done])):
                continue
            load = np.array([self._load(who, now) for who in range(len(volunteers))])
            room = (volunteers.capacity > 0) * (roster.offers_per_day - load)
            needs = [town.need(id, deadline[id], len(asked[id])) for id in ids]
            offers = policy.choose(
                rules.task_table(needs, moment_at(now)),
                volunteers.replace(capacity=room, recent_offers=load, known_free=0),
                now,
                as_exclude((id, who) for id in ids for who in asked[id]),
            )
            finished = []
            for task, who in zip(offers.task.tolist(), offers.volunteer.tolist(), strict=True):
                asked[task].append(who)
                finished.append((reply := self._offer(task, who, now)).accepts)
                if reply.accepts:
                    self._done.setdefault(task, (now - town.flagged_at[task], reply.km))
            policy.observe(offers, finished)
        return self._figures()

    def _at(self, moment: float, event: Callable[[float], object]) -> None:
        heapq.heappush(self._events, (moment, next(self._order), event))

    def _load(self, who: int, now: float) -> int:
        moments = self._offered_at[who]
        while moments and moments[0] <= now - DAY:
            del moments[0]
        return len(moments)

    def _offer(self, task: int, who: int, now: float) -> Reply:
        reply = self.town.reply(task, who, now, self._load(who, now))
        self.offers.append((now, task, who))
        self._offered_at[who].append(now)
        return reply

    def _answer(self, site: Site, task: int, who: int, reply: Reply, now: float) -> None:
        if site.answer(task, who, now, accepts=reply.accepts) and reply.accepts:
            self._at(now + reply.work_seconds, partial(site.finish, task, who))
            self._done[task] = (now + reply.work_seconds - self.town.flagged_at[task], reply.km)

    def _figures(self) -> dict[str, float]:
        figures = {"done": len(self._done) / len(self.town.flagged_at), "kept": self.town.is_reading.mean()}
        if self._done:
            seconds, km = np.median(list(self._done.values()), axis=0)
            each = len(self.offers) / len(self._done)
            figures |= {"offers_per_done": each, "hours_to_done": seconds / HOUR, "travel_km": km}
        return figures


class AllKnowing(Policy):
    """The yardstick. It asks one at a time, whoever is truly the likeliest, if their chance is worth it."""

    def __init__(self, rng: np.random.Generator, town: Town) -> None:
        super().__init__(rng)
        self.town = town

    def _choose(self, batch: Batch) -> Offers:
        people, capacity = batch.volunteers, batch.volunteers.capacity.copy()
        tasks, volunteers = [], []
        for task in np.flatnonzero(batch.open).tolist():
            if not len(rows := batch.candidates(task, capacity)[0]):
                continue
            load = (people.recent_offers + people.capacity - capacity)[rows]
            chance = self.town.chance(batch.tasks.id[task], people.id[rows], batch.now, load)
            if chance.max() > WORTH_ASKING:
                tasks.append(task)
                volunteers.append(rows[chance.argmax()])
                capacity[volunteers[-1]] -= 1
        return batch.offers(tasks, volunteers)


def run(trial: Trial) -> dict[str, float]:
    is_bare = trial.settings["rules"] == "bare"
    settings = {**trial.settings, **(_NOT_BARE if is_bare else {})}
    town = TOWNS[settings["town"]](trial.rng(), trial.city, settings)
    policy = AllKnowing(trial.rng(1), town) if trial.policy == ALL_KNOWING else trial.create()
    season = Season(town)
    return season.play_bare(policy, settings) if is_bare else season.play(Desk(town, policy, settings))


def _in_effect(settings: Mapping[str, Any]) -> dict[str, Any]:
    idle = _NOT_BARE if settings["rules"] == "bare" else {}
    return {name: value for name, value in settings.items() if name not in idle}


# Where a default stands for a setting of the platform, it is a new site's.
EXPERIMENT = Experiment(
    "season",
    "A season",
    run,
    metrics=(
        Metric("done", "Tasks done"),
        Metric("offers_per_done", "Offers for each", 2),
        Metric("hours_to_done", "Median hours to done", 1),
        Metric("kept", "Volunteers kept"),
        Metric("travel_km", "Median trip (km)", 2),
    ),
    options=(
        Option("town", str, "commuters", "The habits of its people.", choices=tuple(TOWNS)),
        Option("rules", str, "site", "The platform's rules, or only a policy's.", choices=("site", "bare")),
        Option("weeks", int, 8, "Weeks in which problems are flagged.", 1, 520),
        Option("tasks_a_day", float, 25.0, "Tasks flagged each day, between 8 and 20 o'clock.", 0.01, 10_000),
        Option("open_hours", float, 48.0, "How long a task stays open.", 0.5, 8760),
        Option("volunteers", int, 150, "Volunteers in a run.", 1, 100_000),
        Option("tell", float, 0.5, "The share who tell their free hours and their trip.", 0, 1),
        Option("slow", float, 0.3, "Site rules: the share who are asked by email.", 0, 1),
        Option("blur_km", float, 0.5, "Site rules: how far a home may be from where the site has it.", 0, 20),
        Option("radius_km", float, 2.0, "How far away a volunteer may be asked.", 0.01, 20_040),
        Option("daily_limit", int, 3, "The most offers to one person in 24 hours.", 1, 1000),
        Option("quiet_from", int, 22, "The hour at which quiet hours begin.", 0, 23),
        Option("quiet_until", int, 7, "The hour at which they end. The same hour for none.", 0, 23),
        K,
        replace(WAIT_MINUTES, minimum=1),
    ),
    families=("wave", "geo"),
    yardsticks=(ALL_KNOWING,),
    sweeps={"town": tuple(TOWNS), "tell": (0, 0.5, 1), "slow": (0, 0.3, 1), "open_hours": (24, 48, 72, 168)},
    runs=3,
    in_effect=_in_effect,
)
