import logging

from django.conf import settings


class Formatter(logging.Formatter):
    """Keeps the bot's token out of the log: it is part of every Bot API URL, and so of many errors."""

    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        line = super().format(record)
        secret = settings.TELEGRAM_BOT_TOKEN.partition(":")[2]
        return line.replace(secret, "[token]") if secret else line
