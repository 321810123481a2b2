import pytest
from django.conf import settings
from django.utils import translation

TRANSLATED = [code for code, _ in settings.LANGUAGES if code != settings.LANGUAGE_CODE]


@pytest.fixture(params=TRANSLATED)
def language(request):
    return request.param


@pytest.fixture(autouse=True)
def _english_again():
    yield
    translation.deactivate()  # A request leaves its language active.
