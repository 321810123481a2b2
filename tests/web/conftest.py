import pytest
from django.contrib.auth.models import User
from django.utils import translation


@pytest.fixture(autouse=True)
def _first_rows_and_english(campaign):
    yield
    translation.deactivate()  # A request leaves its language active.


@pytest.fixture
def clerk(campaign):
    return User.objects.create(username="clerk7", is_staff=True)
