from typing import Any

from django.apps import AppConfig
from django.core import checks


class TelegramConfig(AppConfig):
    name = "bots.telegram"

    def ready(self) -> None:
        checks.register(_check_bot, "flagfix", deploy=True)


def _check_bot(**kwargs: Any) -> list[checks.CheckMessage]:
    from bots.telegram.deployment import check_bot  # Spares every other command from loading PTB.

    return check_bot()
