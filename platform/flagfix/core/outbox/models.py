from django.db import models

from flagfix import clock
from flagfix.core.people.models import Person


class State(models.TextChoices):
    PENDING = "pending"
    SENDING = "sending"
    SENT = "sent"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNSENT = (State.PENDING, State.SENDING)


class Priority(models.IntegerChoices):
    REPLY = 0, "Somebody is waiting for it"
    OFFER = 1, "Its deadline is running"
    NOTICE = 2, "News"


class Message(models.Model):
    """A chat message that is owed. Its content is dropped once it is settled.

    The content is what `compose.render` gives, or has a `location` or a `document`. A message that `edits`
    another, or whose content `replaces` one by Telegram's id, is an edit; with no text, it removes buttons.
    """

    chat_id = models.BigIntegerField()
    person = models.ForeignKey(Person, models.CASCADE, null=True, blank=True, related_name="messages")
    content = models.JSONField(default=dict)
    photo = models.CharField(max_length=200, blank=True, help_text="A name in the media storage.")
    edits = models.ForeignKey("self", models.CASCADE, null=True, blank=True, related_name="+")
    priority = models.PositiveSmallIntegerField(choices=Priority, default=Priority.NOTICE)
    state = models.CharField(max_length=16, choices=State, default=State.PENDING)
    attempts = models.PositiveSmallIntegerField(default=0)
    error = models.CharField(max_length=200, blank=True)
    telegram_id = models.BigIntegerField(null=True, blank=True)
    created_at = models.DateTimeField(default=clock.now)
    due_at = models.DateTimeField(default=clock.now)

    class Meta:
        indexes = (
            models.Index(fields=["state", "priority", "id"], name="message_queue"),
            models.Index(fields=["chat_id", "state"], name="message_chat_queue"),
        )

    def __str__(self) -> str:
        return f"Message {self.pk}"


class Email(models.Model):
    to = models.EmailField()
    subject = models.CharField(max_length=300)
    body = models.TextField()
    headers = models.JSONField(default=dict, blank=True)
    state = models.CharField(max_length=16, choices=State, default=State.PENDING)
    attempts = models.PositiveSmallIntegerField(default=0)
    error = models.CharField(max_length=200, blank=True)
    created_at = models.DateTimeField(default=clock.now)
    due_at = models.DateTimeField(default=clock.now)

    class Meta:
        indexes = (models.Index(fields=["state", "due_at"], name="email_queue"),)

    def __str__(self) -> str:
        return self.subject


class Update(models.Model):
    """An update from Telegram, stored before it is confirmed. Only its id outlives its handling."""

    update_id = models.BigIntegerField(unique=True)
    chat_id = models.BigIntegerField(default=0)
    payload = models.TextField(help_text="JSON as text, since PostgreSQL's own type refuses some of it.")
    handled = models.BooleanField(default=False)
    attempts = models.PositiveSmallIntegerField(default=0)
    received_at = models.DateTimeField(default=clock.now, db_index=True)
    due_at = models.DateTimeField(default=clock.now)

    class Meta:
        indexes = (models.Index(fields=["id"], condition=models.Q(handled=False), name="update_queue"),)

    def __str__(self) -> str:
        return f"Update {self.update_id}"


class BotIdentity(models.Model):
    """The bot's name as Telegram last gave it, so that pages can link to it."""

    username = models.CharField(max_length=64)

    class Meta:
        verbose_name_plural = "bot identities"

    def __str__(self) -> str:
        return self.username

    @classmethod
    def link(cls, start: str = "") -> str:
        """Empty until the bot has run. `start` is `flag`, `volunteer` or `join_<campaign slug>`."""
        bot = cls.objects.first()
        return f"https://t.me/{bot.username}{start and f'?start={start}'}" if bot else ""
