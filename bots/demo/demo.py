"""The demo's town: neighbours who work in real time, and two streets that are the newcomer's own."""

import itertools
import random
import time
from collections import defaultdict
from statistics import median

from bots.demo import by_email, database, guide
from bots.demo.campaigns import SurveyAndRound
from bots.demo.page import Page
from bots.demo.town.life import FIRST_ID, Town
from bots.demo.town.people import Neighbour
from bots.demo.town.plan import (
    CENTRE,
    Plan,
    Point,
    Trouble,
    invent_trouble,
    scattered,
    shifted,
    street_grid,
)
from bots.demo.town.repairs import Repairs
from bots.demo.town.volunteering import Volunteering
from bots.sandbox.mail import MailServer
from bots.sandbox.server import Sandbox
from flagfix import clock
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.volunteers import change_preferences
from flagfix.core.people.models import Volunteer
from flagfix.core.problems.models import Problem
from flagfix.geo.cells import km_between

RESIDENTS = 30
MOST_TROUBLES = 400
MINUTE = 0.25  # real seconds
FIRST_FLAGS = 6
SECONDS_BETWEEN_FLAGS = 10
STREET_KM = 0.3
# A volunteer's radius is 2 km, from a home that is blurred by up to 0.6 km.
CLEAR_KM = 2.6 + STREET_KM
STREET_FLAG_SECONDS = 45
OFFERS_PER_DAY = 50
EAST, WEST = 1, -1


