import pytest
from django.contrib.auth.models import User


@pytest.fixture(autouse=True)
def _with_the_first_campaign(campaign):
    pass


@pytest.fixture
def clerk(campaign):
    return User.objects.create(username="clerk7", is_staff=True)
