"""The little that `demo` and `replay` do in the database themselves. The simulated people do none of it."""

import random
from typing import Any

from django.apps import apps
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.core.management.color import no_style
from django.db import connection
from django.db.models import Count

from bots.demo.town.life import FIRST_ID
from bots.demo.town.plan import Plan, make_plan
from flagfix.campaigns.models import Campaign, Category
from flagfix.core.dispatch.models import Offer
from flagfix.core.people.models import Contact, Person
from flagfix.core.problems.models import Problem, Status
from flagfix.geo.models import Visit
from flagfix.ops.backups.tables import tables_of

SET_UP_APPS = ("auth", "contenttypes", "campaigns")


def category_names() -> dict[str, str]:
    return dict(Category.objects.filter(active=True).values_list("slug", "name"))


def plan_town(options: dict[str, Any], residents: int, limit: int | None) -> Plan:
    harmless = Category.objects.filter(active=True).exclude(handling=Category.Handling.DANGER)
    return make_plan(
        options["checkins"],
        options["problems"],
        residents=residents,
        limit=limit,
        categories=category_names(),
        dealt=list(harmless.values_list("slug", flat=True)),
        dice=random.Random(options["seed"]),
    )


def refuse_real_data() -> None:
    contacts = Contact.objects.values_list("person", "address")
    simulated = [person for person, address in contacts if address.isdecimal() and int(address) >= FIRST_ID]
    real = {
        "people": Person.objects.exclude(pk__in=simulated),
        "problems": Problem.objects.exclude(reporter__in=simulated),
        "check-ins": Visit.objects.exclude(visitor__startswith="volunteer:"),
        "campaigns": Campaign.objects.exclude(slug="default"),
        "staff accounts": User.objects.all(),
    }
    if found := [name for name, rows in real.items() if rows.exists()]:
        raise CommandError(
            f"The database in DATABASE_URL holds real data ({', '.join(found)}), and simulated people must "
            "not be mixed into it. Give the replay an empty database, or run it with DATABASE_URL= (empty)."
        )


def clear_earlier_replay() -> None:
    """Call it only after `refuse_real_data`."""
    if not Person.objects.exists():
        return
    models = [model for model in tables_of(apps) if model._meta.app_label not in SET_UP_APPS]
    tables = [model._meta.db_table for model in models]
    connection.ops.execute_sql_flush(connection.ops.sql_flush(no_style(), tables, reset_sequences=True))


def campaign_with(policy: str | None) -> Campaign:
    """The default campaign under a policy, checked and not yet saved."""
    campaign = Campaign.objects.get(slug="default")
    campaign.policy, campaign.options = policy or Campaign().policy, {}
    try:
        campaign.clean()
    except ValidationError as error:
        raise CommandError(" ".join(error.messages)) from error
    return campaign


def outcome() -> dict[str, Any]:
    statuses = dict(Problem.objects.values_list("status").annotate(Count("id")).order_by())
    endings = dict(Offer.objects.values_list("state").annotate(Count("id")).order_by())
    return {
        "flagged": sum(statuses.values()),
        "verified": Problem.objects.exclude(verified_at=None).count(),
        "fixed": statuses.get(Status.FIXED, 0),
        "offers": sum(endings.values()),
        "accepted": Offer.objects.exclude(accepted_at=None).count(),
        "declined": endings.get(Offer.State.DECLINED, 0),
        "by_status": {status: statuses[status] for status in Status.values if status in statuses},
        "offers_by_state": {state: endings[state] for state in Offer.State.values if state in endings},
    }
