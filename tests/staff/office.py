"""A campaign with its coordinator, and the people and work in it, made without the chat."""

import html
import io
from decimal import Decimal
from itertools import count

from django.contrib.auth.models import User
from django.contrib.messages import get_messages
from django.test import Client
from PIL import Image

from flagfix.campaigns.models import Campaign, Category
from flagfix.core.dispatch import responses
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.volunteers import set_home
from flagfix.core.dispatch.waves import dispatch_due
from flagfix.core.problems.photos import clean_photo, store_photo
from flagfix.work.repairs.flagging import flag_problem
from flagfix.work.repairs.work import answer_task
from tests.factories import make_person

PROBLEMS, VOLUNTEERS, PEOPLE = "/admin/problems/problem/", "/admin/people/volunteer/", "/admin/people/person/"
CAMPAIGNS, LEDGER, OWED = "/admin/campaigns/campaign/", "/admin/rewards/entry/", "/admin/rewards/entry/owed/"
SURE = {"sure": "yes"}
_telegram_ids = count(5000)


def box(lat, lon, half=0.05):
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    return {"type": "MultiPolygon", "coordinates": [[[[lon + x * half, lat + y * half] for x, y in corners]]]}


def text(response):
    return html.unescape(b"".join(response).decode("utf-8-sig"))


def told(response):
    return " ".join(str(message) for message in get_messages(response.wsgi_request))


def fresh(row):
    return type(row).objects.get(pk=row.pk)


def act(client, page, action, rows, **fields):
    """Ticks the rows of a list, chooses the action and confirms it."""
    ticked = {"action": action, "_selected_action": [row.pk for row in rows]}
    return client.post(page, ticked | fields | SURE)


def jpeg():
    picture = io.BytesIO()
    Image.new("RGB", (40, 30), "green").save(picture, "JPEG")
    return picture.getvalue()


def campaign_form(**changes):
    """What a browser sends for a new campaign whose defaults are left alone."""
    usual = (
        "policy",
        "wait_minutes",
        "batch_seconds",
        "verdict",
        "verdict_size",
        "verify_hours",
        "fix_hours",
    )
    usual += ("work_hours", "reward_high", "reward_medium", "reward_low")
    defaults = {name: Campaign._meta.get_field(name).default for name in usual}
    return defaults | {"name": "Riverside", "active": "on"} | changes


class Office:
    def __init__(self, name, lat, lon):
        self.name, self.lat, self.lon = name, lat, lon
        self.campaign = Campaign.objects.create(
            name=f"{name} campaign",
            slug=name.lower(),
            area=box(lat, lon),
            policy="fix-dist",
            options={"k": 1},
            reward_unit="EUR",
            total_budget=Decimal(100),
        )
        self.user = User.objects.create_user(f"{name}-coordinator", is_staff=True)
        self.campaign.coordinators.add(self.user)
        self.client = Client()
        self.client.force_login(self.user)

    def configure(self, **fields):
        Campaign.objects.filter(pk=self.campaign.pk).update(**fields)
        self.campaign.refresh_from_db()

    def person(self, role="citizen"):
        number = next(_telegram_ids)
        return make_person(number, name=f"{self.name} {role} {number}")

    def volunteer(self, km=0.2):
        return set_home(self.person("volunteer"), self.lat + km / 111.195, self.lon)

    def problem(self, category="litter", km=0, photo=False, **details):
        details = {"description": f"{self.name} mess", "reporter": self.person()} | details
        photos = [store_photo(clean_photo(jpeg()))] if photo else []
        kind = Category.objects.get(slug=category)
        problem = flag_problem(kind, self.lat + km / 111.195, self.lon, photos=photos, **details)
        dispatch_due()
        return fresh(problem)

    def answer(self, problem, answer="there"):
        offer = responses.accept(Offer.objects.get(task__problem=problem, state="offered"))
        answer_task(offer, answer, photos=[store_photo(clean_photo(jpeg()))] if answer == "fixed" else [])
        dispatch_due()

    def work(self):
        """A volunteer who has earned a reward by verifying a problem, and is offered its fix."""
        volunteer = self.volunteer()
        problem = self.problem(photo=True)
        self.answer(problem)
        return volunteer, problem

    def do(self, page, row, operation, **fields):
        return self.client.post(f"{page}{row.pk}/do/{operation}/", fields | SURE)
