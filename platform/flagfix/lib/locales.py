from django.conf import settings
from django.utils.translation import get_language, to_locale


def current_locale() -> str:
    """For Babel, which knows the case and the capitals that a month takes inside a date."""
    return to_locale(current_language())


def current_language() -> str:
    return get_language() or settings.LANGUAGE_CODE
