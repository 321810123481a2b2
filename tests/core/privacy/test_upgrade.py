"""Sessions and bans, stored as release 0.1 stored them."""

import importlib
from datetime import timedelta

from django.apps import apps
from django.contrib.sessions.backends.db import SessionStore
from django.contrib.sessions.models import Session

from flagfix.core.privacy.bans import kept_bans, lift_kept_ban
from flagfix.core.privacy.erasure import erase_person
from flagfix.lib.limits import counting
from flagfix.lib.limits.models import Counter
from tests.core.privacy.traces import columns_holding
from tests.factories import make_volunteer

upgrade = importlib.import_module("flagfix.core.privacy.migrations.0002_from_release_0_1")


def old_session(**data):
    session = SessionStore()
    session.update(data)
    session.save()
    return session.session_key


def test_a_session_still_signs_in_and_goes_with_its_person(db, client, settings):
    person = make_volunteer().person
    person.telegram_id = 7_654_321_001
    person.save()
    theirs = {"person": person.pk, "telegram_id": person.telegram_id}
    client.cookies["flagfix_me"] = old_session(**theirs, news={"words": "Thanks! " * 30})
    staffs = old_session(_auth_user_id="1")
    old_session(person=person.pk + 1, telegram_id=7_654_321_002)  # Erased already.
    key, settings.SECRET_KEY = settings.SECRET_KEY, "an earlier key"
    old_session(**theirs)
    settings.SECRET_KEY = key

    upgrade.move_sessions(apps, None)

    assert Session.objects.get().pk == staffs
    assert "Thanks!" in client.get("/me/history/").text
    assert columns_holding(person.telegram_id) == {"people_person.telegram_id", "privacy_signin.session_data"}
    erase_person(person)
    assert columns_holding(7_654_321_001, 7_654_321_002) == set()


def test_a_ban_still_holds_and_can_be_lifted(town):
    citizen = town.citizen()
    counting.count(f"banned:{citizen.id}", 1, timedelta(days=365))
    counting.count("mailbox:somebody@example.org", 5, timedelta(days=1))

    upgrade.move_bans(apps, None)

    assert Counter.objects.count() == 1
    citizen.say("/flag")
    assert "stopped this account" in citizen.last.text
    lift_kept_ban(kept_bans().get())
    citizen.say("/flag")
    assert "Where is the problem?" in citizen.last.text
