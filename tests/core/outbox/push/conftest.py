import pytest
from django.utils import translation

from tests.pushing import push_service  # noqa: F401


@pytest.fixture(autouse=True)
def _back_to_english():
    yield
    translation.deactivate()  # A request leaves its language active.
