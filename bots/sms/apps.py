from typing import Any

from django.apps import AppConfig
from django.core import checks


class SmsConfig(AppConfig):
    name = "bots.sms"

    def ready(self) -> None:
        checks.register(_check_sms, "flagfix", deploy=True)


def _check_sms(**kwargs: Any) -> list[checks.CheckMessage]:
    from bots.sms.deployment import check_sms  # Spares every other command from loading an HTTP client.

    return check_sms()
