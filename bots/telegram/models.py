from django.db import models


class BotIdentity(models.Model):
    """The bot's name as Telegram last gave it, so that pages can link to it."""

    username = models.CharField(max_length=64)

    class Meta:
        db_table = "outbox_botidentity"  # As in release 0.1.
        verbose_name_plural = "bot identities"

    def __str__(self) -> str:
        return self.username
