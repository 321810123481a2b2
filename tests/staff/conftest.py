import pytest
from django.contrib.auth.models import User
from django.test import Client

from tests.staff.office import Office


@pytest.fixture
def administrator(campaign):
    client = Client()
    client.user = User.objects.create_superuser("administrator", "administrator@example.org")
    client.force_login(client.user)
    return client


@pytest.fixture
def ours(campaign):
    return Office("Ours", 40.7359, -73.9911)


@pytest.fixture
def theirs(campaign):
    """Every name of theirs holds the word Zanzibar."""
    return Office("Zanzibar", -6.1659, 39.2026)
