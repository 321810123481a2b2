"""Plays a town to its end. The clock jumps ahead whenever the people and the system have nothing to do."""

import logging
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

from django.core.management import CommandError
from django.db.models import Min
from django.utils import timezone

from bots.demo import database
from bots.demo.town.life import Town
from bots.demo.town.people import Neighbour
from bots.demo.town.plan import Plan
from bots.demo.town.repairs import Repairs
from bots.demo.town.volunteering import Volunteering
from flagfix.core.dispatch.models import Task
from flagfix.core.problems.models import Problem
from flagfix.ops import health
from flagfix.ops.supervisor import Supervisor
from flagfix.schedule import sweep

log = logging.getLogger(__name__)

MINUTE, HOUR = 60, 3600
FIRST_HOUR, HOURS_A_DAY = 8, 12  # when people are out and about
JOINING_AT_ONCE = 20
FLAGS_AN_HOUR = 30
HOURS_BETWEEN_MOVES = 6
STEP = 15 * MINUTE  # half of the time that an offer stays open
LONGEST_STEP = 8 * HOUR
SHORTEST_PAUSE, LONGEST_PAUSE = 0.04, 0.4  # real seconds
SWEEP_SECONDS = 1
STALL_SECONDS = 120
MOST_EARLY_DEATHS = 3


class Clock:
    """Real time plus an offset, which the other processes read from a file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._offset = 0.0
        morning = timezone.localtime().replace(hour=FIRST_HOUR, minute=0, second=0, microsecond=0)
        self.start = (morning + timedelta(days=1)).timestamp()
        self.jump_to(self.start)

    def __call__(self) -> float:
        return time.time() + self._offset

    def jump_to(self, moment: float) -> None:
        self._offset = max(self._offset, moment - time.time())
        draft = self._path.with_suffix(".part")
        draft.write_text(repr(self._offset))
        draft.replace(self._path)


class Replay:
    def __init__(self, town: Town, clock: Clock, supervisor: Supervisor) -> None:
        self.town = town
        self.clock = clock
        self.supervisor = supervisor
        self.unanswered = 0
        self._volunteering = Volunteering(town)
        self._repairs = Repairs(town, database.category_names())
        town.adopt(self._volunteering)
        town.adopt(self._repairs)

    def play(self, plan: Plan, progress: Callable[[str], None]) -> None:
        volunteers = [self.town.newcomer(resident.home) for resident in plan.residents]
        for first in range(0, len(volunteers), JOINING_AT_ONCE):
            progress(f"{first} of {len(volunteers)} volunteers have joined.")
            for person in volunteers[first : first + JOINING_AT_ONCE]:
                person.begin(self._volunteering.join(person))
            self._settle()
        self._schedule(plan, volunteers)
        self._run_clock(lambda: progress(self._standing(plan)))

    def _schedule(self, plan: Plan, volunteers: list[Neighbour]) -> None:
        for number, trouble in enumerate(plan.troubles):
            person = self.town.newcomer(trouble.place)
            self.town.later(_minutes_to(number / FLAGS_AN_HOUR), person, self._repairs.flag(person, trouble))
        for person, resident in zip(volunteers, plan.residents, strict=True):
            hours = person.dice.uniform(0, HOURS_BETWEEN_MOVES)
            for place in resident.trail:
                if hours > len(plan.troubles) / FLAGS_AN_HOUR:
                    break
                self.town.later(_minutes_to(hours), person, self._volunteering.move(person, place))
                hours += HOURS_BETWEEN_MOVES

    def _standing(self, plan: Plan) -> str:
        day = int(self.clock() - self.clock.start + FIRST_HOUR * HOUR) // (24 * HOUR) + 1
        flagged = f"{Problem.objects.count()} of {len(plan.troubles)} problems flagged"
        return f"Day {day}: {flagged}, {Task.objects.filter(state=Task.State.OPEN).count()} tasks open."

    def _run_clock(self, progress: Callable[[], None]) -> None:
        step = STEP
        while moment := self._next_moment(step):
            self.clock.jump_to(moment)
            sweep.delay()
            # Tasks that nobody can take are retried until their deadline, days away.
            step = STEP if self._settle() else min(2 * step, LONGEST_STEP)
            progress()

    def _next_moment(self, step: float) -> float | None:
        """When to look again, or None at the end."""
        now = self.clock()
        wave = _first_due()
        if wave and wave.timestamp() < now + MINUTE:  # A batch policy gathers work for a few seconds.
            return wave.timestamp()
        if due := self.town.next_due:
            return max(now + STEP, min(due, now + step))
        return now + step if Task.objects.filter(state=Task.State.OPEN).exists() else None

    def _settle(self) -> bool:
        """Lets the people and the system talk until both are quiet. Says whether the people had a part."""
        talked, backlog, pause = False, 0, SHORTEST_PAUSE
        moved = swept = time.monotonic()
        while True:
            self._tend(pause)
            if self.town.live():
                talked, moved, pause = True, time.monotonic(), SHORTEST_PAUSE
                continue
            if any(self.town.waiting) and time.monotonic() - moved < SWEEP_SECONDS:
                continue
            # In this order, work that moves from the phones to the database and back is always seen.
            before, backlog = backlog, self.town.sandbox.undelivered or health.backlog()
            if not backlog and not self.town.has_news and not self._drop_unanswered():
                return talked
            # Asking takes CPU from the very work that is waited for.
            now, pause = time.monotonic(), min(1.5 * pause, LONGEST_PAUSE)
            if backlog != before:
                moved = now
            elif now - moved > STALL_SECONDS:
                raise CommandError(f"The replay is stuck: nothing has moved for {STALL_SECONDS} s.")
            elif now - max(moved, swept) > SWEEP_SECONDS:  # Beat does this in a running system.
                swept = now
                sweep.delay()

    def _tend(self, seconds: float) -> None:
        if not self.supervisor.tend(seconds):
            raise CommandError("The replay was stopped before its end.", returncode=130)
        for part in self.supervisor.parts:
            if part.early_deaths >= MOST_EARLY_DEATHS:
                raise CommandError(f"The {part.name} keeps stopping. Its messages above say why.")

    def _drop_unanswered(self) -> bool:
        waiting = list(self.town.waiting)
        for person in waiting:
            log.warning("%s gave up waiting for the bot after: %r", person.name, person.phone.chat.log[-1])
            person.give_up()
        self.unanswered += len(waiting)
        return bool(waiting)


def _first_due() -> datetime | None:
    return Task.objects.filter(state=Task.State.OPEN, waiting_since=None).aggregate(first=Min("due_at"))[
        "first"
    ]


def _minutes_to(waking_hours: float) -> float:
    days, hours = divmod(waking_hours, HOURS_A_DAY)
    return (days * 24 + hours) * 60
