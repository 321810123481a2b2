"""These tables keep the names that release 0.1 gave them, whichever chat app a row is from."""

from datetime import timedelta

from django.db import models

from flagfix import clock
from flagfix.campaigns.models import Category
from flagfix.core.outbox.models import Notice
from flagfix.core.people.models import Person
from flagfix.core.problems.models import Photo

EXPECTING_LASTS = timedelta(hours=6)


class Update(models.Model):
    """Something from a chat app, stored before the app is told that it arrived. Only its id outlives it."""

    HANDLED = {"handled": True, "address": "", "payload": ""}

    channel = models.CharField(max_length=16)
    update_id = models.CharField(max_length=128)
    address = models.CharField(max_length=254, blank=True, help_text="Its chat, whose order is kept.")
    payload = models.TextField(help_text="JSON as text, since PostgreSQL's own type refuses some of it.")
    handled = models.BooleanField(default=False)
    attempts = models.PositiveSmallIntegerField(default=0)
    received_at = models.DateTimeField(default=clock.now, db_index=True)
    due_at = models.DateTimeField(default=clock.now)

    class Meta:
        db_table = "outbox_update"
        indexes = (models.Index(fields=["id"], condition=models.Q(handled=False), name="update_queue"),)
        constraints = (models.UniqueConstraint(fields=["channel", "update_id"], name="update_stored_once"),)

    def __str__(self) -> str:
        return f"Update {self.update_id}"


class Conversation(models.Model):
    """The step that a chat is at, kept as a row so that a restart forgets nothing."""

    person = models.OneToOneField(Person, models.CASCADE, primary_key=True, related_name="conversation")
    expecting = models.CharField(max_length=32, blank=True, help_text="Which handler gets the next message.")
    subject = models.JSONField(default=dict, blank=True)
    expecting_since = models.DateTimeField(default=clock.now)
    prompt = models.ForeignKey(
        Notice, models.SET_NULL, null=True, blank=True, related_name="+", help_text="The step's buttons."
    )
    album = models.CharField(max_length=64, blank=True, help_text="The album that is arriving.")
    album_goes_to = models.JSONField(default=dict, blank=True)
    last_move = models.BigIntegerField(default=0, help_text="When the newest live position was sent.")

    class Meta:
        db_table = "telegram_conversation"

    def __str__(self) -> str:
        return f"Conversation {self.pk}"


class Draft(models.Model):
    """A flag that has not been sent yet."""

    person = models.OneToOneField(Person, models.CASCADE, related_name="draft")
    lat = models.FloatField(null=True, blank=True)
    lon = models.FloatField(null=True, blank=True)
    category = models.ForeignKey(Category, models.SET_NULL, null=True, blank=True, related_name="+")
    photos = models.ManyToManyField(Photo, blank=True, related_name="+")
    words = models.JSONField(default=list, blank=True, help_text="Pairs of message id and text, for edits.")
    answers = models.JSONField(default=dict, blank=True)
    passed = models.JSONField(default=list, blank=True, help_text="The steps that were skipped.")
    touched_at = models.DateTimeField(default=clock.now)

    class Meta:
        db_table = "telegram_draft"

    def __str__(self) -> str:
        return f"Draft {self.pk}"

    @property
    def description(self) -> str:
        return "\n".join(text for _, text in self.words)

    @property
    def position(self) -> tuple[float, float] | None:
        return None if self.lat is None or self.lon is None else (self.lat, self.lon)
