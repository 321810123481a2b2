"""Walks the URL table, so that a new route is tested without anybody remembering to."""

import io
import itertools
import re
import zipfile

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver
from django.utils.regex_helper import normalize

from flagfix.api.tokens import issue_token
from flagfix.core.dispatch.trips import set_trip
from flagfix.core.dispatch.volunteers import move
from flagfix.core.people.models import Person
from flagfix.web.me.proofs import link_for
from flagfix.work.repairs import moderation
from tests.factories import follow_by_email
from tests.staff.office import Office
from tests.town import SQUARE
from tests.work.places.campaigns import make_round, make_survey, place

BOT_SECRET = "bot-token-canary-0123456789"
TRIP_END = "40.814"
NEVER_SHOWN = ["40.73777", "73.99333", TRIP_END, BOT_SECRET, "follower@example.org"]
FOR_THEIR_STAFF = [
    "Secretname",
    "Hiddenwords",
    "Hiddenstreet",
    "Unpublishedwords",
    "Privatereply",
    "987654321",
]


def routes(patterns=None, prefix=""):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        pattern = prefix + each.pattern.regex.pattern.removeprefix("^")
        if isinstance(each, URLResolver):
            yield from routes(each.url_patterns, pattern)
        else:
            yield from normalize(pattern)


@pytest.fixture
def paths(campaign, settings):
    """A town full of secrets, and every route filled in with the ids of its rows."""
    settings.TELEGRAM_BOT_TOKEN = f"123456:{BOT_SECRET}"
    ours = Office("Ours", *SQUARE)
    volunteer = ours.volunteer()
    move(volunteer, 40.737771, -73.993331, first_hand=True)
    assert str(set_trip(volunteer, SQUARE, (40.8123, -73.9456), "0", 8).to_lat).startswith(TRIP_END)
    hidden = ours.problem(photo=True, description="Hiddenwords", address="Hiddenstreet")
    ours.answer(hidden)
    moderation.hide_description(hidden, True, ours.user)
    moderation.reply_to_reporter(hidden, "Privatereply", ours.user)
    follow_by_email(hidden, "follower@example.org")
    ours.configure(approve_problems=True)
    unpublished = ours.problem(description="Unpublishedwords")
    for number, person in enumerate(Person.objects.all()):
        Person.objects.filter(pk=person.pk).update(name="Secretname")
        person.contacts.filter(channel="telegram").update(address=9876543210 + number)
    rows = [volunteer, hidden, unpublished, ours.campaign, make_survey(place(0.1)), make_round(place(0.1))]
    rows += [*volunteer.offers.all(), *volunteer.entries.all(), ours.user]
    values = {
        "suffix": ["json", "xml", "csv", "xlsx", "geojson"],
        "slug": ["ours"],
        "code": ["litter"],
        "name": ["erase"],
        "key": [hidden.photos.get().key],
        "app_label": ["people"],
    }
    ids = sorted({row.pk for row in rows})
    return ours, [
        "/" + template % dict(zip(names, choice, strict=True))
        for template, names in routes()
        for choice in itertools.product(*(values.get(name, ids if "id" in name else ["x"]) for name in names))
        if not re.search("logout|leave|jsi18n|schema|language", template)
    ]


def content_of(response):
    content = b"".join(response)
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content = b"".join(map(archive.read, archive.namelist()))
    return content.decode(errors="replace") + str(response.headers)


def secrets_seen(client, paths):
    seen = {}
    for path in paths:
        response = client.get(path)
        assert response.status_code < 500, path
        content = content_of(response)
        seen |= {secret: path for secret in NEVER_SHOWN + FOR_THEIR_STAFF if secret in content}
    return seen


def with_token(client, owner):
    client.defaults["HTTP_AUTHORIZATION"] = f"Bearer {issue_token(owner)}"
    return client


def test_an_outsider_sees_no_secret(paths):
    assert secrets_seen(Client(), paths[1]) == {}


def test_another_volunteer_sees_no_secret(paths):
    ours, paths = paths
    other = ours.volunteer(0.3)
    client = with_token(Client(), other)
    client.get(link_for(other.person))
    assert client.get("/me/nearby/").status_code == client.get("/api/v1/me/").status_code == 200
    assert secrets_seen(client, paths) == {}


def test_another_campaigns_coordinator_sees_no_secret(paths):
    theirs = Office("Theirs", 51.5, 0)
    assert secrets_seen(with_token(theirs.client, theirs.user), paths[1]) == {}


def test_their_own_coordinator_sees_names_and_words_but_no_position_or_token(paths):
    ours, paths = paths
    seen = secrets_seen(with_token(ours.client, ours.user), paths)
    assert {"Secretname", "Hiddenwords", "Unpublishedwords"} <= seen.keys()
    assert {secret: path for secret, path in seen.items() if secret in NEVER_SHOWN} == {}