class Demo:
    def __init__(
        self, sandbox: Sandbox, mail: MailServer, plan: Plan, seed: int, sign_in: dict[str, str]
    ) -> None:
        self.sandbox = sandbox
        self.town = Town(sandbox, seed, MINUTE)
        self.street = _set_street_apart(plan, EAST)
        self.lane = _set_street_apart(plan, WEST, self.street)
        self._plan = plan
        # Thirty people cover little of a real city, so what they can reach comes first.
        self._troubles = iter(sorted(plan.troubles, key=lambda each: self._nearest_home(each)[0] > 1))
        self._dice = random.Random(seed)
        # An offer that nobody looks at would hold its problem up for half an hour.
        self._volunteering = Volunteering(self.town, unseen=0)
        self._repairs = Repairs(self.town, database.category_names())
        self.town.adopt(self._volunteering)
        self.town.adopt(self._repairs)
        self._others = SurveyAndRound(self.town, [each.home for each in plan.residents], self.street, seed)
        self._mail_lane = by_email.MailLane(self.town, self._repairs, self.lane, STREET_KM, seed)
        self._citizen = sandbox.phone(FIRST_ID + 10**6, "Citizen")
        self._volunteer = Neighbour(sandbox.phone(FIRST_ID + 10**6 + 1, "Volunteer"), self.street, self._dice)
        phones = {"citizen": self._citizen, "volunteer": self._volunteer.phone}
        sandbox.page = self.page = Page(self.town, phones, mail.received, self._map(), sign_in)
        self._citizen.say("/start")
        self._volunteer.begin(self._volunteering.join(self._volunteer))
        self._next_flag = self._next_street_flag = 0.0
        self._limit_raised_at = clock.now()

    def is_ready(self) -> bool:
        """Whether the newcomer's volunteer has joined. Until then, this moves their side of the chat on."""
        self._volunteer.read(lambda person, message: None)
        return not self._volunteer.busy

    def open(self) -> None:
        by_email.give_staff_an_address()
        self._mail_lane.move_in(OFFERS_PER_DAY)
        for resident in self._plan.residents:
            self._move_in(resident.home, minutes=self._dice.uniform(0, 16))
        self._others.open(list(self.town.people))
        for trouble in itertools.islice(self._troubles, FIRST_FLAGS):
            self._flag(trouble, minutes=self._dice.uniform(16, 50))
        self._next_flag = time.monotonic() + 2 * SECONDS_BETWEEN_FLAGS
        self._next_street_flag = time.monotonic() + STREET_FLAG_SECONDS

    def live(self) -> None:
        self.town.live()
        self._keep_flagging()
        self._keep_newcomer_asked()
        self._mail_lane.live()
        self.page.story = guide.read_story(**self.page.phones)
        self._others.live(guide_is_done=self.page.story.confirmed)
        self.page.problems = _problems_by_status()
        self.sandbox.calls.clear()  # Only tests read them, and they hold every photo sent.

    def _keep_flagging(self) -> None:
        if time.monotonic() > self._next_flag and (trouble := next(self._troubles, None)):
            self._next_flag = time.monotonic() + SECONDS_BETWEEN_FLAGS
            # A volunteer takes three offers a day, so without new ones the town would fall still in minutes.
            self._move_in(scattered(self._nearest_home(trouble)[1], 0.05, self._dice), 0)
            self._flag(trouble, minutes=10)

    def _keep_newcomer_asked(self) -> None:
        """A neighbour flags something in the street, unless the newcomer is busy with a flag or a task."""
        own = Volunteer.objects.filter(person__contacts__address=self._volunteer.phone.id)
        if joined := own.filter(joined_at__gt=self._limit_raised_at).first():
            change_preferences(joined, offers_per_day=OFFERS_PER_DAY)  # The usual three last three minutes.
            self._limit_raised_at = joined.joined_at
        step = guide.next_step(self.page.story, **self.page.phones)
        playing = step.phone and step.attach != "place"
        if playing or Offer.objects.filter(volunteer__in=own, state__in=Offer.LIVE).exists():
            self._next_street_flag = max(self._next_street_flag, time.monotonic() + SECONDS_BETWEEN_FLAGS)
        elif time.monotonic() > self._next_street_flag:
            self._next_street_flag = time.monotonic() + STREET_FLAG_SECONDS
            self._flag(invent_trouble(scattered(self.street, STREET_KM, self._dice), self._dice), minutes=0)

    def _nearest_home(self, trouble: Trouble) -> tuple[float, Point]:
        return min((km_between(*trouble.place, *each.home), each.home) for each in self._plan.residents)

    def _move_in(self, home: Point, minutes: float) -> None:
        person = self.town.newcomer(home)
        self.town.later(minutes, person, self._volunteering.join(person))

    def _flag(self, trouble: Trouble, minutes: float) -> None:
        person = self.town.newcomer(trouble.place)
        self.town.later(minutes, person, self._repairs.flag(person, trouble))

    def _map(self) -> dict[str, object]:
        plan = self._plan
        places = dict.fromkeys(place for resident in plan.residents for place in resident.trail)
        lines = list(plan.lines)
        for middle in (self.street, self.lane):
            lines += street_grid(middle, 2 * STREET_KM, 2 * STREET_KM)
        return {
            "street": self.street,
            "lane": self.lane,
            "street_km": STREET_KM,
            "homes": [resident.home for resident in plan.residents],
            "places": [] if plan.lines else list(places)[:2000],
            "lines": [{"kind": kind, "points": points} for kind, points in lines],
        }


def _set_street_apart(plan: Plan, direction: int, *others: Point) -> Point:
    """The first place east or west of the town's middle where nobody else would be asked, and none flags."""
    homes = [resident.home for resident in plan.residents]
    taken = homes + [trouble.place for trouble in plan.troubles] + list(others)
    middle = CENTRE if plan.lines else (median(lat for lat, _ in homes), median(lon for _, lon in homes))
    outwards = (shifted(middle, direction * step / 10, 0) for step in itertools.count())
    return next(place for place in outwards if all(km_between(*place, *at) > CLEAR_KM for at in taken))


def _problems_by_status() -> dict[str, list[Point]]:
    places = defaultdict(list)
    for status, lat, lon in Problem.objects.order_by("id").values_list("status", "lat", "lon"):
        places[status].append((lat, lon))
    return dict(sorted(places.items()))
