"""The demo's people who have only email: a volunteer with a street of their own, and the staff."""

import random
import time

from django.contrib.auth.models import User

from bots.demo.town.life import Town
from bots.demo.town.plan import WORDS, Point, Trouble, scattered
from bots.demo.town.repairs import Repairs
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.volunteers import change_preferences, set_home
from flagfix.core.outbox.channels import EMAIL
from flagfix.core.people.contacts import add_person

VOLUNTEER, STAFF = "volunteer@example.org", "staff@example.org"
IDLE_SECONDS, SECONDS_BETWEEN_FLAGS = 10, 45


def give_staff_an_address() -> None:
    User.objects.update(email=STAFF)


class MailLane:
    """Only the volunteer who has email lives within reach of it."""

    def __init__(self, town: Town, repairs: Repairs, place: Point, km: float, seed: int) -> None:
        self._town, self._repairs, self._place, self._km = town, repairs, place, km
        self._dice = random.Random(seed)
        self._next_flag = 0.0

    def move_in(self, offers_per_day: int) -> None:
        person = add_person(EMAIL, VOLUNTEER, confirmed=True, name="Mail volunteer").person
        change_preferences(set_home(person, *self._place), offers_per_day=offers_per_day)

    def live(self) -> None:
        """A neighbour flags litter, which volunteers can fix, whenever the volunteer has nothing to do."""
        if Offer.objects.filter(
            volunteer__person__contacts__address=VOLUNTEER, state__in=Offer.LIVE
        ).exists():
            self._next_flag = time.monotonic() + IDLE_SECONDS
        elif time.monotonic() > self._next_flag:
            self._next_flag = time.monotonic() + SECONDS_BETWEEN_FLAGS
            place = scattered(self._place, self._km, self._dice)
            litter = Trouble(place, "litter", self._dice.choice(WORDS["litter"]))
            person = self._town.newcomer(place)
            self._town.later(0, person, self._repairs.flag(person, litter, with_photo=1))
