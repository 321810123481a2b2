"""Reads phone numbers as people write them, and gives them in international form (E.164)."""

from babel.core import get_global
from django.conf import settings
from django.utils.translation import gettext as _

from flagfix.lib.errors import Refused

IS_WHOLE = 0  # The library's IS_POSSIBLE. A number without its area code has another value.


def home_country() -> str:
    """Where a number with no country code is: the setting, or else the country of the site's time zone."""
    zone = get_global("zone_aliases").get(settings.TIME_ZONE, settings.TIME_ZONE)
    of_zone = str(get_global("zone_territories").get(zone, ""))
    return settings.COUNTRY or (of_zone if of_zone.isalpha() and of_zone != "ZZ" else "")  # UTC is in ZZ.


def read_phone(typed: str, country: str = "") -> str:
    import phonenumbers  # Slow to load, and many sites have no use for it.

    try:
        number = phonenumbers.parse(typed[:100], country or home_country() or None)
    except phonenumbers.NumberParseException:
        number = None
    if number is None or phonenumbers.is_possible_number_with_reason(number) != IS_WHOLE:
        raise Refused("bad_phone", _("That is not a whole phone number. Try it with + and its country code."))
    return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
