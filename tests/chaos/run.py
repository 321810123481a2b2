import itertools
import random
import sys
import time
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from django.db import InterfaceError, OperationalError, connection

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.models import UNSENT, Notice, State
from flagfix.core.problems.models import Problem
from flagfix.lib.command import prepare_database
from flagfix.ops import health
from tests.chaos import checks
from tests.chaos.browsing import PatientBrowser
from tests.chaos.faults import faults_of
from tests.chaos.people import CHATS, Somebody
from tests.devices import DEVICES, approve_templates, person_with, volunteer_with
from tests.invariants import check_invariants
from tests.processes import Parts
from tests.stand_ins import CHANNELS

FLAGGING_AT_ONCE = 20
FLAGS_FOR_EVERY_FAULT = 45  # Each kind of fault comes once in so many flags, or once in a shorter run.
WITH_TWO_CONTACTS = 0.4
A_WHILE = timedelta(seconds=20)  # Long enough for a notice to fail twice, and go another way.
IDLE_SECONDS = 0.5
STUCK_SECONDS = 90
# Far enough for offers to lapse, and then every deadline.
JUMPS_IN_HOURS = (0.6, 25, 200)


class Chaos:
    def __init__(self, stand_ins, services, clock_file, seed):
        self.stand_ins, self.services, self.dice = stand_ins, services, random.Random(seed)
        web = f"web --port {stand_ins.web_port}"
        self.parts = Parts("bot", "beat", "worker", web, *["worker #2"] * services.production)
        self.citizens, self.volunteers, self.faults = [], [], Counter()
        self._clock_file = clock_file
        self._mendings = []

    def run(self, flags):
        citizens = self._found_a_town(max(flags // 5, 10), flags)
        kinds = list(faults_of(self).items())
        upcoming = itertools.chain.from_iterable(
            self.dice.sample(kinds, len(kinds)) for _ in itertools.count()
        )
        with self.parts:
            self._live_until(self._is_quiet)
            for number, citizen in enumerate(citizens):
                self._flag(number, citizen, at_once=min(FLAGGING_AT_ONCE, flags // 4 + 1))
                while self.faults.total() < (number + 1) * len(kinds) // min(flags, FLAGS_FOR_EVERY_FAULT):
                    name, fault = next(upcoming)
                    self.faults[name] += 1
                    fault()
            self._live_until(self._is_quiet)
            check_invariants()
            for hours in itertools.chain(JUMPS_IN_HOURS, itertools.repeat(200)):
                if not Task.objects.filter(state=Task.State.OPEN).exists():
                    break
                self._jump(timedelta(hours=hours))
                self._live_until(self._is_quiet)
        return self._check()

    def after_a_while(self, mend):
        self._mendings.append((clock.now() + A_WHILE, mend))

    def _found_a_town(self, volunteers, citizens):
        """Gives the citizens."""
        prepare_database()
        approve_templates(self.stand_ins)
        Campaign.objects.update(reward_unit="EUR", reward_medium=Decimal("0.70"), total_budget=volunteers * 6)
        for first in itertools.islice(itertools.cycle(CHANNELS), volunteers):
            second = self.dice.choice([each for each in CHANNELS if each != first])
            theirs = [first, second] if self.dice.random() < WITH_TWO_CONTACTS else [first]
            limit = self.dice.choice([3, 10, 30])
            _, devices = volunteer_with(self.stand_ins, self._place(), *theirs, offers_per_day=limit)
            self.volunteers.append(self._somebody(devices))
        return [self._citizen(each) for each in itertools.islice(itertools.cycle(CHANNELS), citizens)]

    def _citizen(self, channel):
        """Nobody can flag by push or by text. They give their email address, and hear the other way."""
        if channel in (*CHATS, "email"):
            return self._somebody([DEVICES[channel](self.stand_ins)])
        return self._somebody(person_with(self.stand_ins, channel, "email")[1])

    def _somebody(self, devices):
        return Somebody(devices, PatientBrowser(self.stand_ins.site_url, self.parts.tend), self.dice.random())

    def _place(self):
        return 40.7 + self.dice.uniform(0, 0.03), -74 + self.dice.uniform(0, 0.04)

    def _flag(self, number, citizen, at_once):
        self._live_until(lambda: sum(not each.pressed_send for each in self.citizens) < at_once)
        self.citizens.append(citizen)
        citizen.flag(f"Flag {number}", self._place())
        if number % 100 == 99:
            print(f"{number + 1} flags begun", file=sys.stderr)

    def _live_until(self, is_done):
        last_news = last_skip = time.monotonic()
        while True:
            self.parts.tend()
            while self._mendings and self._mendings[0][0] <= clock.now():
                self._mendings.pop(0)[1]()
            if self._read():
                last_news = time.monotonic()
            if is_done():
                return
            if time.monotonic() - max(last_news, last_skip) > IDLE_SECONDS:
                last_skip = time.monotonic()
                self._skip_waiting()
            assert time.monotonic() - last_news < STUCK_SECONDS, f"Stuck, with {self._owed()}"
            time.sleep(0.05)

    def _read(self):
        return sum(each.read() for each in self.citizens + self.volunteers)

    def _skip_waiting(self):
        """Moves the clock to the next retry or the end of a fault."""
        with suppress(OperationalError, InterfaceError):
            retries = Notice.objects.filter(state__in=UNSENT, attempts__gt=0).values_list("due_at", flat=True)
            now = clock.now()
            if ahead := [at - now for at in [*retries, *(at for at, _ in self._mendings)] if at > now]:
                self._jump(min(ahead))
            return
        connection.close()

    def _is_quiet(self):
        telegram = self.stand_ins.telegram
        with suppress(OperationalError, InterfaceError):
            if (
                self._mendings
                or telegram.undelivered
                or self.stand_ins.whatsapp.webhooks.waiting
                or health.backlog()
                or Notice.objects.filter(state__in=UNSENT).exists()
            ):
                return False
            return telegram.api.updates.polls and not self._read()
        connection.close()
        return False

    def _owed(self):
        connection.close()
        unsent = Notice.objects.filter(state__in=UNSENT).values_list("channel", "state", "error")
        flagging = [each.devices[0].shown[-2:] for each in self.citizens if not each.pressed_send]
        return health.count_due(clock.now()), Counter(unsent), flagging

    def _jump(self, length):
        draft = self._clock_file.with_suffix(".part")
        draft.write_text(str(float(self._clock_file.read_text()) + length.total_seconds()))
        draft.replace(self._clock_file)

    def _check(self):
        check_invariants()
        assert not self.stand_ins.violations, self.stand_ins.violations
        checks.each_flag_is_there_once(self.citizens)
        checks.each_reporter_has_heard(self.citizens)
        extra = checks.what_was_sent_has_arrived(
            self.citizens + self.volunteers, self.stand_ins.sms.unreported
        )
        by_second = [
            offer
            for each in self.volunteers
            for offer, devices in each.asked_on.items()
            if each.devices[0] not in devices
        ]
        return {
            "flags": Problem.objects.count(),
            "faults": dict(sorted(self.faults.items())),
            "problems": _tally(Problem.objects, "status"),
            "offers": _tally(Offer.objects, "state"),
            "tasks done by": _tally(Offer.objects.filter(state=Offer.State.DONE), "notice__channel"),
            "messages": _tally(Notice.objects, "state"),
            "messages sent by": _tally(Notice.objects.filter(state=State.SENT), "channel"),
            "repeated messages": checks.repeats_are_bounded(extra, self.faults),
            "offers that went to a second contact": len(by_second),
            "offers that went two ways": checks.offers_went_one_way(self.volunteers, extra),
        }


def _tally(rows, field):
    return dict(Counter(rows.values_list(field, flat=True)))
