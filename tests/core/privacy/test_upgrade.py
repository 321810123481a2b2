"""Sessions and bans, stored as release 0.1 stored them."""

import importlib
from datetime import timedelta

import pytest
from django.apps import apps
from django.contrib.sessions.backends.db import SessionStore
from django.contrib.sessions.models import Session

from flagfix.core.privacy.bans import kept_bans, lift_kept_ban
from flagfix.lib.limits import counting
from flagfix.lib.limits.models import Counter

upgrade = importlib.import_module("flagfix.core.privacy.migrations.0002_from_release_0_1")


def old_session(**data):
    session = SessionStore()
    session.update(data)
    session.save()
    return session.session_key


@pytest.mark.parametrize("is_ours", [True, False])
def test_a_session_is_read_whichever_key_signed_it(db, settings, is_ours):
    data = {"person": 7, "telegram_id": 7_654_321_001, "news": {"words": "Thanks! " * 30}}
    key = old_session(**data)
    if not is_ours:
        settings.SECRET_KEY = "a later key"
    assert upgrade.read_session(Session.objects.get(pk=key).session_data) == data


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
