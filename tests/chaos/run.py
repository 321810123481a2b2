import itertools
import random
import sys
import time
from collections import Counter
from contextlib import suppress
from decimal import Decimal

import redis
from django.db import InterfaceError, OperationalError, connection
from django.db.models import Sum

from bots.telegram.channel import PRIVATE_RATE
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.models import UNSENT, Notice, State
from flagfix.core.people.models import Volunteer
from flagfix.core.problems.models import Problem
from flagfix.lib.command import prepare_database
from flagfix.ops import health
from tests.chaos.people import Somebody
from tests.factories import make_person
from tests.invariants import check_invariants
from tests.processes import Parts

FLAGGING_AT_ONCE = 20
FLAGS_BETWEEN_FAULTS = 5
STUCK_SECONDS = 90
# Far enough for offers to lapse, and then every deadline.
JUMPS_IN_HOURS = (0.6, 25, 200)


class Chaos:
    def __init__(self, sandbox, services, clock, seed):
        self.sandbox, self.services, self.clock, self.dice = sandbox, services, clock, random.Random(seed)
        self.parts = Parts("bot", "beat", "worker", *["worker #2"] * services.production)
        self.citizens, self.volunteers, self.faults = [], [], Counter()

    def run(self, flags):
        self._found_a_town(volunteers=max(flags // 5, 8))
        kinds = list(self._faults().items())
        upcoming = itertools.chain.from_iterable(
            self.dice.sample(kinds, len(kinds)) for _ in itertools.count()
        )
        gap = max(min(FLAGS_BETWEEN_FAULTS, flags // len(kinds)), 1)
        with self.parts:
            self._live_until(self._is_quiet)
            for number in range(flags):
                self._flag(number, at_once=min(FLAGGING_AT_ONCE, flags // 4 + 1))
                if number % gap == 0:
                    name, fault = next(upcoming)
                    self.faults[name] += 1
                    fault()
            self._live_until(self._is_quiet)
            check_invariants()
            for hours in itertools.chain(JUMPS_IN_HOURS, itertools.repeat(200)):
                if not Task.objects.filter(state=Task.State.OPEN).exists():
                    break
                self._jump(hours)
                self._live_until(self._is_quiet)
        return self._check()

    def _found_a_town(self, volunteers):
        prepare_database()
        Campaign.objects.update(reward_unit="EUR", reward_medium=Decimal("0.70"), total_budget=volunteers * 6)
        for _ in range(volunteers):
            somebody = self._newcomer(self.volunteers)
            somebody.phone.chat.started = True
            lat, lon = self._place()
            person = make_person(somebody.phone.id)
            limit = self.dice.choice([3, 10, 30])
            Volunteer.objects.create(
                person=person, lat=lat, lon=lon, home_lat=lat, home_lon=lon, offers_per_day=limit
            )

    def _flag(self, number, at_once):
        self._live_until(lambda: sum(not each.pressed_send for each in self.citizens) < at_once)
        self._newcomer(self.citizens).flag(f"Flag {number}", self._place())
        if number % 100 == 99:
            print(f"{number + 1} flags begun", file=sys.stderr)

    def _faults(self):
        fail, dice = self.sandbox.fail, self.dice
        faults = {
            f"{name} killed": lambda name=name: self.parts.kill(name) for name in self.parts.processes
        } | {
            "429": lambda: fail(retry_after=1),
            "403": self._block_somebody,
            "5xx": lambda: [fail(method, status=502, times=2) for method in (None, "getUpdates", "getFile")],
            "timeout": lambda: fail(timeout=0.5),
            "answer lost": lambda: fail(timeout=0.1, takes_effect=True),
            "updates repeated": lambda: [
                self.sandbox.redeliver(each) for each in dice.choices(self.sandbox.updates, k=10)
            ],
        }
        if self.services.production:
            faults["database restarted"] = lambda: self.services.do("crash-database")
            faults["Redis emptied"] = lambda: redis.Redis.from_url(self.services.broker_url).flushall()
        return faults

    def _block_somebody(self):
        for each in self.volunteers:
            if each.phone.chat.closed:
                each.phone.unblock()
        self.dice.choice(self.volunteers).block()

    def _live_until(self, is_done):
        last_news = time.monotonic()
        while True:
            self.parts.tend()
            with self.sandbox.api.changed:
                has_news = sum(each.read() for each in self.citizens + self.volunteers)
            if has_news:
                last_news = time.monotonic()
            if is_done():
                return
            assert time.monotonic() - last_news < STUCK_SECONDS, f"Stuck, with {self._owed()}"
            time.sleep(0.05)

    def _is_quiet(self):
        with suppress(OperationalError, InterfaceError):
            if (
                self.sandbox.undelivered
                or health.backlog()
                or Notice.objects.filter(state__in=UNSENT).exists()
            ):
                return False
            with self.sandbox.api.changed:
                has_news = sum(each.read() for each in self.citizens + self.volunteers)
            return self.sandbox.api.updates.polls and not has_news
        connection.close()
        return False

    def _owed(self):
        connection.close()
        return health.count_due(health.clock.now())

    def _jump(self, hours):
        draft = self.clock.with_suffix(".part")
        draft.write_text(str(float(self.clock.read_text()) + hours * 3600))
        draft.replace(self.clock)

    def _check(self):
        check_invariants()
        flagged = Counter(Problem.objects.values_list("description", flat=True))
        assert flagged == Counter(f"Flag {number}" for number in range(len(self.citizens))), (
            "A flag is lost or doubled"
        )
        return {
            "flags": len(flagged),
            "faults": dict(self.faults),
            "problems": dict(Counter(Problem.objects.values_list("status", flat=True))),
            "offers": dict(Counter(Offer.objects.values_list("state", flat=True))),
            "messages": dict(Counter(Notice.objects.values_list("state", flat=True))),
            "repeated messages": self._check_messages(),
        }

    def _check_messages(self):
        """Every owed message is on its phone. Returns how many are there twice."""
        everybody = {str(each.phone.id): each for each in self.citizens + self.volunteers}
        on_phones = {
            (chat, str(message.id)) for chat, each in everybody.items() for message in each.phone.messages
        }
        sent = set(Notice.objects.filter(state=State.SENT).values_list("address", "receipt"))
        assert sent <= on_phones
        for chat in Notice.objects.filter(state=State.FAILED).values_list("address", flat=True):
            assert everybody[chat].has_blocked, "A message was given up on"
        endings = {"fixed": "has been fixed", "rejected": "closed", "referred": "needs the city"}
        for problem in Problem.objects.select_related("reporter"):
            heard = " ".join(message.text for message in everybody[problem.reporter.identity].phone.messages)
            assert "It is flagged" in heard
            assert endings.get(problem.status, "") in heard
        repeats = len(on_phones - sent)
        tries = Notice.objects.filter(attempts__gt=1)
        cut_off = self.faults["answer lost"] + PRIVATE_RATE.at_once * self.faults["bot killed"]
        assert repeats <= min(cut_off, (tries.aggregate(all=Sum("attempts"))["all"] or 0)), (
            "A message was repeated"
        )
        return repeats

    def _newcomer(self, group):
        group.append(Somebody(self.sandbox.phone(), self.dice.random()))
        return group[-1]

    def _place(self):
        return 40.7 + self.dice.uniform(0, 0.03), -74 + self.dice.uniform(0, 0.04)
