"""The platform's dispatcher without its database: it keeps tasks and offers, and follows `assign.rules`.

tests/core/dispatch/test_season.py plays one season through this and through the platform, and compares
every offer.
"""

import itertools
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from assign import rules
from assign.batch import as_exclude
from assign.policy import Policy
from assign.simulate.city import DAY, HOUR
from assign.simulate.towns import MINUTE, START, Town, moment_at
from assign.tables import Offers, Volunteers

#: As by email: how long a slow offer stays open, and when others are asked too.
SLOW_STAYS_OPEN, SLOW_AWAITED = 24 * HOUR, 3 * HOUR


class Sent(NamedTuple):
    #: Pairs of a task and a volunteer, and the volunteers who are asked whether they want a rest.
    offers: list[tuple[int, int]]
    asked_to_rest: list[int]


class Site(Protocol):
    """What a season needs of whoever does the asking. Tasks and volunteers are the town's row numbers."""

    def flag(self, task: int, now: float) -> None: ...

    def work(self, now: float) -> Sent:
        """Does all that is due."""

    def next_due(self) -> float:
        """Infinite once every task has ended."""

    def answer(self, task: int, who: int, now: float, *, accepts: bool) -> bool:
        """Says whether the offer was still open."""

    def finish(self, task: int, who: int, now: float) -> None: ...

    def want_fewer(self, who: int, now: float) -> None: ...


@dataclass
class _Offer:
    number: int
    task: int
    who: int
    #: What the policy needs in order to learn from it.
    context: np.ndarray | None
    at: float
    expires_at: float
    awaited_until: float
    is_accepted: bool = False


@dataclass
class _Task:
    id: int
    opened_at: float
    deadline: float
    due_at: float
    waves: int = 0
    in_backlog: bool = False
    asked: list[int] = field(default_factory=list)
    live: dict[int, _Offer] = field(default_factory=dict)


@dataclass
class _Conduct:
    """How one volunteer has been answering."""

    #: When they last answered anything, and when the latest offer that they answered was made.
    heard_at: float = -math.inf
    answered_offer_at: float = -math.inf
    asked_to_rest_at: float = -math.inf
    ignored: list[_Offer] = field(default_factory=list)


