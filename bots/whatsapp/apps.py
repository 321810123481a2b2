from typing import Any

from django.apps import AppConfig
from django.core import checks


class WhatsAppConfig(AppConfig):
    name = "bots.whatsapp"

    def ready(self) -> None:
        checks.register(_check_whatsapp, "flagfix", deploy=True)


def _check_whatsapp(**kwargs: Any) -> list[checks.CheckMessage]:
    from bots.whatsapp.deployment import check_whatsapp  # Spares every other command from loading httpx.

    return check_whatsapp()
