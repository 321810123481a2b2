"""Which numbers may be texted. A text to some countries costs many times what one at home does."""

from django.conf import settings
from django.utils.translation import gettext as _

from flagfix.lib.errors import Refused
from flagfix.lib.phones import home_country


def allowed_countries() -> set[str]:
    return {country.upper() for country in settings.SMS_COUNTRIES or [home_country()] if country}


def check_allowed(address: str) -> None:
    import phonenumbers  # Slow to load.

    number = phonenumbers.parse(address)
    # Countries may share a code, as Jamaica and Canada do. A number that none claims is the main one's.
    country = phonenumbers.region_code_for_number(number) or phonenumbers.region_code_for_country_code(
        number.country_code or 0
    )
    if country not in allowed_countries():
        raise Refused("sms_country", _("This site does not send texts to that country."))
    if phonenumbers.number_type(number) == phonenumbers.PhoneNumberType.PREMIUM_RATE:
        raise Refused("sms_premium", _("This site does not send texts to premium-rate numbers."))