class Desk:
    def __init__(self, town: Town, policy: Policy, settings: Mapping[str, Any]) -> None:
        self.town, self.policy, self.settings = town, policy, settings
        count = len(town.ends)
        self.roster = rules.Roster(
            id=np.arange(count),
            lat=town.ends[:, 0],
            lon=town.ends[:, 1],
            radius_km=np.full(count, settings["radius_km"]),
            reputation=np.full(count, 0.5),
            offers_per_day=np.full(count, settings["daily_limit"]),
            quiet_from=np.full(count, settings["quiet_from"]),
            quiet_until=np.full(count, settings["quiet_until"]),
            free_hours=[town.told_hours(who) for who in range(count)],
            load=rules.Load(),
            trips={who: trip for who in range(count) if (trip := town.told_trip(who))},
        )
        self.open: dict[int, _Task] = {}
        self._last_day: deque[_Offer] = deque()
        self._conduct = [_Conduct() for _ in range(count)]
        self._numbers = itertools.count()
        #: Offers that have ended, and whether each was finished.
        self._lessons: list[tuple[_Offer, bool]] = []
        self._anybody = [table for table, _ in self.roster.in_time(moment_at(START))]

    def flag(self, task: int, now: float) -> None:
        place = self.town.places[task]
        # A task out of everybody's reach would only be looked at again and again.
        if any((table.km_to(place) <= table.radius_km).any() for table in self._anybody):
            self.open[task] = _Task(task, now, now + self.settings["open_hours"] * HOUR, now)

    def next_due(self) -> float:
        return min((self._next_due(task) for task in self.open.values()), default=math.inf)

    def work(self, now: float) -> Sent:
        sent = Sent([], [])
        for task in list(self.open.values()):
            if self._next_due(task) <= now:
                self._pass_deadlines(task, now, sent)
        while batch := rules.next_batch(task for task in self.open.values() if task.due_at <= now):
            fresh = [
                each for each in batch if rules.is_fresh(now - each.opened_at, in_backlog=each.in_backlog)
            ]
            self._send_wave(fresh, now, sent, is_fresh=True)
            self._send_wave([each for each in batch if each not in fresh], now, sent, is_fresh=False)
        self._learn()
        return sent

    def answer(self, task: int, who: int, now: float, *, accepts: bool) -> bool:
        row = self.open.get(task)
        if row is None or (offer := row.live.get(who)) is None:
            return False
        conduct = self._conduct[who]
        conduct.heard_at, conduct.answered_offer_at = now, max(conduct.answered_offer_at, offer.at)
        if accepts:
            offer.is_accepted, offer.expires_at, offer.awaited_until = True, math.inf, math.inf
            row.live, row.due_at, row.deadline = {who: offer}, math.inf, math.inf
        else:
            self._lessons.append((row.live.pop(who), False))
            self._plan(row, now)
        return True

    def finish(self, task: int, who: int, now: float) -> None:
        self._lessons.append((self.open.pop(task).live[who], True))
        self._conduct[who].heard_at = now

    def want_fewer(self, who: int, now: float) -> None:
        self.roster.offers_per_day[who] = 1
        self._conduct[who].heard_at = now

    def _volunteers(self, now: float, *, is_fresh: bool) -> Volunteers:
        while self._last_day and self._last_day[0].at <= now - DAY:
            self._last_day.popleft()
        lately = [offer for offer in self._last_day if offer.at > now - rules.SPACING]
        counted = (self._last_day, lately, [offer for offer in lately if not offer.is_accepted])
        count = len(self.roster.id)
        self.roster.load = rules.Load(
            *(np.bincount([offer.who for offer in offers], minlength=count) for offers in counted)
        )
        return self.roster.table(moment_at(now), is_fresh=is_fresh)

    def _next_due(self, task: _Task) -> float:
        ends = (min(offer.expires_at, offer.awaited_until) for offer in task.live.values())
        return min(task.due_at, task.deadline, *ends)

    def _pass_deadlines(self, task: _Task, now: float, sent: Sent) -> None:
        for offer in list(task.live.values()):
            if offer.expires_at <= now:
                del task.live[offer.who]
                self._note_silence(offer, now, sent)
                self._plan(task, now)
            elif offer.awaited_until <= now:
                offer.awaited_until = math.inf
                self._plan(task, now)
        if task.deadline <= now:
            del self.open[task.id]

    def _note_silence(self, offer: _Offer, now: float, sent: Sent) -> None:
        conduct = self._conduct[offer.who]
        conduct.ignored.append(offer)
        has_stopped = any(
            each.at > conduct.answered_offer_at and each.expires_at <= now - rules.SLOW_SILENCE
            for each in conduct.ignored
        )
        if has_stopped or not self.town.is_slow[offer.who]:
            self._lessons.append((offer, False))
        in_a_row = sum(each.at > conduct.heard_at for each in conduct.ignored)
        may_ask = (
            self.roster.offers_per_day[offer.who] and now - conduct.asked_to_rest_at >= rules.REST_ASKED_EVERY
        )
        if may_ask and in_a_row >= rules.MOST_IGNORED:
            conduct.asked_to_rest_at = now
            self.roster.offers_per_day[offer.who] = 0
            sent.asked_to_rest.append(offer.who)

    def _learn(self) -> None:
        """As on the platform, the wave that follows an outcome goes out before that is learned."""
        if self._lessons:
            ended, finished = zip(*sorted(self._lessons, key=lambda lesson: lesson[0].number), strict=True)
            context = None if ended[0].context is None else [offer.context for offer in ended]
            pairs = [offer.task for offer in ended], [offer.who for offer in ended]
            self.policy.observe(Offers(*pairs, context=context), finished)
            self._lessons.clear()

    def _plan(self, task: _Task, now: float) -> None:
        """The next wave is due once no offer is awaited any more."""
        if not any(offer.is_accepted or offer.awaited_until < math.inf for offer in task.live.values()):
            task.due_at = now

    def _send_wave(self, tasks: list[_Task], now: float, sent: Sent, *, is_fresh: bool) -> None:
        wanted = [task for task in tasks if not rules.is_unwanted(len(task.asked))]
        offers = self._choose(wanted, now, is_fresh=is_fresh)
        for task in tasks:
            if task.id in offers.task:
                task.due_at, task.waves = math.inf, task.waves + 1
            else:
                task.due_at, task.in_backlog = rules.next_look(now), True
        for row, (task_id, who) in enumerate(
            zip(offers.task.tolist(), offers.volunteer.tolist(), strict=True)
        ):
            self._store(self.open[task_id], who, None if offers.context is None else offers.context[row], now)
            sent.offers.append((task_id, who))

    def _choose(self, tasks: list[_Task], now: float, *, is_fresh: bool) -> Offers:
        if not tasks or not (volunteers := self._volunteers(now, is_fresh=is_fresh)).capacity.any():
            return Offers()
        needs = [self.town.need(task.id, task.deadline, len(task.asked)) for task in tasks]
        pairs = [(task.id, who) for task in tasks for who in task.asked]
        table = rules.task_table(needs, moment_at(now))
        offers = self.policy.choose(table, volunteers, now, as_exclude(pairs))
        return rules.within_a_row(offers, needs)

    def _store(self, task: _Task, who: int, context: np.ndarray | None, now: float) -> None:
        wait = self.settings["wait_minutes"] * MINUTE
        spans = (SLOW_STAYS_OPEN, SLOW_AWAITED) if self.town.is_slow[who] else (0, 0)
        expires_at, awaited_until = (min(now + max(wait, span), task.deadline) for span in spans)
        task.live[who] = offer = _Offer(
            next(self._numbers), task.id, who, context, now, expires_at, awaited_until
        )
        task.asked.append(who)
        self._last_day.append(offer)
